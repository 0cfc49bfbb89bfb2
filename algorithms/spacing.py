"""Lets an algorithm that knows only real numbers search among choices."""

from collections.abc import Mapping

import numpy as np

from moeadiag.algorithms.base import Algorithm, Evaluate, SearchSpace
from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats


def start_search(
    kind: type[Algorithm], space: SearchSpace, settings: Settings, rng: np.random.Generator
) -> Algorithm:
    """The algorithm, ready to run. Use this in place of calling the class."""
    if not space.levels or kind._spaces_choices:
        return kind(space, settings, rng)
    # Under the algorithm's own name, which messages about its mistakes give.
    named: type[_EvenlySpaced] = type(kind.__name__, (_EvenlySpaced,), {})
    return named(kind(space.evenly_spaced(), settings, rng), space)


class _EvenlySpaced(Algorithm):
    """The search sees positions. Among 1, 10 and 1,000, rounding would hardly ever give 1."""

    def __init__(self, search: Algorithm, space: SearchSpace) -> None:
        super().__init__(space, search.settings, search.rng)
        self._search = search

    def advance(self, evaluate: Evaluate) -> None:
        def at_values(asked: Floats) -> Points:
            positions = np.array(asked, dtype=float)
            if positions.ndim != 2 or positions.shape[1] != self.space.n_variables:
                return evaluate(positions)  # which refuses it
            values = self.space.values(positions)
            points = evaluate(values)
            replaced = (points.decisions != values).any(axis=1)  # by known designs
            positions[replaced] = self.space.positions(points.decisions[replaced])
            return points._replace(decisions=positions)

        self._search.advance(at_values)

    def result(self) -> Points:
        held = self._search.result()
        if not isinstance(held, Points):
            return held  # for the runner to refuse
        return held._replace(decisions=self.space.values(held.decisions))

    def diagnostics(self) -> Mapping[str, float]:
        return self._search.diagnostics()

    def close(self) -> None:
        self._search.close()
