"""Synthetic inflows and Oceanic Niño Index (ONI), with the statistics of the 2002-2015 record.

Each inflow is a skewed log-normal with a monthly mean and spread. It is driven by the index and
by a slow and a fast autoregressive layer, each with a part that all seven sites share.
"""

import functools

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.nechi.periods import ONI_LAG, TRAIN
from moeadiag.problems.systems.nechi.system import INFLOWS

ONI_MEMORY = (1.832, -0.878)  # weights of the last month and the one before
ONI_SHOCK = 0.092
ONI_LIMITS = (-2.0, 2.6)
ONI_WARM_UP = 120  # months

PERSISTENCE = np.array([[0.982], [0.569]])  # from day to day: slow, fast
# A value or a row for each of `INFLOWS`.
ONI_EFFECT = np.array([0.031, -0.225, -0.152, -0.201, -0.311, -0.208, -0.261])
SKEW = np.array([-0.12, -0.01, 0.05, 0.06, 0.08, 0.05, -0.15])
MAX_INFLOW = np.array([19, 45, 175, 65, 200, 640, 235])
# On the slow shared, slow own, fast shared and fast own states.
LOADINGS = np.array(
    [
        [0.02, 0.73, 0.26, 0.63],
        [0.26, 0.04, 0.55, 0.79],
        [0.32, 0.29, 0.65, 0.63],
        [0.33, 0.33, 0.54, 0.70],
        [0.57, 0.21, 0.68, 0.40],
        [0.49, 0.00, 0.67, 0.56],
        [0.51, 0.20, 0.25, 0.80],
    ]
)
# Of the logarithm of the flow, from January.
LOG_MEAN = np.array(
    [
        [1.96, 1.85, 1.86, 2.05, 2.07, 1.99, 2.02, 2.03, 1.99, 1.94, 1.77, 1.88],
        [0.74, 0.97, 1.09, 1.36, 1.58, 1.54, 1.41, 1.45, 1.42, 1.49, 1.42, 1.05],
        [2.43, 2.36, 2.40, 2.86, 3.25, 3.24, 3.10, 3.15, 3.18, 3.23, 3.18, 2.79],
        [1.50, 1.37, 1.31, 1.60, 1.93, 1.92, 1.86, 1.94, 1.94, 2.07, 2.07, 1.72],
        [2.99, 2.88, 3.01, 3.34, 3.56, 3.52, 3.36, 3.33, 3.35, 3.56, 3.72, 3.39],
        [4.13, 4.03, 4.12, 4.42, 4.71, 4.64, 4.47, 4.48, 4.54, 4.74, 4.78, 4.45],
        [2.62, 2.49, 2.64, 2.92, 3.17, 3.19, 2.96, 3.03, 2.93, 3.20, 3.29, 2.96],
    ]
)
LOG_SD = np.array(
    [
        [0.36, 0.30, 0.35, 0.34, 0.46, 0.59, 0.51, 0.50, 0.44, 0.57, 0.59, 0.54],
        [0.50, 0.48, 0.46, 0.56, 0.62, 0.56, 0.63, 0.58, 0.55, 0.58, 0.60, 0.56],
        [0.32, 0.34, 0.39, 0.53, 0.51, 0.50, 0.49, 0.49, 0.44, 0.39, 0.39, 0.35],
        [0.32, 0.30, 0.33, 0.50, 0.49, 0.48, 0.46, 0.41, 0.37, 0.41, 0.44, 0.36],
        [0.29, 0.26, 0.37, 0.49, 0.44, 0.42, 0.43, 0.40, 0.39, 0.39, 0.39, 0.36],
        [0.28, 0.30, 0.32, 0.42, 0.42, 0.39, 0.40, 0.35, 0.37, 0.36, 0.36, 0.30],
        [0.59, 0.61, 0.59, 0.62, 0.63, 0.56, 0.58, 0.54, 0.62, 0.55, 0.53, 0.56],
    ]
)


@functools.lru_cache(maxsize=4)
def synthetic_series(seed: int) -> tuple[Floats, Floats]:
    """Inflows for the days of the training period, and the index for its `oni_months`."""
    rng = np.random.RandomState(seed)  # NumPy promises never to change this generator's stream
    months = TRAIN.dates.astype("M8[M]").astype(np.int64)
    oni = _index(rng, len(TRAIN.oni_months) + ONI_LAG)
    anomaly = _anomalies(rng, len(months))
    log_flow = (
        LOG_MEAN.T[months % 12]
        + np.outer(oni[months - months[0] + ONI_LAG], ONI_EFFECT)
        + LOG_SD.T[months % 12] * (anomaly + SKEW * (anomaly**2 - 1))
    )
    return np.minimum(np.exp(log_flow), MAX_INFLOW), oni[:-ONI_LAG]


def _index(rng: np.random.RandomState, months: int) -> Floats:
    index = [0.0, 0.0]
    for shock in rng.standard_normal(ONI_WARM_UP + months):
        index.append(ONI_MEMORY[0] * index[-1] + ONI_MEMORY[1] * index[-2] + ONI_SHOCK * shock)
    return np.asarray(np.clip(index[-months:], *ONI_LIMITS))


def _anomalies(rng: np.random.RandomState, days: int) -> Floats:
    """(days, sites), close to standard normal."""
    states = rng.standard_normal((days, len(PERSISTENCE), 1 + len(INFLOWS)))
    states[1:] *= np.sqrt(1 - PERSISTENCE**2)
    for day in range(1, days):
        states[day] += PERSISTENCE * states[day - 1]
    slow, fast = states[:, 0], states[:, 1]
    slow_shared, slow_own, fast_shared, fast_own = LOADINGS.T
    slow_part = slow_shared * slow[:, :1] + slow_own * slow[:, 1:]
    return np.asarray(slow_part + fast_shared * fast[:, :1] + fast_own * fast[:, 1:])
