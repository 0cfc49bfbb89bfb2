"""Sequential quadratic programming for models that evaluate a batch as fast as one vector."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats

Batch = Callable[[Floats], Floats]


class Solution(NamedTuple):
    x: Floats
    value: float
    violation: float
    """The greatest shortfall of any margin."""


def maximise(
    objective: Batch,
    margins: Batch,
    start: Floats,
    bounds: Floats | None = None,
    *,
    step: float = 1e-4,
    tolerance: float = 1e-9,
    iterations: int = 500,
) -> Solution:
    """A local maximum at which every margin is at least 0, by SLSQP with central differences.

    Both functions take a row for each vector; `margins` returns a row for each too.
    """
    from scipy.optimize import minimize

    size = len(start)
    stencil = step * np.vstack([np.eye(size), -np.eye(size)])

    def slopes(function: Batch, x: Floats) -> Floats:
        values = function(x + stencil)
        return np.ascontiguousarray((values[:size] - values[size:]).T / (2 * step))

    found = minimize(
        lambda x: -objective(x[None])[0],
        start,
        jac=lambda x: -slopes(objective, x),
        method="SLSQP",
        bounds=bounds,
        constraints={
            "type": "ineq",
            "fun": lambda x: margins(x[None])[0],
            "jac": lambda x: slopes(margins, x),
        },
        options={"ftol": tolerance, "maxiter": iterations},
    )
    return Solution(found.x, -float(found.fun), max(0.0, -float(margins(found.x[None]).min())))
