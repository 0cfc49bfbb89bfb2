"""Variation that works a variable at a time. Every child ends within the bounds."""

from typing import NamedTuple

from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.stream import Stream, below, coin, uniform
from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel

SAME_VALUE = 1e-10


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    @staticmethod
    def of(space: SearchSpace) -> "Box":
        return Box(space.lower.copy(), space.upper.copy())


class Crossover(NamedTuple):
    rate: float
    eta: float
    swap: bool

    @staticmethod
    def of(settings: Settings) -> "Crossover":
        rate, index = float(settings["sbx_rate"]), float(settings["sbx_index"])
        return Crossover(rate, index, bool(settings["sbx_swap"]))


class Mutation(NamedTuple):
    rate: float
    eta: float

    @staticmethod
    def of(settings: Settings) -> "Mutation":
        return Mutation(float(settings["pm_rate"]), float(settings["pm_index"]))


class Differential(NamedTuple):
    rate: float
    step: float

    @staticmethod
    def of(settings: Settings) -> "Differential":
        return Differential(float(settings["de_crossover_rate"]), float(settings["de_step_size"]))


@kernel(inline=True, allocates=False)
def clip(value: float, box: Box, i: int) -> float:
    return float(min(max(value, box.lower[i]), box.upper[i]))


@kernel(allocates=False)
def sbx(stream: Stream, first: Floats, second: Floats, box: Box, crossover: Crossover) -> None:
    """Simulated binary crossover (Deb and Agrawal 1995), in place on copies of two parents."""
    if uniform(stream) >= crossover.rate:
        return
    for i in range(len(first)):
        low, high = min(first[i], second[i]), max(first[i], second[i])
        gap = high - low
        if coin(stream) and gap > SAME_VALUE:
            draw, middle = uniform(stream), (low + high) / 2
            down = _spread(draw, 1 + 2 * (low - box.lower[i]) / gap, crossover.eta)
            up = _spread(draw, 1 + 2 * (box.upper[i] - high) / gap, crossover.eta)
            low, high = clip(middle - gap * down / 2, box, i), clip(middle + gap * up / 2, box, i)
            if crossover.swap and coin(stream):
                low, high = high, low
            first[i], second[i] = low, high


@kernel(inline=True, allocates=False)
def _spread(draw: float, room: float, eta: float) -> float:
    """The spread factor, from a distribution that is cut off at the bound."""
    scaled = draw * (2 - room ** -(eta + 1))
    return float((scaled if scaled <= 1 else 1 / (2 - scaled)) ** (1 / (eta + 1)))


@kernel(allocates=False)
def polynomial_mutation(stream: Stream, x: Floats, box: Box, mutation: Mutation) -> None:
    """Polynomial mutation (Deb and Goyal 1996), in place. The rate is for each variable."""
    for i in range(len(x)):
        if uniform(stream) < mutation.rate and box.upper[i] > box.lower[i]:
            x[i] = polynomial_step(stream, x[i], box, i, mutation.eta)


@kernel(inline=True, allocates=False)
def polynomial_step(stream: Stream, value: float, box: Box, i: int, eta: float) -> float:
    width, draw, power = box.upper[i] - box.lower[i], uniform(stream), eta + 1
    if draw < 0.5:
        tail = ((box.upper[i] - value) / width) ** power
        shift = (2 * draw + (1 - 2 * draw) * tail) ** (1 / power) - 1
    else:
        tail = ((value - box.lower[i]) / width) ** power
        shift = 1 - (2 * (1 - draw) + (2 * draw - 1) * tail) ** (1 / power)
    return clip(value + shift * width, box, i)


@kernel(allocates=False)
def uniform_mutation(stream: Stream, x: Floats, box: Box, rate: float) -> None:
    """Redraw each variable with probability `rate`, in place."""
    for i in range(len(x)):
        if uniform(stream) < rate:
            x[i] = clip(box.lower[i] + uniform(stream) * (box.upper[i] - box.lower[i]), box, i)


@kernel(allocates=False)
def differential_evolution(
    stream: Stream, child: Floats, a: Floats, b: Floats, base: Floats, box: Box, de: Differential
) -> None:
    """DE/rand/1/bin (Storn and Price 1997), in place on a copy of the target."""
    forced = below(stream, len(child))
    for i in range(len(child)):
        if uniform(stream) < de.rate or i == forced:
            child[i] = clip(base[i] + de.step * (a[i] - b[i]), box, i)
