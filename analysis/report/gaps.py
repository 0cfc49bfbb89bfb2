"""Blind spots, in words and as a table."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.blind_spots import NEAR, BlindSpot, blind_spots
from moeadiag.analysis.diagnostics.outcomes import DEFAULT, Outcomes
from moeadiag.analysis.report.tables import Table
from moeadiag.analysis.report.wording import listed
from moeadiag.core.words import BLANK
from moeadiag.problems.interface.records import Objective

_MOST_SPOTS = 3
_MOST_OBJECTIVES = 4
_MOST_FINDERS = 3
_FAR_MORE = 1.5


def on_blind_spots(outcomes: Outcomes, leader: str, settings: str) -> str:
    """What the advised algorithm misses: in all its runs, and in those that one would repeat."""
    problem = outcomes.problem
    spots = blind_spots(outcomes).get(leader)
    if spots is None:
        return ""
    texts = [_missed(outcomes, f"In all its runs, {leader}", spots)] if spots else []
    if settings == DEFAULT and leader in problem.default_sets:
        usual = blind_spots(outcomes, leader)[leader]
        if _points(usual) > _FAR_MORE * _points(spots):
            texts.append(_missed(outcomes, f"At its defaults, {leader}", usual))
    if texts or len(outcomes.algorithms) < 2:
        return " ".join(texts)
    return f"Between them, the runs of {leader} come near every part of the best known front."


def _points(spots: Sequence[BlindSpot]) -> int:
    return sum(spot.points for spot in spots)


def _missed(outcomes: Outcomes, subject: str, spots: Sequence[BlindSpot]) -> str:
    largest, objectives = spots[0], outcomes.problem.objectives
    where = listed(
        f"{objectives[j].name} {_extent(largest, j)} {objectives[j].unit}".strip()
        for j in largest.telling[:_MOST_OBJECTIVES]
    )
    total = len(outcomes.problem.reference.objectives)
    text = (
        f"{subject} misses {largest.points:,} of the {total:,} best known trade-offs, "
        f"around {where}."
    )
    if largest.finders:
        label, share = next(iter(largest.finders.items()))
        text += f" If these matter to you, also run {label}, which finds {share:.0%} of them."
    if len(spots) > 1:
        text += f" It misses {_points(spots[1:]):,} more elsewhere."
    return text


def _extent(spot: BlindSpot, column: int) -> str:
    """With digits enough to tell the two ends apart."""
    low, high = float(spot.low[column]), float(spot.high[column])
    digits = 4
    if high > low:
        digits = 3 + max(0, int(math.log10(max(abs(low), abs(high)) / (high - low))))
    ends = (
        np.format_float_positional(end + 0.0, digits, fractional=False, trim="-")
        for end in (low, high)
    )
    return " to ".join(dict.fromkeys(ends))


def _heading(objective: Objective) -> str:
    return f"{objective.name} ({objective.unit or 'no unit'})"


def blind_spot_table(outcomes: Outcomes) -> Table | None:
    """None where there is no front, or no other algorithm to have found more of it."""
    found, objectives = blind_spots(outcomes), outcomes.problem.objectives
    if len(found) < 2:
        return None
    data, shown = [], []
    for label, spots in found.items():
        if not spots:
            data.append({"algorithm": label, "points": 0, "share": 0.0})
            shown.append([label, "none", *[BLANK] * (len(objectives) + 1)])
        for number, spot in enumerate(spots):
            shares = [f"{name} {share:.0%}" for name, share in spot.finders.items()]
            row = {"algorithm": label, "points": spot.points, "share": spot.share}
            for j, objective in enumerate(objectives):
                row |= {
                    f"{objective.name}_low": spot.low[j],
                    f"{objective.name}_high": spot.high[j],
                }
            data.append(row | {"found_by": ", ".join(shares)})
            if number < _MOST_SPOTS:
                extents = [_extent(spot, j) for j in range(len(objectives))]
                size = f"{spot.points:,} ({spot.share:.0%})"
                shown.append([label, size, *extents, ", ".join(shares[:_MOST_FINDERS])])
    headings = ["Algorithm", "Points missed", *map(_heading, objectives), "Found by"]
    note = (
        "Each row is a connected part of the best known front that no run of the algorithm comes "
        f"near: within {NEAR:.0%} of the front's range in every objective, or more where the front "
        f"or its epsilons are coarse. Ranges may leave out the outermost 5% of a part. "
        f"The page shows each algorithm's {_MOST_SPOTS} largest."
    )
    table = pd.DataFrame(shown, columns=headings)
    return Table("blind-spots", "Blind spots", pd.DataFrame(data), table, note)
