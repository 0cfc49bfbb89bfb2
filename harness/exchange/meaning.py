"""From a layout to feasible, minimised points: names, senses and constraints are applied here."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from moeadiag.core.arrays import Bools
from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns, chosen
from moeadiag.exchange.entries import Entry, joined, thinned
from moeadiag.exchange.header import Header
from moeadiag.exchange.layout import Layout, Run
from moeadiag.problems.interface.problem import MAX_OBJECTIVES
from moeadiag.problems.interface.records import numbered

# Squared distances overflow beyond this. Only a model's stand-in for infinity is so large.
_LARGEST = 1e150


@dataclass(frozen=True)
class PointFile:
    path: Path
    layout: Layout
    """Without its snapshots, which have become `entries`."""
    entries: list[Entry]
    names: tuple[str, ...]
    """Of the objectives: f1, f2 and so on, unless `named`."""
    named: bool
    variable_names: tuple[str, ...]
    maximised: Bools
    """The objectives that were negated on reading."""
    states_senses: bool
    """False if its columns are minimised only by convention, or maximised only by a flag."""
    files: int = 1

    @property
    def header(self) -> Header:
        return self.layout.header

    def runs(self) -> Iterator[tuple[Run, list[Entry]]]:
        entries = iter(self.entries)
        return ((run, [*itertools.islice(entries, run.snapshots)]) for run in self.layout.runs)

    def check_runs(self) -> None:
        """For a command whose numbers depend on where runs and snapshots part."""
        if self.layout.doubt:
            raise InputError(f"{self.path}: {self.layout.doubt}")

    def lend_names(self, columns: Columns) -> Columns:
        """Later files must have these objectives, and their tables are matched by these names."""
        own = self.layout.names
        return replace(
            columns,
            objectives=columns.objectives or len(self.names),
            labels=self.names if self.named else columns.labels,
            known_variables=own.variables or columns.known_variables,
            known_constraints=own.constraints or columns.known_constraints,
        )


def interpreted(path: Path, layout: Layout, columns: Columns) -> PointFile:
    """Infeasible points are left out, as are, with a warning, rows that hold NaN or infinity."""
    header, own = layout.header, layout.names
    stated_count = header.counts[1] if header.counts else len(own.objectives)
    n_variables, n_objectives = 0, stated_count or columns.objective_count or 1
    if layout.snapshots:
        n_variables, n_objectives, _ = layout.snapshots[0].entry.split
    _check_count(path, n_objectives, columns)
    names = columns.objective_names or own.objectives or header.names("Objective", n_objectives)
    labels = names or numbered("f", n_objectives)
    maximised = chosen("--maximize", columns.maximize, labels)
    defined = [header.definition("Objective", j) for j in range(n_objectives)]
    natural = layout.natural and bool(columns.known) and not all(defined)
    columns = replace(columns, feasible=columns.feasible or layout.feasible)
    if natural:
        maximised = np.array([objective.sense == "max" for objective in columns.known])
        maximised &= ~chosen("--negated", columns.negated, [o.name for o in columns.known])
        columns = replace(columns, feasible=columns.feasible or columns.known_feasible)
    elif all(defined):
        stated = np.array([bool(each and each.kind == "Maximize") for each in defined])
        if (maximised & ~stated).any():
            warnings.warn(f"{path} states its own senses, which win over --maximize.", stacklevel=2)
        maximised = stated
    variables = own.variables or (columns.variables if isinstance(columns.variables, tuple) else ())
    # Scripts rely on x1, x2 and so on for real variables, which always had those names.
    if not variables and any(d.is_integer for d in header.definitions.values()):
        variables = header.names("Variable", n_variables)
    return PointFile(
        path,
        replace(layout, snapshots=[]),
        _accumulated(_usable(path, layout, maximised, columns), layout.runs),
        labels,
        bool(names),
        variables if len(variables) == n_variables else numbered("x", n_variables),
        maximised,
        natural or all(defined),
    )


def _check_count(path: Path, objectives: int, columns: Columns) -> None:
    if columns.objective_count not in (None, objectives):
        raise InputError(
            f"{path} has {objectives} objectives where {columns.objective_count} were expected. "
            "Check --epsilons, and that all files are of one problem."
        )
    if objectives > MAX_OBJECTIVES:
        raise InputError(
            f"{path}: {objectives} objectives are over the limit of {MAX_OBJECTIVES}. "
            "If some columns are variables, give --variables N."
        )


def _accumulated(entries: Sequence[Entry], runs: Sequence[Run]) -> list[Entry]:
    """The set of a log is all its points so far."""

    def grown(held: Entry, new: Entry) -> Entry:
        return thinned(joined([held, new]))._replace(properties=new.properties)

    found: list[Entry] = []
    for run in runs:
        own = entries[len(found) : len(found) + run.snapshots]
        found += itertools.accumulate(own, grown) if run.is_log else own
    return found


def _usable(path: Path, layout: Layout, maximised: Bools, columns: Columns) -> list[Entry]:
    header = layout.header
    entries, unusable, negatives = [], [], False
    for entry, lines in layout.snapshots:
        excess = entry.constraints.copy()
        for j, values in enumerate(entry.constraints.T):
            if defined := header.definition("Constraint", j):
                try:
                    excess[:, j] = defined.excess(values)
                except InputError as error:
                    raise InputError(f"{path}: {error}") from None
            elif columns.feasible != "nonpositive":
                excess[:, j] = np.abs(values)
                negatives |= columns.feasible is None and bool((values < 0).any())
        usable = (np.abs(entry.objectives) < _LARGEST).all(axis=1)
        if not header.counts:  # under a header, NaN stands for constraints that a row left out
            usable &= ~np.isnan(excess).any(axis=1)
        unusable += [lines[row] for row in np.flatnonzero(~usable).tolist()]
        objectives = np.where(maximised, -entry.objectives, entry.objectives)
        converted = entry._replace(objectives=objectives, constraints=excess)
        entries.append(converted.take(np.flatnonzero(usable & ~(excess > 0).any(axis=1))))
    if unusable:
        warnings.warn(
            f"{path}: {len(unusable):,} row(s) with NaN, infinity or no value are left out, "
            f"first row {min(unusable)}.",
            stacklevel=3,
        )
    if negatives:
        warnings.warn(
            f"{path}: negative constraint values count as violations, as in Borg. "
            "If they mean that a constraint holds, give --feasible nonpositive.",
            stacklevel=3,
        )
    return entries
