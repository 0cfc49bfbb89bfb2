"""The parts of the best known front that an algorithm never comes near, and who does."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy  # it loads its parts on first use

from moeadiag.analysis.diagnostics.outcomes import Outcomes, remembered
from moeadiag.core.arrays import Bools, Floats, Ints

NEAR = 0.1
"""Near a reference point is within this share of the front's range, in every objective."""
_NEAR_EPSILONS = 2
_NEAR_SPACINGS = 2
_LEAST_SHARE = 0.01
_LINKED_CELLS = 2
_STRAGGLERS = 0.05


@dataclass(frozen=True)
class BlindSpot:
    """One connected group of reference points."""

    points: int
    share: float
    """Of the reference set."""
    low: Floats
    high: Floats
    """The group's extent in each objective, in natural sign, less any stragglers."""
    telling: list[int]
    """The objectives, from that whose extent holds the fewest of the algorithm's own solutions."""
    finders: Mapping[str, float]
    """The share of the group that each other algorithm comes near, largest first, if above 0."""


@remembered
def blind_spots(outcomes: Outcomes, at_defaults: str | None = None) -> dict[str, list[BlindSpot]]:
    """For each algorithm, largest first: in all its runs, but for the one named `at_defaults`."""
    problem = outcomes.problem
    reference = problem.reference.objectives
    if not len(reference):
        return {}
    sets = dict(problem.algorithm_sets)
    if at_defaults is not None:
        sets[at_defaults] = problem.default_sets[at_defaults]
    reach = _reach(reference, np.array([o.epsilon or 0.0 for o in problem.objectives]))
    found = {label: sets[label].objectives for label in outcomes.ranking if label in sets}
    near = {label: _near(reference / reach, own / reach) for label, own in found.items()}

    def spot(label: str, rows: Ints) -> BlindSpot:
        low, high = _extent(reference[rows], found[label])
        own_within = ((found[label] >= low) & (found[label] <= high)).sum(axis=0)
        shares = {name: float(seen[rows].mean()) for name, seen in near.items() if seen[rows].any()}
        finders = dict(sorted(shares.items(), key=lambda item: -item[1]))
        telling = np.argsort(own_within, kind="stable").tolist()
        return BlindSpot(len(rows), len(rows) / len(reference), low, high, telling, finders)

    return {
        label: [
            spot(label, rows)
            for rows in _groups(reference / reach, np.flatnonzero(~seen))
            if len(rows) >= _LEAST_SHARE * len(reference)
        ]
        for label, seen in near.items()
    }


def _extent(group: Floats, own: Floats) -> tuple[Floats, Floats]:
    """A few stragglers must not stretch the range over ground that the algorithm covers well."""
    ordered, spare = np.sort(group, axis=0), int(_STRAGGLERS * len(group))
    low, inner_low, inner_high, high = ordered[[0, spare, -1 - spare, -1]]
    below = ((own >= low) & (own < inner_low)).sum(axis=0)
    above = ((own > inner_high) & (own <= high)).sum(axis=0)
    return np.where(below > spare, inner_low, low), np.where(above > spare, inner_high, high)


def _reach(reference: Floats, epsilons: Floats) -> Floats:
    """What counts as near in each objective. It is never finer than the front itself is drawn."""
    spans = np.maximum(np.ptp(reference, axis=0), epsilons)
    spans[spans == 0] = 1.0
    share = NEAR
    if len(reference) > 1 / NEAR:  # a handful of points are separate options, not a sparse surface
        gaps = scipy.spatial.KDTree(reference / spans).query(reference / spans, k=2, p=np.inf)[0][
            :, 1
        ]
        share = max(NEAR, _NEAR_SPACINGS * float(np.median(gaps)))
    reach: Floats = np.maximum(share * spans, _NEAR_EPSILONS * epsilons)
    return reach


def _near(reference: Floats, own: Floats) -> Bools:
    if not len(own):
        return np.zeros(len(reference), bool)
    distances: Floats = scipy.spatial.KDTree(own).query(
        reference, p=np.inf, distance_upper_bound=1 + 1e-9
    )[0]
    return np.isfinite(distances)


def _groups(reference: Floats, missed: Ints) -> list[Ints]:
    """Single linkage, on a grid so that a dense front does not make the pairs too many."""
    if not len(missed):
        return []
    cells, cell_of = np.unique(np.floor(reference[missed]), axis=0, return_inverse=True)
    pairs = scipy.spatial.KDTree(cells).query_pairs(_LINKED_CELLS, p=np.inf, output_type="ndarray")
    links = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(cells),) * 2)
    count, group_of = scipy.sparse.csgraph.connected_components(links, directed=False)
    groups = [missed[group_of[cell_of.ravel()] == group] for group in range(count)]
    return sorted(groups, key=len, reverse=True)
