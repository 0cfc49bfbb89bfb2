"""jMetalPy's problems, and its suites by name."""

import copy
import importlib
import inspect
import math
import random
from typing import Any

import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.core.optional import require
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Objective, numbered
from moeadiag.problems.own.libraries.common import (
    Held,
    construct,
    is_instance,
    unknown_problem,
)
from moeadiag.problems.own.libraries.decisions import Bits, Decision, DecodedProblem, Keys, Number
from moeadiag.problems.own.libraries.naming import Column

_SUITES = (
    "re",
    "rwa",
    "constrained",
    "unconstrained",
    "zdt",
    "dtlz",
    "wfg",
    "uf",
    "lz09",
    "lircmop",
)
_SOLUTIONS = "jmetal.core.solution"


def by_name(name: str, /, **options: Any) -> Problem:
    label = f"jmetal:{name.lower()}"
    require("jmetal", label)
    classes = _suite_classes()
    if name.lower() not in classes:
        raise unknown_problem("jMetalPy", name, classes, "re21, re37, re61 or zdt1")
    kind = classes[name.lower()]
    known = [key for key in inspect.signature(kind).parameters if key != "rng"]
    return JMetalProblem(construct(label, kind, options, known), label)


def adapt(candidate: Any) -> Problem | None:
    if is_instance(candidate, "jmetal.core.problem", "Problem"):
        return JMetalProblem(candidate, type(candidate).__name__)
    return None


class JMetalProblem(DecodedProblem):
    """jMetalPy minimises whatever it is given, so an objective marked MAXIMIZE arrives negated.

    Its constraints hold at 0 or above.
    """

    def __init__(self, original: Any, name: str) -> None:
        # RE91 draws its last four variables itself, from an unseeded generator unless given one.
        self.stochastic = is_instance(original, "jmetal.problem.multiobjective.re", "RE91")
        if self.stochastic:
            original = copy.copy(original)
            original.random = original.rng = None
            original.lower_bound = [0.0 if math.isinf(x) else x for x in original.lower_bound]
            original.upper_bound = [0.0 if math.isinf(x) else x for x in original.upper_bound]
        template = _any_solution(original, name)
        decisions: list[Decision] = []
        for part in _parts(template):
            decisions += _decisions(part, len(decisions), name)
        count = len(template.objectives)
        labels = _listed(original, "labels", count) or numbered("f", count)
        directions = _listed(original, "directions", count) or [original.MINIMIZE] * count
        self._negated = [direction == original.MAXIMIZE for direction in directions]
        super().__init__(
            name,
            decisions,
            [
                Objective(str(label), "max" if negated else "min")
                for label, negated in zip(labels, self._negated, strict=True)
            ],
            numbered("g", len(template.constraints)),
        )
        self._original, self._template = original, Held(template, "a random solution")

    @property
    def columns(self) -> list[Column]:
        return [Column(o, n, n) for o, n in zip(self.objectives, self._negated, strict=True)]

    def _answer(self, values: list[Any], rng: np.random.Generator) -> tuple[Any, Any]:
        solution = copy.copy(self._template.value)
        for part in _parts(solution):
            values = _filled(part, values)
        original = self._original
        if self.stochastic:
            original = copy.copy(original)
            original.rng = rng
        returned = original.evaluate(solution)
        solution = returned if hasattr(returned, "objectives") else solution
        pairs = zip(solution.objectives, self._negated, strict=True)
        objectives = [0.0 - value if negated else value for value, negated in pairs]
        return objectives, [0.0 - value for value in solution.constraints]


def _suite_classes() -> dict[str, type]:
    modules = [importlib.import_module(f"jmetal.problem.multiobjective.{each}") for each in _SUITES]
    return {
        name.lower(): kind
        for module in modules
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if kind.__module__ == module.__name__
        and hasattr(kind, "create_solution")
        and not inspect.isabstract(kind)
    }


def _any_solution(original: Any, name: str) -> Any:
    """Only a solution shows the variables' kinds. Making one must not move the user's streams."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        return original.create_solution()
    except Exception as error:
        raise InputError(
            f"{name}.create_solution raised {type(error).__name__}: {error}"
        ) from error
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def _listed(original: Any, attribute: str, count: int) -> list[Any]:
    """The library's own problems use `obj_labels`, and its base class `labels`."""
    found = (list(getattr(original, key, ())) for key in (f"obj_{attribute}", attribute))
    return next((each for each in found if len(each) == count), [])


def _parts(solution: Any) -> list[Any]:
    if is_instance(solution, _SOLUTIONS, "CompositeSolution"):
        return [part for each in solution.variables for part in _parts(each)]
    return [solution]


def _decisions(part: Any, first: int, name: str) -> list[Decision]:
    if is_instance(part, _SOLUTIONS, "PermutationSolution"):
        return [Keys(f"x{first}", range(len(part.variables)))]
    if is_instance(part, _SOLUTIONS, "BinarySolution"):
        return [Bits(f"x{first}", len(part.variables))]
    integer = is_instance(part, _SOLUTIONS, "IntegerSolution")
    if not (integer or is_instance(part, _SOLUTIONS, "FloatSolution")):
        raise InputError(
            f"{name} makes a {type(part).__name__}. Use float, integer, binary or permutation "
            "solutions, or a composite of them."
        )
    ends = zip(part.lower_bound, part.upper_bound, strict=True)
    return [Number(f"x{i}", low, high, integer) for i, (low, high) in enumerate(ends, start=first)]


def _filled(part: Any, values: list[Any]) -> list[Any]:
    """Gives `part` its values, and returns those that are left."""
    if hasattr(part, "lower_bound"):
        part.variables = values[: len(part.lower_bound)]
        return values[len(part.lower_bound) :]
    part.variables = values[0]
    return values[1:]
