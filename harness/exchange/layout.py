"""How a file is laid out: its form, its runs and their snapshots, and which columns are what."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from moeadiag.exchange.columns import Feasible, Groups, Parts
from moeadiag.exchange.entries import Rows
from moeadiag.exchange.header import Header
from moeadiag.exchange.run_names import RunName


class Run(NamedTuple):
    snapshots: int
    """How many of the file's snapshots, which lie in the order of its runs, are this run's."""
    name: RunName = RunName()
    label: str = ""
    """What tells it from the file's other runs, where its snapshots alone do not."""
    is_log: bool = False
    """Each snapshot holds only the points that came since the one before."""


class Names(NamedTuple):
    variables: tuple[str, ...] = ()
    objectives: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """What the reader of one form found. Values are as the file has them."""

    form: str
    snapshots: list[Rows]
    runs: list[Run]
    header: Header = field(default_factory=Header)
    names: Names = field(default_factory=Names)
    """Those that the file itself gives to its columns."""
    places: Groups | None = None
    """The positions of bare columns."""
    assumed: bool = False
    """All columns are objectives only because nothing said otherwise."""
    natural: bool = False
    """Maximised objectives are as the model gave them. Bare columns and Borg's are negated."""
    feasible: Feasible | None = None
    """The form's own convention for constraints, if it has one."""
    remarks: tuple[str, ...] = ()
    """For the account of what was read: how runs were told apart, and what was passed over."""
    doubt: str = ""
    """Why the runs and snapshots could be others. It stops a command to which that matters."""


def numbered_runs(sizes: Sequence[int]) -> list[Run]:
    return [Run(size, label=str(n) if len(sizes) > 1 else "") for n, size in enumerate(sizes, 1)]


def stretches(starts: Sequence[int], total: int) -> list[range]:
    """`range(total)`, cut before each of `starts`."""
    ends = [0, *sorted({start for start in starts if 0 < start < total}), total]
    return [range(*pair) for pair in itertools.pairwise(ends)]


def restarts(counts: Sequence[float], parts: Parts | None) -> list[int] | None:
    """Where a count of evaluations starts again. None if it falls without clearly doing so."""
    falls = [n for n in range(1, len(counts)) if counts[n] < counts[n - 1]]
    if not falls or parts:
        return falls if parts == "runs" else []
    runs = [sorted({counts[n] for n in stretch}) for stretch in stretches(falls, len(counts))]
    # Each run has begun before any has its second count: a resumed run or a shuffled table has not.
    is_clear = all(len(run) > 1 for run in runs) and (
        max(run[0] for run in runs) < min(run[1] for run in runs)
    )
    return falls if is_clear else None
