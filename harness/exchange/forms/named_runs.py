"""Parts a table's rows into runs and snapshots, by its columns, its counts and its headers."""

import bisect
import itertools
import math
import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.tables import Table, name_key
from moeadiag.core.tables.header import key_without_unit
from moeadiag.core.tables.numerals import is_number
from moeadiag.exchange.columns import Columns, listed
from moeadiag.exchange.entries import Rows
from moeadiag.exchange.forms.tabular import some_rows
from moeadiag.exchange.layout import Run, restarts, stretches
from moeadiag.exchange.run_names import RunName

_NUMBERED = r"(?:id|nr\.?|no\.?|num|number|index|idx|name|#)?"
_ROLES = {
    "algorithm": r"(?:algorithm|algo?|optimi[sz]er|solver|method|moea)(?:name|id|label)?",
    "problem": r"problem(?:name|id)?",
    "sample": r"sample",
    "seed": r"(?:(?:random|rng)?seed|run|rep|replicat(?:e|ion)|repetition|repeat|execution)"
    rf"{_NUMBERED}|instance",
}
# These number single points as often as runs.
_PERHAPS_RUNS = re.compile(
    rf"(?:trial|set|exp|experiment|job|reali[sz]ation|config|file|seed|run){_NUMBERED}"
)
COUNTS = ("evaluations", "NFE", "function evaluation", "function evaluations")
# Under these names, a front may also say when each point was found.
_LIKELY_COUNTS = ("evaluation", "eval", "evals", "n_eval", "n_evals", "fevals", "FE", "FEs")
_GENERATIONS = ("generation", "gen", "n_gen", "iteration", "iter")
_ORIGIN = ("algorithm", "sample", "seed")
_WHOLE = re.compile(r"(-?\d+)(?:[.,]0*)?")
_MOST_LOG_SNAPSHOTS = 1000


class Books(NamedTuple):
    """The columns that are about runs and not about points."""

    roles: Mapping[int, str]
    counter: int | None

    @property
    def positions(self) -> list[int]:
        return [*self.roles, *([] if self.counter is None else [self.counter])]

    def without(self, taken: Collection[int]) -> "Books":
        roles = {j: role for j, role in self.roles.items() if j not in taken}
        return Books(roles, None if self.counter in taken else self.counter)


def bookkeeping(table: Table, columns: Columns) -> Books:
    """A column that the user or the problem names is never one of them."""
    taken = {table.position(name) for name in columns.all_names if table.has(name)}
    roles = {
        j: role
        for j, name in enumerate(table.names or ())
        for role, pattern in _ROLES.items()
        if re.fullmatch(pattern, name_key(name)) and j not in taken and not _has_fractions(table, j)
    }
    if columns.runs:
        roles = {j: roles.get(j, "seed") for j in map(table.position, columns.runs)}
    counters = [table.position(name) for name in COUNTS if table.has(name)]
    likely = map(table.position, filter(table.has, _LIKELY_COUNTS))
    counters += [j for j in likely if all(map(_WHOLE.fullmatch, table.texts(j)))]
    return Books(roles, next((j for j in counters if j not in taken), None))


def doubt_of_unused(table: Table, unused: Sequence[int], books: Books, columns: Columns) -> str:
    """A column that is passed over may be what tells the runs apart."""
    names = table.names or ()
    for j in () if columns.parts or columns.runs else unused:
        is_named_so = _PERHAPS_RUNS.fullmatch(key_without_unit(names[j]))
        if is_named_so and 1 < len({*table.texts(j)}) < len(table) and not _has_fractions(table, j):
            with_it = shlex.quote(",".join(names[k] for k in (*books.roles, j)))
            return f"{names[j]} may tell runs apart. Give --runs {with_it} or --parts one."
    return ""


def _has_fractions(table: Table, column: int) -> bool:
    """Then it is a measurement, whatever its name."""
    return any(is_number(text) and not _WHOLE.fullmatch(text) for text in {*table.texts(column)})


def divided(
    table: Table, whole: Rows, books: Books, columns: Columns
) -> tuple[list[Rows], list[Run], list[str], str]:
    """The snapshots, the runs, remarks on how they were found, and any doubt."""
    if not len(table):
        return [whole], [Run(1)], [], ""
    names, counts = table.names or (), _counts(table, books.counter, columns)
    # Our own merged sets end in the run that found each point.
    is_merged = names[-3:] == _ORIGIN and counts is None and not (columns.parts or columns.runs)
    roles = {} if columns.parts == "one" or is_merged else books.roles
    grouped = _grouped(table, roles)
    snapshots, runs, doubts = [], [], _doubts_of_groups(table, roles, grouped, columns)
    for key, rows in grouped.items():
        blocks = _blocks(table, rows, counts, columns)
        if blocks is None:
            doubts.append(
                "its count of evaluations falls. Give --parts runs if a run starts there, "
                "or --parts one if the rows are only out of order."
            )
        name = _run_name(list(roles.values()), key)
        label = " ".join(f"{names[j]}={text}" for j, text in zip(roles, key, strict=True))
        if counts is None and columns.parts == "snapshots":
            own = [some_rows(whole, block) for block in _generations(table, rows) or blocks or []]
            snapshots += own
            runs.append(Run(len(own), name, label))
            continue
        if counts is None and not columns.parts and _generations(table, rows):
            doubts.append("it has rows of several generations. Give --parts snapshots or one.")
        for number, block in enumerate(blocks or [rows], start=1):
            is_log = False if counts is None else _is_log(counts[block], columns)
            if is_log is None:
                doubts.append(
                    "each count of evaluations has one row. Give --log if a run's set is all "
                    "its rows so far, or --no-log if each row is a whole snapshot."
                )
            own = timed(whole, block, counts, bool(is_log))
            snapshots += own
            is_part = len(blocks or ()) > 1
            own_label = f"{label} {number}".strip() if is_part else label
            own_name = name._replace(seed=None) if is_part else name
            runs.append(Run(len(own), own_name, own_label, bool(is_log)))
    by = [names[j] for j in roles] if len(grouped) > 1 else []
    by += ["a new header or count"] * (len(runs) > len(grouped))
    remarks = [f"runs are parted by {listed(by)} (--parts one joins them)"] * bool(by)
    remarks += ["a log, so each set is all the rows so far"] * any(run.is_log for run in runs)
    remarks += ["one set, whichever run found each point (--parts runs parts them)"] * is_merged
    return snapshots, runs, remarks, next(iter(doubts), "")


def _grouped(table: Table, roles: Collection[int]) -> dict[tuple[str, ...], list[int]]:
    """The rows of each value of these columns, in order of first appearance. 1.0 is 1."""
    if not roles:
        return {(): list(range(len(table)))}
    grouped = defaultdict(list)
    for row, texts in enumerate(zip(*map(table.texts, roles), strict=True)):
        grouped[tuple(m[1] if (m := _WHOLE.fullmatch(t)) else t for t in texts)].append(row)
    return grouped


def _doubts_of_groups(
    table: Table,
    roles: Collection[int],
    grouped: Mapping[tuple[str, ...], list[int]],
    columns: Columns,
) -> list[str]:
    if columns.parts or columns.runs:
        return []
    names = [(table.names or ())[j] for j in roles]
    for name, values in zip(names, zip(*grouped, strict=True), strict=True):
        if "" in values and any(values):
            line = table.line([*grouped.values()][values.index("")][0])
            return [f"row {line} has no {name}. Fill it in, or give --parts one or --parts runs."]
    if 1 < len(grouped) == len(table) and [*map(name_key, names)] in (["run"], ["sample"]):
        return [f"{names[0]} may number runs or only rows. Give --parts runs or --parts one."]
    return []


def timed(whole: Rows, rows: Sequence[int], counts: Floats | None, is_log: bool) -> list[Rows]:
    """A snapshot for each count. A long log gets one at each round count, and at its end."""
    if counts is None:
        return [some_rows(whole, rows)]
    own = counts[rows]
    if is_log and len(own) > _MOST_LOG_SNAPSHOTS and own.max() > 0:
        step = 10.0 ** math.ceil(math.log10(own.max() / _MOST_LOG_SNAPSHOTS))
        own = np.minimum(np.ceil(own / step) * step, own.max())
    order = np.argsort(own, kind="stable")
    steps, starts = np.unique(own[order], return_index=True)
    blocks = np.split(np.asarray(rows)[order], starts[1:])
    return [some_rows(whole, b.tolist(), step) for step, b in zip(steps, blocks, strict=True)]


def _counts(table: Table, counter: int | None, columns: Columns) -> Floats | None:
    if counter is None:
        return None
    counts = table.numbers(counter)
    is_sure = columns.log is not None or counter in [
        table.position(name) for name in COUNTS if table.has(name)
    ]
    return counts if is_sure or counts[0] <= 1 or (np.diff(counts) == 0).any() else None


def _blocks(
    table: Table, rows: list[int], counts: Floats | None, columns: Columns
) -> list[list[int]] | None:
    """One list of rows for each run among `rows`. None if that is in doubt."""
    headers = [bisect.bisect(table.repeated_headers, table.line(row)) for row in rows]
    starts = [n for n in range(1, len(rows)) if headers[n] != headers[n - 1]]
    if counts is not None and columns.parts != "runs":  # a count that goes on rising is one run's
        starts = [n for n in starts if counts[rows[n]] <= counts[rows[n - 1]] and not columns.parts]
    if columns.parts == "one":
        return [rows]
    for stretch in stretches(starts, len(rows)) if counts is not None else ():
        assert counts is not None
        own = counts[rows[stretch.start : stretch.stop]]
        falls = restarts(own.tolist(), columns.parts)
        if falls is None and (np.diff(own) > 0).any():  # newest first is one run too
            return None
        starts += [stretch.start + fall for fall in falls or ()]
    return [rows[stretch.start : stretch.stop] for stretch in stretches(starts, len(rows))]


def _generations(table: Table, rows: list[int]) -> list[list[int]]:
    """The rows of each generation, if they come in turn and there are several of each."""
    for name in filter(table.has, _GENERATIONS):
        texts = table.take(rows).texts(name)
        turns = itertools.groupby(zip(texts, rows, strict=True), lambda pair: pair[0])
        blocks = [[row for _, row in own] for _, own in turns]
        if 1 < len(blocks) == len(set(texts)) < len(rows):
            return blocks
    return []


def _is_log(counts: Floats, columns: Columns) -> bool | None:
    """Whether a row is an evaluation and not part of a snapshot. None if that is in doubt."""
    if columns.log is not None:
        return columns.log
    gaps = np.diff(np.sort(counts))
    if counts.min() == 1 and len(gaps) > 1 and not gaps[-1]:
        gaps = gaps[:-1]  # a logger may write its last row twice
    if not len(gaps) or not gaps.all():
        return False
    if counts.min() == 1 or (gaps == 1).all():
        return True
    return False if (gaps == gaps[0]).all() else None


def _run_name(roles: Sequence[str], key: Sequence[str]) -> RunName:
    """A seed or sample that is not one whole number is left to be numbered in order."""
    said = {role: [t for r, t in zip(roles, key, strict=True) if r == role] for role in _ROLES}

    def number(role: str, digits: int) -> int | None:
        match = re.fullmatch(rf"(\d{{1,{digits}}})", " ".join(said[role]))
        return int(match[1]) if match else None

    sample = number("sample", 6)
    seed = number("seed", 9) if sample is not None or not said["sample"] else None
    algorithm, problem = (" ".join(said[role]).strip() or None for role in ("algorithm", "problem"))
    return RunName(algorithm, problem, sample or 0, seed)
