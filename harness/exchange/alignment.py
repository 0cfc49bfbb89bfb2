"""Puts imported snapshots on a store's evaluation counts, so that like is compared with like."""

import bisect
import contextlib
import itertools
import math
import statistics
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.entries import Entry, best_first, joined, thinned, widened
from moeadiag.exchange.point_files import ISLANDS
from moeadiag.exchange.properties import SECONDS, diagnostics_of
from moeadiag.exchange.survey import SourceRun
from moeadiag.problems.interface.decisions import read_decisions
from moeadiag.problems.interface.records import Variable
from moeadiag.search.loop import snapshot_counts
from moeadiag.store.manifest import ProblemRecord
from moeadiag.store.run_record import Front, History, RunRecord
from moeadiag.study import MAX_SNAPSHOTS


class Grid(NamedTuple):
    evaluations: int
    snapshot_every: int

    @property
    def counts(self) -> list[int]:
        return snapshot_counts(*self)


def fitting_grid(runs: Sequence[SourceRun], evaluations: int | None, every: int | None) -> Grid:
    """By default, round counts at the files' own pace, up to one that takes in every snapshot."""
    stated = [run.counts for run in runs if run.counts and run.counts[-1]]
    if not evaluations and len(stated) < len(runs):
        bare = next(run for run in runs if not (run.counts and run.counts[-1]))
        raise InputError(f"{bare.file.path} states no evaluation count. Give --evaluations N.")
    last = evaluations or max(counts[-1] for counts in stated)
    if not every:
        gaps = [b - a for counts in stated for a, b in itertools.pairwise(counts) if b > a]
        # Snapshots come at or just after the frequency that was asked for.
        pace = _rounded_down(statistics.median_low(gaps)) if gaps else last
        every = pace * math.ceil(last / pace / (MAX_SNAPSHOTS - 1))
    if last / every > MAX_SNAPSHOTS:
        raise InputError(f"--snapshot-every gives over {MAX_SNAPSHOTS:,} snapshots. Raise it.")
    budget = evaluations or every * math.ceil(last / every)
    return Grid(budget, min(every, budget))


def aligned(
    entries: Sequence[Entry], counts: Sequence[int], grid: Sequence[int], problem: ProblemRecord
) -> RunRecord:
    """At each count of `grid`, the last snapshot at or before it. The first must be within it.

    Every snapshot within the budget is offered to the reference set, shown or not.
    """
    within = [thinned(entry) for entry in entries[: bisect.bisect_right(counts, grid[-1])]]
    reached = [count for count in grid if count >= counts[0]]
    shown = [within[bisect.bisect_right(counts, count) - 1] for count in reached]
    return RunRecord(
        evaluations=reached,
        seconds=[entry.number(SECONDS) for entry in shown],
        diagnostics=[diagnostics_of(entry) for entry in shown],
        history=History.of([entry.objectives * problem.signs for entry in shown]),
        final=_front(shown[-1], problem),
        best=_front(thinned(joined(within), problem.epsilons), problem),
    )


def cautions(label: str, runs: Sequence[SourceRun], grid: Grid, keep_counts: bool) -> list[str]:
    """What alignment cost this algorithm, in words for the report."""
    budget, stated = grid.evaluations, [run.counts for run in runs if run.counts]
    found = []
    if len(stated) < len(runs):
        found.append(
            f"{len(runs) - len(stated):,} run(s) state no evaluation count, "
            f"and are taken to end at {budget:,}."
        )
    if any(run.file.form.endswith(ISLANDS) for run in runs):
        found.append(
            "each run is the union of its islands, at the counts that their files state. If those "
            "are one island's, the whole run spent more. --parts runs keeps the files apart."
        )
    if beyond := sum(counts[-1] > budget for counts in stated):
        found.append(f"{beyond:,} run(s) go beyond {budget:,} evaluations, and are cut there.")
    ends = [counts[bisect.bisect_right(counts, budget) - 1] for counts in stated]
    if ends and min(ends) < budget:
        found.append(
            f"final scores at {budget:,} evaluations are those of each run's last snapshot by "
            f"then, taken at {_span(ends)}."
        )
    steps = set(grid.counts)
    if not keep_counts and not all(c in steps for counts in stated for c in counts if c <= budget):
        late = sum(counts[0] > grid.snapshot_every for counts in stated)
        gap = f" At {grid.snapshot_every:,}, {late:,} run(s) have none yet." if late else ""
        found.append(f"curves show, at each count, the last snapshot at or before it.{gap}")
    return [f"{caution_prefix(label)}{caution}" for caution in found]


def caution_prefix(label: str) -> str:
    return f"Imported {label}: "


def _span(counts: Sequence[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def _rounded_down(count: int) -> int:
    """To one digit, or to two if the second is a 5: 1,007 gives 1,000, and 2,540 gives 2,500."""
    step = max(1, 10 ** (len(str(count)) - 1) // 2)
    return int(count - count % step)


def _front(entry: Entry, problem: ProblemRecord) -> Front:
    entry = best_first(entry)
    return Front(
        _decisions(widened(entry.variables, len(problem.variables)), problem.variables),
        entry.objectives * problem.signs,
        widened(entry.constraints, len(problem.constraints)),
    )


def _decisions(cells: NDArray[Any], variables: Sequence[Variable]) -> Floats:
    """The store holds only numbers. What is neither one, nor one of the choices, is unknown."""
    rows = np.empty(cells.shape)
    for j, (variable, column) in enumerate(zip(variables, cells.T.tolist(), strict=True)):
        if variable.choices or cells.dtype == object:
            held = {cell: _held(variable, cell) for cell in set(column)}
            column = [held[cell] for cell in column]
        rows[:, j] = column
    return rows


def _held(variable: Variable, cell: str | float) -> float:
    if not isinstance(cell, str) and (math.isnan(cell) or not variable.choices):
        return cell
    if variable.choices:
        with contextlib.suppress(InputError):
            return float(read_decisions([variable], {variable.name: [cell]})[0, 0])
    wanted = variable.allowed if variable.choices else "numbers"
    message = f"values of {variable.name} that are not {wanted} are stored as NaN."
    warnings.warn(message, stacklevel=1)
    return math.nan
