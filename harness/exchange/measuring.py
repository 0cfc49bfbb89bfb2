"""Indicators of files that belong to no store."""

import functools
import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from moeadiag.analysis.indicators import REFERENCE_POINT, Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_number
from moeadiag.core.interruptible import interruptibly
from moeadiag.exchange.account import Account
from moeadiag.exchange.bundles import Bundle, islands
from moeadiag.exchange.columns import Columns, listed, with_epsilons
from moeadiag.exchange.entries import thinned
from moeadiag.exchange.meaning import PointFile
from moeadiag.exchange.one_problem import read_alike, warn_of_senses
from moeadiag.exchange.point_files import final_points, reference_points
from moeadiag.exchange.reference_file import Signs, read_reference_file

_OTHER_UNITS = 30  # the factor between two sizes that suggests it
_COMPARED_POINTS = 500


def measure(
    paths: Sequence[Path],
    reference: Path,
    columns: Columns | None = None,
    *,
    epsilons: Sequence[float] | None = None,
    reference_point: float = REFERENCE_POINT,
    clip: bool = False,
    reference_signs: Signs | None = None,
    account: Account | None = None,
) -> list[pd.DataFrame]:
    """A table for each file, with a row for each snapshot. `epsilons` thin each one first."""
    check_number("--reference-point", reference_point, 1, 1e6)
    columns, boxes = with_epsilons(columns or Columns(), epsilons)
    standard, signs = read_reference_file(reference, paths, columns, reference_signs)
    points = reference_points(standard)
    stick = _yardstick(standard, points, boxes, reference_point, clip)
    columns = replace(standard.lend_names(columns), known_variables=(), known_constraints=())
    tables: list[pd.DataFrame] = []
    errors, account = [stick.error()], account or Account()
    misfits: dict[str, list[Path]] = defaultdict(list)
    for file in read_alike(_whole_runs(paths) if columns.parts == "one" else paths, columns):
        file.check_runs()
        if not tables and not np.array_equal(file.maximised, standard.maximised):
            warn_of_senses(standard, file)
        sets = [thinned(entry, boxes).objectives for entry in file.entries]
        tables.append(interruptibly(functools.partial(_scores, file, sets, stick)))
        if stick.estimates(len(largest := max(sets, key=len))):
            errors.append(stick.error(largest, sets[-1]))
        for misfit in _misfits(file, points, stick):
            misfits[misfit].append(file.path)
        account.add(file)
    _warn(paths, reference, misfits, max(errors), columns)
    account.closing.append(_scale_in_words(standard, signs, len(points), stick))
    return tables


def _whole_runs(paths: Sequence[Path]) -> list[Path | Bundle]:
    """The islands of a run take the place of the first of them."""
    run_of = {path: bundle for bundle in islands(paths) for path in bundle.paths}
    return [*dict.fromkeys(run_of.get(path, path) for path in paths)]


def _yardstick(
    file: PointFile, points: Floats, epsilons: Floats | None, reference_point: float, clip: bool
) -> Yardstick:
    try:
        stick = interruptibly(
            lambda: Yardstick(
                points, least_ranges=epsilons, reference_point=reference_point, clip=clip
            )
        )
    except InputError as error:
        dropped = len(final_points(file)) - len(points)
        why = f" {dropped:,} of its points are dominated: check --maximize." if dropped else ""
        raise InputError(f"{file.path}: {error}{why}") from None
    if narrow := list(itertools.compress(file.names, stick.widened)):
        warnings.warn(
            f"{file.path} spans less than one epsilon in {', '.join(narrow)}, "
            "so the epsilon is the scale there.",
            stacklevel=3,
        )
    return stick


def _scores(file: PointFile, sets: Sequence[Floats], stick: Yardstick) -> pd.DataFrame:
    runs = file.layout.runs
    labels = [run.label for run in runs for _ in range(run.snapshots)]
    is_labelled = len(runs) > 1 and any(labels)
    sizes = [run.snapshots for run in runs] if is_labelled else [len(sets)]
    about = {
        "file": str(file.path),
        **({"run": labels} if is_labelled else {}),
        "snapshot": [number for size in sizes for number in range(1, size + 1)],
        "evaluations": pd.array([entry.evaluations for entry in file.entries], "Int64"),
        "points": [len(points) for points in sets],
    }
    return pd.DataFrame(about).join(pd.DataFrame([stick.score(points) for points in sets]))


def _misfits(file: PointFile, reference: Floats, stick: Yardstick) -> Iterator[str]:
    """The signs of a reference in other units, or of another problem."""
    points = final_points(file)
    if not len(points):
        return
    sample = reference[:: 1 + len(reference) // _COMPARED_POINTS]
    sizes = np.array([np.abs(each).max(axis=0) for each in (points, reference)])
    apart = (sizes.max(axis=0) > _OTHER_UNITS * sizes.min(axis=0)) & (sizes.min(axis=0) > 0)
    if (stick.normalise(points) > stick.reference_point).any(axis=1).all():
        yield "every final point is beyond the reference point, so its hypervolume is 0"
    elif all(((points <= p).all(axis=1) & (points < p).any(axis=1)).any() for p in sample):
        yield "the run dominates the whole reference set"
    elif apart.any() and len(points) > 1:
        names = listed([*itertools.compress(file.names, apart)])
        yield f"{names} and the reference's differ in size over {_OTHER_UNITS} times"


def _warn(
    paths: Sequence[Path],
    reference: Path,
    misfits: dict[str, list[Path]],
    error: float,
    columns: Columns,
) -> None:
    for misfit, files in misfits.items():
        others = f" and {len(files) - 1:,} more" * (len(files) > 1)
        advice = f"Check that {reference} has the same units, signs and columns."
        warnings.warn(f"{files[0]}{others}: {misfit}. {advice}", stacklevel=3)
    if error:
        about = f"hypervolume is an approximation, with an error of up to about {100 * error:.2g}%"
        warnings.warn(f"{about}, as the exact value would take too long.", stacklevel=3)
    if not columns.parts and (found := islands(paths)):
        warnings.warn(
            f"{found[0].paths[0]} is named as one island of a run, and each file is scored alone. "
            "Give --parts one to score whole runs, or --parts runs if these are.",
            stacklevel=3,
        )


def _scale_in_words(file: PointFile, signs: str, points: int, stick: Yardstick) -> str:
    natural = np.where(file.maximised, -1.0, 1.0)
    ends = zip(stick.lowest * natural + 0, (stick.lowest + stick.ranges) * natural + 0, strict=True)
    spans = [f"{name} {a:.6g} to {b:.6g}" for name, (a, b) in zip(file.names, ends, strict=True)]
    return (
        f"Normalised to 0..1 by the {points:,} point(s) of {file.path}{f', {signs}' * bool(signs)} "
        f"({listed(spans, 8)}); reference point {stick.reference_point:g} in each objective"
        f"{', clipped at 0' * stick.clip}."
    )
