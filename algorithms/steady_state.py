"""Algorithms that take one point at a time, and so can share a compiled loop with a model."""

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.resumable import Resumable
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.compiled import CompiledModel


class SteadyState(Algorithm, Resumable):
    def run_compiled(
        self, compiled: CompiledModel, noise: Floats, signs: Floats, evaluated: Points
    ) -> None:
        """Ask, evaluate and tell once for each row of `evaluated`, and leave the points there.

        The result is identical to that of separate calls.
        """
        raise NotImplementedError
