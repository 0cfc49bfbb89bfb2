"""Tools for decisions under uncertainty, and two transformations that apply them to any problem.

- `Expansion`, with `LogTransform` or `TanTransform`: a random series in a few variables.
- `Grid`, from `gauss_hermite`, `gauss_legendre` or `smolyak`: means and deviations by collocation.
- `Chaos`: a polynomial surrogate.
- `failure_probability`, `inverse_reliability`: chance constraints, forwards and backwards.
- `exponential_utility`, `certainty_equivalent`, `robust_blend`: attitudes to risk.
- `flexible`, `robust`: each takes a problem and returns an `UncertainProblem`.
"""

from moeadiag.problems.uncertainty.chaos import Chaos
from moeadiag.problems.uncertainty.collocation import Grid, gauss_hermite, gauss_legendre, smolyak
from moeadiag.problems.uncertainty.expansion import Expansion, LogTransform, TanTransform
from moeadiag.problems.uncertainty.propagation import UncertainProblem
from moeadiag.problems.uncertainty.reliability import failure_probability, inverse_reliability
from moeadiag.problems.uncertainty.risk import (
    certainty_equivalent,
    exponential_utility,
    robust_blend,
)
from moeadiag.problems.uncertainty.transformations import flexible, robust

__all__ = [
    "Chaos",
    "Expansion",
    "Grid",
    "LogTransform",
    "TanTransform",
    "UncertainProblem",
    "certainty_equivalent",
    "exponential_utility",
    "failure_probability",
    "flexible",
    "gauss_hermite",
    "gauss_legendre",
    "inverse_reliability",
    "robust",
    "robust_blend",
    "smolyak",
]
