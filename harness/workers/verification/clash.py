"""Do two workers disturb each other?

Two processes evaluate a point each, now at once and now in turn, in random order. Noise cannot know
which. A shared file can: at once, they give values never seen in turn, or the same value as each
other, or fail. Fisher's exact test compares the counts.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from moeadiag.core.arrays import Bools, Floats
from moeadiag.workers.verification.lab import Copy, Lab, Reply
from moeadiag.workers.verification.order import FALSE_ALARM

USUAL_PAIRS, PAIRS_IF_SUSPECTED, _MOST_PAIRS = 6, 12, 60
_PAIRS_TO_EXPECT_A_SIGN = 10
_SECONDS_TO_GET_READY = 0.01
_SIGNS = ("gave values that they never gave in turn", "gave one result for both", "failed")


def clash(lab: Lab, points: Floats, tolerance: Floats, least_pairs: int) -> str | None:
    """The evidence that workers disturb each other, on two `points`."""
    with (
        ThreadPoolExecutor(1) as thread,
        lab.copy(apart=True) as first,
        lab.copy(apart=True) as second,
    ):
        in_turn, at_once = [], []
        for pairs in range(1, _MOST_PAIRS + 1):
            # The first call may compile or start a program, and would overlap with nothing.
            for together in lab.rng.permutation(2) if pairs > 1 else (0, 1):
                if together:
                    at_once.append(_at_once(lab, first, second, points, thread))
                else:
                    in_turn.append([first(points[0]), second(points[1])])
            lab.shared_files = sorted(first.written & second.written)
            if pairs < max(least_pairs, PAIRS_IF_SUSPECTED * bool(lab.shared_files)):
                continue
            usual, tried = np.array(in_turn), np.array(at_once)
            before, after = (_signs(each, usual, tolerance).sum(axis=1) for each in (usual, tried))
            chances = [_fisher(int(a), int(b), pairs) for a, b in zip(after, before, strict=True)]
            sign = int(np.argmin(chances))
            if chances[sign] < FALSE_ALARM:
                return (
                    f"Two workers that evaluated different points at once {_SIGNS[sign]} in "
                    f"{after[sign]} of {pairs} trials, against {before[sign]} of {pairs} in turn."
                ) + "".join(f" Both wrote {path}." for path in lab.shared_files[:1])
            if (after - 2 * before).max() < max(1, pairs // _PAIRS_TO_EXPECT_A_SIGN):
                break
    return None


def _at_once(
    lab: Lab, first: Copy, second: Copy, points: Floats, thread: ThreadPoolExecutor
) -> list[Floats]:
    """Half the time one starts late, since a file may be open for only part of a call."""
    start = time.time() + _SECONDS_TO_GET_READY
    lag = max(0.0, lab.rng.uniform(-0.5, 0.5)) * lab.typical_seconds
    other = thread.submit(second.evaluate, points[1:], start + lag)
    replies: list[Reply] = [first.evaluate(points[:1], start), other.result()]
    return [first.noted(replies[0])[0], second.noted(replies[1])[0]]


def _signs(rounds: Floats, usual: Floats, tolerance: Floats) -> Bools:
    """A row for each of `_SIGNS`. Both arrays are (round, worker, value)."""
    low, high = np.fmin.reduce(usual), np.fmax.reduce(usual)
    margin = high - low + tolerance
    strange = ((rounds < low - margin) | (rounds > high + margin)).any(axis=(1, 2))
    same = (rounds[:, 0] == rounds[:, 1]).all(axis=1)
    return np.array([strange, same, np.isnan(rounds).any(axis=(1, 2))])


def _fisher(tried: int, usual: int, rounds: int) -> float:
    """The chance that at least `tried` of all the events fall in one of two equal groups."""
    events = tried + usual
    ways = (math.comb(rounds, k) * math.comb(rounds, events - k) for k in range(tried, events + 1))
    return sum(ways) / math.comb(2 * rounds, events)
