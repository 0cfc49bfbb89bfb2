"""Indicators and merged sets of files that belong to no store."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from moeadiag.analysis.indicators import REFERENCE_POINT, Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_number
from moeadiag.core.files import csv_text
from moeadiag.exchange.columns import Columns, count, numbered
from moeadiag.exchange.entries import Entry, best_first, joined, thinned
from moeadiag.exchange.header import header_text
from moeadiag.exchange.numerals import Version, java_number
from moeadiag.exchange.point_files import PointFile, read_points, reference_points
from moeadiag.exchange.result_file import set_text
from moeadiag.problems.interface.records import Objective, signs

MOST_OBJECTIVES = 31
"""The limit of moocore's hypervolume."""


class MergedSet(NamedTuple):
    points: Entry
    objectives: list[Objective]
    variable_names: Sequence[str]
    problem: str

    def table(self, decisions: bool = False) -> pd.DataFrame:
        """In natural sign."""
        natural = self.points.objectives * signs(self.objectives)
        table = pd.DataFrame(natural, columns=[objective.name for objective in self.objectives])
        if not decisions:
            return table
        variables = pd.DataFrame(self.points.variables, columns=list(self.variable_names))
        return pd.concat([table, variables], axis=1)

    def text(self, version: Version | None, decisions: bool = False) -> str:
        """CSV if no version is given. With decisions, the Framework's form is a result file."""
        if version is None:
            return csv_text(self.table(decisions))
        if not decisions:
            return set_text(version, self.problem, self.objectives, self.table().to_numpy())
        values = self.table().to_numpy() if version == "v5" else self.points.objectives
        rows = (
            " ".join(cell if isinstance(cell, str) else java_number(cell) for cell in row) + "\n"
            for row in np.hstack([self.points.variables, values]).tolist()
        )
        header = header_text(version, self.problem, self.objectives, len(self.variable_names))
        return header + ("".join(rows) or "//\n") + "#\n"


def measure(
    paths: Sequence[Path],
    reference: Path,
    columns: Columns | None = None,
    *,
    epsilons: Sequence[float] | None = None,
    reference_point: float = REFERENCE_POINT,
    clip: bool = False,
) -> list[pd.DataFrame]:
    """A table for each file, with a row for each snapshot. `epsilons` thin each one first."""
    check_number("--reference-point", reference_point, 1, 1e6)
    columns, boxes = with_epsilons(columns or Columns(), epsilons)
    if columns.objective_count is None and (columns.variables or columns.constraints):
        # That split describes the files, and the reference may hold objectives only.
        columns = replace(columns, objectives=len(read_points(paths[0], columns).names))
    files = read_alike([reference, *paths], columns)
    stick = _yardstick(next(files), boxes, reference_point, clip)
    return [_scores(file, stick, boxes) for file in files]


def merge(
    paths: Sequence[Path], columns: Columns | None = None, epsilons: Sequence[float] | None = None
) -> MergedSet:
    """Every snapshot of every file, read one file at a time. On an exact tie the first wins."""
    columns, boxes = with_epsilons(columns or Columns(), epsilons)
    held: list[Entry] = []
    seen: list[PointFile] = []
    for file in read_alike(paths, columns):
        held = [thinned(joined([*held, *_snapshots(file)]), boxes)]
        seen.append(replace(file, entries=[]))
    if not len(held[0].objectives):
        warnings.warn("no file holds a feasible point, so the set is empty.", stacklevel=2)
    maximised = np.any([file.maximised for file in seen], axis=0)
    names = zip(seen[-1].names, maximised, strict=True)
    return MergedSet(
        best_first(held[0]),
        [Objective(name, "max" if is_maximised else "min") for name, is_maximised in names],
        next(
            (f.variable_names for f in seen if len(f.variable_names) == held[0].split.variables),
            numbered("x", held[0].split.variables),
        ),
        next(filter(None, (file.header.problem for file in seen)), ""),
    )


def with_epsilons(
    columns: Columns, epsilons: Sequence[float] | None
) -> tuple[Columns, Floats | None]:
    """Checks the epsilons, whose number also tells how many objectives there are."""
    if count(columns.objectives) == 0:
        raise InputError("--objectives must be at least 1.")
    if epsilons is None:
        return columns, None
    for epsilon in epsilons:
        if check_number("each of --epsilons", epsilon) <= 0:
            raise InputError(f"each of --epsilons must be above 0, not {epsilon:g}.")
    if columns.objective_count not in (None, len(epsilons)):
        raise InputError(
            f"--epsilons has {len(epsilons)} value(s) for {columns.objective_count} objectives. "
            "Give one for each."
        )
    return replace(columns, objectives=columns.objectives or len(epsilons)), np.array(epsilons)


def read_alike(paths: Iterable[Path], columns: Columns) -> Iterator[PointFile]:
    """The first file fixes the number of objectives, and the first with names their order."""
    first: PointFile | None = None
    warned = False
    for path in paths:
        file = read_points(path, columns)
        first = first or replace(file, entries=[])
        if not (columns.known or warned or np.array_equal(file.maximised, first.maximised)):
            warned = True
            warnings.warn(
                f"{first.path} and {path} differ in which objectives they maximise, so one is "
                "taken to hold the other's values negated. If it does not, give --maximize.",
                stacklevel=2,
            )
        columns = replace(columns, objectives=file.names if file.named else len(file.names))
        yield file


def _snapshots(file: PointFile) -> list[Entry]:
    if not file.entries:
        raise InputError(f"{file.path} holds no complete snapshot. Leave the file out.")
    return file.entries


def _yardstick(
    file: PointFile, epsilons: Floats | None, reference_point: float, clip: bool
) -> Yardstick:
    points = reference_points(file)
    try:
        if points.shape[1] > MOST_OBJECTIVES:
            raise InputError(
                f"{points.shape[1]} objectives are over the limit of {MOST_OBJECTIVES}. "
                "If some columns are variables, give --variables N."
            )
        stick = Yardstick(points, least_ranges=epsilons, reference_point=reference_point, clip=clip)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    if narrow := list(itertools.compress(file.names, stick.widened)):
        warnings.warn(
            f"{file.path} spans less than one epsilon in {', '.join(narrow)}, "
            "so the epsilon is the scale there.",
            stacklevel=3,
        )
    if stick.approximate:
        warnings.warn(
            f"with {points.shape[1]} objectives, every hypervolume is the same approximation.",
            stacklevel=3,
        )
    return stick


def _scores(file: PointFile, stick: Yardstick, epsilons: Floats | None) -> pd.DataFrame:
    sets = [thinned(entry, epsilons).objectives for entry in _snapshots(file)]
    about = {
        "file": str(file.path),
        "snapshot": range(1, len(sets) + 1),
        "evaluations": pd.array([entry.evaluations for entry in file.entries], "Int64"),
        "points": [len(points) for points in sets],
    }
    return pd.DataFrame(about).join(pd.DataFrame([stick.score(points) for points in sets]))
