"""The river model. Flows are in kcfs, storage in kcfs-day above minimum pool, revenue in $.

McIntire, Vasylkivska, Hoyle and Gibson, "Applying Robust Design Optimization to Large Systems",
section 4 and Table 3. The paper gives the head curves and the risk attitude; the rest is assumed.
A schedule is 400 flows: turbine and then spill, each by dam and then by hour.
"""

import math
from dataclasses import replace

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_number
from moeadiag.problems.uncertainty import Expansion, gauss_hermite
from moeadiag.problems.uncertainty.risk import certainty_derivatives, certainty_equivalent

DAM_NAMES = ("McNary", "John Day", "The Dalles", "Bonneville")
DAMS, HOURS = len(DAM_NAMES), 50
DAYS_PER_HOUR = 1 / 24
HEAD_SLOPE = np.array([0.0571, 0.0403, 0.1887, 0.1000])
HEAD_BASE = np.array([68.7907, 95.8500, 76.5733, 54.2588])
FED = np.array([1.0, 1.0, 0.0, 0.0])
"""The same inflow enters both upper pools."""
CAPACITY = np.array([96.3, 269.7, 26.5, 50.0])
MOST_TURBINE = np.array([232.0, 322.0, 375.0, 288.0])
LEAST_OUTFLOW = np.array([50.0, 50.0, 50.0, 80.0])
RAMP_LIMIT = 40.0
MOST_SPILL = 400.0
MW_PER_KCFS_FT = 0.0635
RISK = math.log((math.sqrt(5) - 1) / 2) / 180_000  # the root of eq. 71
INFLOW_SD = 3.0
TERMS = 3

_MID_HOUR = np.arange(HOURS) + 0.5
_CORRELATION_HOURS = 24.0
PRICE = (
    45
    + 10 * np.sin(2 * np.pi * (_MID_HOUR - 9) / 24)
    + 4 * np.sin(2 * np.pi * (_MID_HOUR - 5) / 12)
)
MEAN_INFLOW = 130 + 10 * np.sin(2 * np.pi * _MID_HOUR / HOURS)
RUN_OF_RIVER = np.outer(FED.cumsum(), MEAN_INFLOW)
"""The turbine flows that keep every pool half full."""
ROUTING = np.eye(DAMS, k=-1) - np.eye(DAMS)
"""What each pool (row) gains from each dam's outflow (column)."""
NODES = gauss_hermite(TERMS, 3)


def without_spill(turbine: Floats) -> Floats:
    return np.concatenate([turbine.ravel(), np.zeros(turbine.size)])


def mid_hour(changes: Floats) -> Floats:
    """From a change since the start, at the end of each hour, to its mean over the hour."""
    middle: Floats = changes - np.diff(changes, prepend=0) / 2
    return middle


class River:
    """Storage and revenue, both linear in the inflow's three standard normal variables ξ."""

    def __init__(self, inflow_sd: float = INFLOW_SD) -> None:
        self.inflow_sd = check_number("inflow_sd", inflow_sd, 0.01, 30)
        lags = (_MID_HOUR[:, None] - _MID_HOUR) / _CORRELATION_HOURS
        covariance = self.inflow_sd**2 * np.exp(-(lags**2) / 2)
        fitted = Expansion.from_covariance(MEAN_INFLOW, covariance, TERMS)
        # An odd mode has two largest entries, so the first entry fixes each sign instead.
        vectors = fitted.eigenvectors * np.sign(fitted.eigenvectors[:, :1])
        self.inflow = replace(fitted, eigenvectors=vectors)
        self.storage_modes: Floats = DAYS_PER_HOUR * self.inflow.modes.cumsum(axis=1)
        """What each ξ adds to a fed pool by the end of each hour."""
        self.storage_sd: Floats = np.outer(FED, np.linalg.norm(self.storage_modes, axis=0))

    def storage(self, schedule: Floats, xi: Floats | None = None) -> Floats:
        """At the end of each hour (eq. 52): (dams, hours) at the mean, or one for each row of ξ."""
        outflow = schedule.reshape(2, DAMS, HOURS).sum(axis=0)
        inflow = MEAN_INFLOW if xi is None else self.inflow.paths(xi)[..., None, :]
        net = FED[:, None] * inflow + ROUTING @ outflow
        storage: Floats = CAPACITY[:, None] / 2 + DAYS_PER_HOUR * net.cumsum(axis=-1)
        return storage

    def revenue(self, schedule: Floats, xi: Floats | None = None) -> Floats:
        """Eq. 58, at the mean inflow or for each row of ξ."""
        turbine = schedule.reshape(2, DAMS, HOURS)[0]
        return np.asarray((self._turbine_value(schedule, xi) * turbine).sum(axis=(-2, -1)))

    def certainty_equivalent(self, schedule: Floats) -> float:
        """By collocation, as the paper does it (section 3.3.2)."""
        return certainty_equivalent(self.revenue(schedule, NODES.nodes), RISK, NODES.weights)

    def derivatives(self, schedule: Floats, risk: float = RISK) -> tuple[Floats, Floats]:
        """The certainty equivalent's gradient and Hessian (eq. 63 and 64)."""
        gradients = np.tile(_HEAD_EFFECT.T @ schedule, (len(NODES.weights), 1))
        values = self._turbine_value(schedule, NODES.nodes)
        gradients[:, : DAMS * HOURS] += values.reshape(len(values), -1)
        revenues = self.revenue(schedule, NODES.nodes)
        return certainty_derivatives(
            revenues, gradients, _HEAD_EFFECT + _HEAD_EFFECT.T, risk, NODES.weights
        )

    def _turbine_value(self, schedule: Floats, xi: Floats | None) -> Floats:
        """Dollars for each kcfs through a turbine in each hour."""
        half = CAPACITY[:, None] / 2
        storage = half + mid_hour(self.storage(schedule, xi) - half)
        value: Floats = (
            MW_PER_KCFS_FT * PRICE * (HEAD_SLOPE[:, None] * storage + HEAD_BASE[:, None])
        )
        return value


def _head_effect() -> Floats:
    """How each flow (column) changes the value of each flow (row). Spill has no value."""
    summing = DAYS_PER_HOUR * (np.tri(HOURS) - np.eye(HOURS) / 2)
    block = np.kron(HEAD_SLOPE[:, None] * ROUTING, MW_PER_KCFS_FT * PRICE[:, None] * summing)
    return np.block([[block, block], [np.zeros_like(block), np.zeros_like(block)]])


_HEAD_EFFECT = _head_effect()
