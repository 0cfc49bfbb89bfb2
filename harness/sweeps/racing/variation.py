"""Settings near a leader's: a few parameters moved at a time, on log scales."""

import math
from collections.abc import Sequence

import numpy as np

from moeadiag.algorithms.parameters import Parameter, Settings, Value

_MOST_CHANGES = 3
_STEPS = (0.1, 0.45)
"""As shares of the scale. A smaller step could not be told from the noise between seeds."""
_FINEST_SHARE = 1e-4
_DIGITS = 3


def varied(
    settings: Settings,
    parameters: Sequence[Parameter],
    weights: Sequence[float],
    rng: np.random.Generator,
) -> dict[str, Value]:
    """`settings` with one to three of `parameters` moved, chosen in proportion to `weights`."""
    count = min(int(rng.integers(1, _MOST_CHANGES + 1)), len(parameters))
    chosen = rng.choice(len(parameters), count, replace=False, p=np.divide(weights, sum(weights)))
    moved = {p.name: _moved(p, settings[p.name], rng) for p in (parameters[i] for i in chosen)}
    return {**settings, **moved}


def within(parameter: Parameter, value: Value) -> Value:
    """The nearest value that the range or the choices hold, with few digits."""
    if parameter.choices is not None:
        if parameter.numeric:
            return min(parameter.choices, key=lambda choice: abs(float(choice) - float(value)))
        return value if value in parameter.choices else parameter.choices[0]
    if parameter.range is None:
        return value
    low, high = parameter.range
    if parameter.integer:
        return min(max(round(float(value)), math.ceil(low)), math.floor(high))
    size = min(abs(float(value)), high - low) or 1.0
    rounded = round(float(value), _DIGITS - 1 - math.floor(math.log10(size)))
    return float(min(max(rounded, low), high))


def on_log_scale(parameter: Parameter, position: float) -> Value:
    """The value at `position`, which is 0 and 1 at the range's ends."""
    low, offset, span = _scale(parameter)
    return within(parameter, low + offset * math.expm1(position * span))


def _moved(parameter: Parameter, value: Value, rng: np.random.Generator) -> Value:
    if parameter.choices is not None:
        others = [choice for choice in parameter.choices if choice != value] or [value]
        return others[int(rng.integers(len(others)))]
    low, offset, span = _scale(parameter)
    if not span:
        return within(parameter, value)
    position = math.log1p((float(within(parameter, value)) - low) / offset) / span
    step = rng.uniform(*_STEPS) * rng.choice((-1, 1))
    if (position if step < 0 else 1 - position) < _STEPS[0] / 2:
        step = -step
    return on_log_scale(parameter, position + step)


def _scale(parameter: Parameter) -> tuple[float, float, float]:
    """The range's start, an offset that lets a log scale reach it, and the scale's length.

    The default tells the parameter's size: a rate of 1/D matters at a hundredth of its range.
    """
    assert parameter.range is not None
    low, high = parameter.range
    offset = max(float(parameter.default) - low, 0) / 4 or (high - low) / 4
    offset = max(min(offset, low) if low > 0 else offset, (high - low) * _FINEST_SHARE)
    return low, offset, math.log1p((high - low) / offset) if high > low else 0.0
