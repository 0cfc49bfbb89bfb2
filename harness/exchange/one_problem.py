"""Reads the files given to `merge` or `metrics`, which must all be of one problem."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.exchange.bundles import Bundle
from moeadiag.exchange.columns import Columns, listed
from moeadiag.exchange.forms.framework import BORG_RUNTIME, HEADLESS_RUNTIME
from moeadiag.exchange.meaning import PointFile
from moeadiag.exchange.point_files import ISLANDS, read_bundle

_CLEARLY_FEWER = 0.75


def read_alike(paths: Iterable[Path | Bundle], columns: Columns) -> Iterator[PointFile]:
    """The first file fixes the number of objectives, and the first with names their order."""
    first: PointFile | None = None
    warned = False
    for path in paths:
        file = read_one(path, columns)
        first = first or replace(file, entries=[])
        if not (warned or np.array_equal(file.maximised, first.maximised)):
            warned = True
            warn_of_senses(first, file)
        columns = file.lend_names(columns)
        yield file


def read_one(given: Path | Bundle, columns: Columns) -> PointFile:
    bundle = given if isinstance(given, Bundle) else Bundle("file", (given,))
    file, path = _picked(read_bundle(bundle, columns), columns.problem), bundle.paths[0]
    if not file.entries:
        raise InputError(f"{path} holds no complete snapshot. Leave the file out.")
    if file.layout.assumed and len(file.names) > 2:
        about = f"{path} is {file.layout.form}, whose rows"
        advice = "Give --variables N (0 if there are none), and --constraints N."
        if file.layout.form.endswith((BORG_RUNTIME, ISLANDS)):
            raise InputError(f"{about} start with variables that it does not count. {advice}")
        if file.layout.form.endswith(HEADLESS_RUNTIME):
            if _seems_to_hold_variables(file):
                raise InputError(f"{about} seem to start with variables. {advice}")
            all_taken = f"all {len(file.names)} columns are taken as objectives"
            warnings.warn(
                f"{about} may start with variables, but {all_taken}. {advice}", stacklevel=2
            )
    return file


def _seems_to_hold_variables(file: PointFile) -> bool:
    """Each snapshot is a front in its last columns alone, and by those the run's set is another."""
    sets = [entry.objectives for entry in file.entries if len(entry.objectives)]
    for last in range(2, len(file.names)) if sets else ():
        tails = (np.unique(points[:, -last:], axis=0) for points in sets)
        if all(len(pareto_indices(tail)) == len(tail) for tail in tails):
            points = np.concatenate(sets)
            kept = len(pareto_indices(np.ascontiguousarray(points[:, -last:])))
            return kept < _CLEARLY_FEWER * len(pareto_indices(points))
    return False


def warn_of_senses(one: PointFile, other: PointFile) -> None:
    warnings.warn(
        f"{one.path} and {other.path} differ in which objectives they maximise, so one is "
        "taken to hold the other's values negated. If it does not, give --maximize.",
        stacklevel=2,
    )


def _picked(file: PointFile, problem: str | None) -> PointFile:
    named = sorted({run.name.problem for run in file.layout.runs if run.name.problem})
    if problem is None or not named:
        if len(named) > 1:
            raise InputError(f"{file.path} has runs of {listed(named)}. Pick one with --problem.")
        return file
    if problem not in named:
        raise InputError(f"{file.path}: {unknown_name('problem', problem, named)}")
    kept = [(run, entries) for run, entries in file.runs() if run.name.problem == problem]
    layout = replace(file.layout, runs=[run for run, _ in kept])
    return replace(file, layout=layout, entries=[entry for _, own in kept for entry in own])
