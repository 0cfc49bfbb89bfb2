"""Attitudes to risk: exponential utility, and a blend of mean and deviation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_number
from moeadiag.problems.uncertainty.checks import finite_array


def exponential_utility(outcomes: ArrayLike, risk: float) -> Floats:
    """(exp(risk·outcome) − 1)/risk, which rises with the outcome. A risk below 0 is averse.

    McIntire et al., "Applying Robust Design Optimization to Large Systems", eq. 17.
    """
    values = finite_array("outcomes", outcomes)
    return np.expm1(risk * values) / risk if check_number("risk", risk) else values


def certainty_equivalent(
    outcomes: ArrayLike, risk: float, weights: ArrayLike | None = None
) -> float:
    """The sure outcome with the same expected utility: ln E[exp(risk·outcome)]/risk.

    Outcomes are equally likely unless `weights` are given. Large outcomes do not overflow.
    """
    values = finite_array("outcomes", outcomes)
    chances = np.ones_like(values) if weights is None else finite_array("weights", weights)
    if values.ndim != 1 or chances.shape != values.shape or chances.sum() <= 0:
        raise InputError("give a list of outcomes, and a weight for each with a sum above 0.")
    chances /= chances.sum()
    mean = float(chances @ values)
    if check_number("risk", risk) == 0:
        return mean
    exponents = risk * (values - mean)
    if np.abs(exponents).max() < 1:  # near neutrality, log-sum-exp would round the premium away
        return mean + float(np.log1p(chances @ np.expm1(exponents))) / risk
    return mean + float(logsumexp(exponents, b=chances)) / risk


def certainty_derivatives(
    outcomes: Floats, gradients: Floats, hessian: Floats, risk: float, weights: Floats
) -> tuple[Floats, Floats]:
    """The certainty equivalent's gradient and Hessian (the same paper, eq. 36 to 46).

    `gradients` has a row for each outcome; all outcomes share `hessian`.
    """
    tilted = softmax(np.log(weights) + risk * outcomes)
    gradient = tilted @ gradients
    spread = gradients - gradient
    return gradient, hessian + risk * (spread.T * tilted) @ spread


def robust_blend(
    mean: ArrayLike,
    sd: ArrayLike,
    omega: float,
    mean_scale: ArrayLike = 1.0,
    sd_scale: ArrayLike = 1.0,
) -> Floats:
    """(1 − omega)·mean/mean_scale + omega·sd/sd_scale, for a quantity that is minimised."""
    omega = check_number("omega", omega, 0, 1)
    blend: Floats = (1 - omega) * np.divide(mean, mean_scale) + omega * np.divide(sd, sd_scale)
    return blend
