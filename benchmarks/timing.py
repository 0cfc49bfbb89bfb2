"""How every benchmark measures, and what it reports."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def side_by_side(
    rivals: Mapping[str, Callable[[], object]],
    repeats: int,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Median seconds of each. They take turns, so that a busy spell of the machine hits all."""
    timings: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(repeats):
        for name, work in rivals.items():
            began = clock()
            work()
            timings[name].append(clock() - began)
    return {name: statistics.median(each) for name, each in timings.items()}


def speed_up(work: str, ours: float, theirs: float, peer: str, least: float | None) -> Row:
    measured = f"{ours * 1e6:.3g} µs; {theirs / ours:.3g} times {peer} ({theirs * 1e6:,.1f} µs)"
    if least is None:
        return Row(work, measured)
    target = "faster" if least == 1 else f"{least:g} times"
    return Row(work, measured, target, theirs / ours >= least)


def ceiling(work: str, value: float, most: float, unit: str) -> Row:
    return Row(work, f"{value:.3g} {unit}", f"at most {most:g} {unit}", value <= most)
