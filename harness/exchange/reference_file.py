"""Reads the reference set of `metrics` with the columns and signs of the files that it scores."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from moeadiag.core.arrays import Bools, Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns, listed
from moeadiag.exchange.entries import opposite_signs
from moeadiag.exchange.meaning import PointFile
from moeadiag.exchange.merging import merge
from moeadiag.exchange.one_problem import read_one
from moeadiag.exchange.point_files import final_points

Signs = Literal["natural", "negated"]
"""How a reference holds the objectives that are maximised."""

_CLEARLY_NEARER = 3
_COMPARED_POINTS = 200


def read_reference_file(
    path: Path, scored: Sequence[Path], columns: Columns, signs: Signs | None
) -> tuple[PointFile, str]:
    """Also words on its signs, where there is anything to say."""
    is_split = columns.objective_count is None and bool(columns.variables or columns.constraints)
    first = None
    with _quietly(), contextlib.suppress(InputError):  # its fault is named when it is scored
        first = read_one(scored[0], columns)
    own = replace(columns, is_reference=True, keeps_empty=False, runs=())
    if first:
        own = replace(
            own,
            # That split describes the files, and the reference may hold objectives only.
            objectives=len(first.names) if is_split else columns.objectives,
            likely=first.names,
            known_variables=first.variable_names,
            known_constraints=first.layout.names.constraints,
        )
    try:
        file = read_one(path, replace(own, maximize=()))
    except InputError:
        if is_split:
            _blame_split(path, scored[0], first, columns)
        raise
    if file.states_senses or (first and not first.maximised.any()):
        return file, ""
    columns = replace(file.lend_names(columns), known_variables=(), known_constraints=())
    with _quietly():
        maximised = read_one(scored[0], columns).maximised
    if not maximised.any():
        return file, ""
    if signs is None:
        with _quietly():
            front = merge(scored, columns).points.objectives
        is_natural = file.layout.natural or bool(columns.maximize)
        signs = _evident_signs(file, front, maximised, "natural" if is_natural else "negated")
    factors = np.where(maximised & (signs == "natural"), -1.0, 1.0)
    entries = [entry._replace(objectives=entry.objectives * factors) for entry in file.entries]
    names = [name for name, each in zip(file.names, maximised, strict=True) if each]
    held = f"which holds {listed(names)} {'as natural values' if signs == 'natural' else signs}"
    return replace(file, entries=entries, maximised=maximised), held


def _blame_split(path: Path, scored: Path, first: PointFile | None, columns: Columns) -> None:
    """If the reference is sound by itself, it is the flags that do not fit the scored file."""
    try:
        with _quietly():
            alone = read_one(path, Columns(is_reference=True, problem=columns.problem))
    except InputError:
        return
    if first and first.entries and len(alone.names) != len(first.names):
        raise InputError(
            f"{scored} has {sum(first.entries[0].split)} values a row, of which "
            f"{len(first.names)} are left as objectives, but the reference has "
            f"{len(alone.names)} objectives. Check --variables and --constraints."
        ) from None


def _evident_signs(file: PointFile, front: Floats, maximised: Bools, usual: Signs) -> Signs:
    """A reference lies near the files' own front. Only clear evidence overturns the usual signs."""
    negated = final_points(file)
    if not len(negated) or not len(front):
        return usual
    readings: dict[Signs, Floats] = {
        "negated": negated,
        "natural": np.where(maximised, -negated, negated),
    }
    other: Signs = "negated" if usual == "natural" else "natural"
    own = {*map(tuple, front.tolist())}
    for signs in (usual, other):  # the files' own merged set, even of a front symmetric about 0
        if own == {*map(tuple, readings[signs].tolist())}:
            return signs
    near, far = (_distance(readings[each], front, maximised) for each in (usual, other))
    if far * _CLEARLY_NEARER < near:
        return other
    is_agreed = opposite_signs(readings[other], front)[maximised].all()
    if near * _CLEARLY_NEARER <= far or (is_agreed and near <= far):
        return usual
    raise InputError(
        f"{file.path} does not say whether it holds the maximised objectives as natural values or "
        "negated. Give --reference-signs natural or --reference-signs negated."
    )


def _distance(points: Floats, front: Floats, maximised: Bools) -> float:
    """The mean gap, in the maximised objectives, from a point to the nearest one of the front."""
    both = np.concatenate([points, front])
    scale = np.where(maximised, np.abs(both).max(axis=0), np.ptp(both, axis=0))
    scale[scale == 0] = 1
    sample = points[:: 1 + len(points) // _COMPARED_POINTS]
    gaps = (np.abs(front - point) / scale for point in sample)
    return float(np.mean([gap[gap.sum(axis=1).argmin(), maximised].sum() for gap in gaps]))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """For a look at files that are read again."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
