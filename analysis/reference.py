"""Reference sets by epsilon-box merging, and who contributed to them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from moeadiag.algorithms.boxes import epsilon_boxes
from moeadiag.analysis.evidence import Solutions
from moeadiag.core.arrays import Bools, Floats, Ints

_ROWS_BEFORE_MERGING = 20_000


def merge(sets: Iterable[Solutions], signs: Floats, epsilons: Floats) -> Solutions:
    """The epsilon merge of one or more sets, which are read one at a time.

    Points come in order of their objectives, best first. On an exact tie the earlier set wins.
    """
    from moeadiag.algorithms.archive import epsilon_merge

    def thinned(parts: Sequence[Solutions]) -> Solutions:
        joined = concatenate(parts)
        return take(joined, epsilon_merge(joined.objectives * signs, epsilons))

    held: list[Solutions] = []
    rows = 0
    for solutions in sets:
        held.append(solutions)
        rows += len(solutions.objectives)
        if rows > _ROWS_BEFORE_MERGING + len(held[0].objectives):
            held, rows = [thinned(held)], 0
    merged = thinned(held)
    return take(merged, np.lexsort((merged.objectives * signs).T[::-1]))


def boxes_held(reference: Floats, points: Floats, epsilons: Floats) -> int:
    """How many of the reference set's boxes hold one of `points`. Both are minimised."""
    theirs, ours = (set(map(bytes, epsilon_boxes(p, epsilons))) for p in (reference, points))
    return len(theirs & ours)


def contributions(reference: Floats, sets: Mapping[str, Floats], epsilons: Floats) -> pd.DataFrame:
    """Each set's share of the reference boxes. Several can hold a box, so shares can pass 1."""
    rows = [(name, len(own), boxes_held(reference, own, epsilons)) for name, own in sets.items()]
    table = pd.DataFrame(rows, columns=["algorithm", "points", "boxes"])
    return table.assign(share=table["boxes"] / max(len(reference), 1))


def concatenate(sets: Sequence[Solutions]) -> Solutions:
    return Solutions(
        np.concatenate([each.objectives for each in sets]),
        np.concatenate([each.decisions for each in sets]),
        np.concatenate([each.constraints for each in sets]),
        pd.concat([each.origin for each in sets], ignore_index=True),
    )


def take(solutions: Solutions, rows: Ints | Bools) -> Solutions:
    return Solutions(
        solutions.objectives[rows],
        solutions.decisions[rows],
        solutions.constraints[rows],
        solutions.origin.iloc[rows].reset_index(drop=True),
    )
