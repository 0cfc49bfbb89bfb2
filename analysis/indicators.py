"""Quality indicators of one set against a reference set. All objectives are minimised here."""

import math
from typing import NamedTuple

import numpy as np

from moeadiag.analysis import hypervolume as volumes
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError

REFERENCE_POINT = 1.1
LEAST_RANGE = 1e-10
_FEW_OBJECTIVES = 6


class Scores(NamedTuple):
    hypervolume: float
    hypervolume_ratio: float
    epsilon: float
    gd: float
    gd_rss: float
    igd: float
    igd_plus: float
    spacing: float
    max_front_error: float


WORST = Scores(0.0, 0.0, math.inf, math.inf, math.inf, math.inf, math.inf, 0.0, math.inf)


class Yardstick:
    """A reference set, and the normalisation that maps its extremes to 0 and 1."""

    def __init__(
        self,
        reference: Floats,
        *,
        least_ranges: Floats | None = None,
        reference_point: float = REFERENCE_POINT,
        clip: bool = False,
        approximate: bool | None = None,
    ) -> None:
        """An objective that spans less than its `least_ranges` entry is scaled by that entry.

        Without them, a flat objective is an error. `clip` raises negative normalised values to 0,
        for the hypervolume only. A hypervolume is estimated where exact would be too slow,
        unless `approximate` is False.
        """
        if not len(reference) or not np.isfinite(reference).all():
            raise InputError("the reference set must hold points, and only finite values.")
        self.lowest: Floats = reference.min(axis=0)
        spans = np.ptp(reference, axis=0)
        if least_ranges is None:
            if spans.min() < LEAST_RANGE:
                raise InputError(
                    f"the reference set is constant in objective {spans.argmin() + 1}, so it "
                    "cannot be normalised. Give a wider set, or let epsilons scale that objective."
                )
            least_ranges = spans
        self.widened = spans < least_ranges
        self.ranges: Floats = np.maximum(spans, least_ranges)
        self.reference_point, self.clip = reference_point, clip
        # With few objectives, the sets that are scored cost little more than the reference does.
        self._always_exact = approximate is False or (
            reference.shape[1] <= _FEW_OBJECTIVES and volumes.is_cheap(*reference.shape)
        )
        self._reference = reference
        self._corner = np.full(reference.shape[1], reference_point, dtype=float)
        self._columns = np.ascontiguousarray(self.normalise(reference).T)
        self.approximate = self.estimates(len(reference))
        self.reference_hypervolume = self.hypervolume(reference)

    def normalise(self, points: Floats) -> Floats:
        return (points - self.lowest) / self.ranges

    def estimates(self, points: int) -> bool:
        """Whether the hypervolume of so many points may be an estimate."""
        return not (self._always_exact or volumes.is_cheap(points, len(self._corner)))

    def hypervolume(self, points: Floats) -> float:
        inside = self._inside(points)
        if not len(inside):
            return 0.0
        method = volumes.estimate if self.estimates(len(inside)) else volumes.exact
        return method(inside, self._corner)

    def error(self, *sets: Floats) -> float:
        """The largest relative error in the hypervolumes of `sets` and of the reference set.

        It is 0 if all are exact. Each set costs a few estimates.
        """
        insides = map(self._inside, (self._reference, *sets))
        estimated = (inside for inside in insides if self.estimates(len(inside)))
        return max((volumes.relative_error(each, self._corner) for each in estimated), default=0.0)

    def _inside(self, points: Floats) -> Floats:
        inside = self.normalise(_finite_rows(points))
        inside = inside[(inside < self.reference_point).all(axis=1)]
        return np.maximum(inside, 0) if self.clip else inside

    def ratio(self, hypervolume: float) -> float:
        """NaN where the reference set's own is 0, as two points give at reference point 1."""
        return hypervolume / self.reference_hypervolume if self.reference_hypervolume else math.nan

    def score(self, points: Floats) -> Scores:
        """Every indicator of feasible, non-dominated `points`. An empty set scores worst."""
        from moeadiag.analysis import pairwise

        points = _finite_rows(points)
        if not len(points):
            return WORST
        hypervolume = self.hypervolume(points)
        own, theirs = np.full(len(points), np.inf), np.full((3, self._columns.shape[1]), np.inf)
        objectives = tuple(range(points.shape[1]))
        pairwise.nearest(self.normalise(points), self._columns, objectives, own, *theirs)
        distances, inverted = np.sqrt(own), np.sqrt(theirs[:2]).mean(axis=1)
        return Scores(
            hypervolume=hypervolume,
            hypervolume_ratio=self.ratio(hypervolume),
            epsilon=float(theirs[2].max()),
            gd=float(distances.mean()),
            gd_rss=math.sqrt(own.sum()) / len(own),
            igd=float(inverted[0]),
            igd_plus=float(inverted[1]),
            spacing=spacing(points),
            max_front_error=float(distances.max()),
        )


def spacing(points: Floats) -> float:
    """Schott's: the standard deviation of each point's Manhattan distance to its nearest."""
    from moeadiag.analysis import pairwise

    if len(points) < 2:
        return 0.0
    nearest, objectives = np.full(len(points), np.inf), tuple(range(points.shape[1]))
    pairwise.nearest_other(points, np.ascontiguousarray(points.T), objectives, nearest)
    return float(nearest.std(ddof=1))


def _finite_rows(points: Floats) -> Floats:
    """moocore crashes on some non-finite input, and silently misreads the rest."""
    finite = np.isfinite(points)
    return np.ascontiguousarray(points if finite.all() else points[finite.all(axis=1)], dtype=float)
