"""Platypus's problems. Rhodium's and Pywr's are built on them."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Objective, numbered
from moeadiag.problems.own.libraries.common import Held, is_instance
from moeadiag.problems.own.libraries.decisions import (
    Bits,
    Decision,
    DecodedProblem,
    Keys,
    Number,
    OneOf,
)

_MAXIMIZE = 1


def adapt(candidate: Any) -> Problem | None:
    if not is_instance(candidate, "platypus", "Problem"):
        return None
    kind, base = type(candidate), sys.modules["platypus"].Problem
    name = getattr(candidate.function, "__name__", "") if kind is base else kind.__name__
    name = name if name.isidentifier() else "model"
    if candidate.function is None and (kind.evaluate, kind.__call__) == (
        base.evaluate,
        base.__call__,
    ):
        raise InputError(f"the Platypus problem {name} has no function. Set problem.function.")
    decisions = [decision_for(f"x{i}", candidate.types[i]) for i in range(candidate.nvars)]
    objectives = objectives_of(candidate, numbered("f", candidate.nobjs))
    constraints = numbered("g", candidate.nconstrs)
    return PlatypusProblem(name, Held(candidate, candidate), decisions, objectives, constraints)


def decision_for(name: str, kind: Any) -> Decision:
    platypus = sys.modules["platypus"]
    if isinstance(kind, platypus.Real | platypus.Integer):
        return Number(name, kind.min_value, kind.max_value, isinstance(kind, platypus.Integer))
    if isinstance(kind, platypus.Binary):
        return Bits(name, kind.nbits)
    if isinstance(kind, platypus.Permutation):
        return Keys(name, kind.elements)
    if isinstance(kind, platypus.Subset):
        if kind.size == 1:
            return OneOf(name, [[element] for element in kind.elements], kind.elements)
        return Keys(name, kind.elements, kind.size)
    found = "has no type" if kind is None else f"is a {type(kind).__name__}"
    raise InputError(
        f"{name} {found}. Set problem.types to Real, Integer, Binary, Permutation or Subset."
    )


def objectives_of(original: Any, names: Sequence[str]) -> list[Objective]:
    directions = (getattr(each, "value", each) for each in original.directions[:])
    return [
        Objective(name, "max" if direction == _MAXIMIZE else "min")
        for name, direction in zip(names, directions, strict=True)
    ]


class PlatypusProblem(DecodedProblem):
    """Feasibility and the total violation are Platypus's own, so an equality is exact."""

    def __init__(
        self,
        name: str,
        original: Held,
        decisions: Sequence[Decision],
        objectives: Sequence[Objective],
        constraints: Sequence[str],
    ) -> None:
        super().__init__(name, decisions, objectives, constraints)
        self._original = original

    def _answer(self, values: list[Any], rng: np.random.Generator) -> tuple[Any, Any]:
        import platypus

        problem = self._original.value
        solution = platypus.Solution(problem)
        for i, value in enumerate(values):
            kind = problem.types[i]
            solution.variables[i] = (
                kind.encode(value) if isinstance(kind, platypus.Integer) else value
            )
        try:
            solution.evaluate()
        except platypus.PlatypusError as error:
            if str(error).startswith("incorrect number"):
                raise InputError(f"{self.name} returned an {error}.") from error
            raise
        objectives = solution.objectives[:]
        if any(value is None for value in objectives):
            raise InputError(f"{self.name} did not set every one of solution.objectives.")
        pairs = zip(problem.constraints[:], solution.constraints[:], strict=True)
        return objectives, [_excess(constraint, value) for constraint, value in pairs]


def _excess(constraint: Any, value: float) -> float:
    """Platypus's violation or, where an inequality holds, minus the room that is left."""
    if math.isnan(value):
        return math.nan
    violation = float(abs(constraint(value)))
    if violation or not str(getattr(constraint, "op", "")).startswith(("<=", ">=", "<", ">")):
        return violation
    limit = getattr(constraint.function, "keywords", {}).get("y", value)
    room = float(abs(value - limit))
    return 0.0 - room if math.isfinite(room) else 0.0
