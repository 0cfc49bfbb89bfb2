"""A library's kinds of decision as our variables, and back."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.function import answer_row
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.problems.own.libraries.common import distinct


class Decision:
    """One of a library's decisions, which may take several of our variables."""

    def __init__(self, name: str, variables: list[Variable]) -> None:
        self.name, self.variables = name, variables

    def value(self, held: list[float]) -> Any:
        """What the model is given, for this decision's part of a row."""
        raise NotImplementedError


class Number(Decision):
    def __init__(self, name: str, lower: float, upper: float, integer: bool = False) -> None:
        super().__init__(name, [Variable(name, lower, upper, integer=integer)])

    def value(self, held: list[float]) -> float:
        return int(held[0]) if self.variables[0].integer else held[0]


class Bits(Decision):
    def __init__(self, name: str, count: int) -> None:
        names = [name] if count == 1 else [f"{name}[{bit}]" for bit in range(count)]
        super().__init__(name, [Variable(each, 0, 1, integer=True) for each in names])

    def value(self, held: list[float]) -> list[bool]:
        return [bool(bit) for bit in held]


class OneOf(Decision):
    """Numbers and words stand for themselves. Any other objects are known by their labels."""

    def __init__(self, name: str, options: Sequence[Any], labels: Sequence[Any] = ()) -> None:
        shown, variable = list(labels or options), None
        with contextlib.suppress(InputError):
            variable = Variable.choice(name, shown)
        if variable is None:
            shown = _labels(shown)
            variable = Variable.choice(name, shown)
        super().__init__(name, [variable])
        by_label = dict(zip(shown, options, strict=True))
        self._options = [by_label[choice] for choice in variable.choices]

    def value(self, held: list[float]) -> Any:
        return self._options[self.variables[0].position(held[0])]


class Keys(Decision):
    """A permutation or subset as random keys (Bean, 1994): the elements of least key, in order."""

    def __init__(self, name: str, elements: Sequence[Any], size: int | None = None) -> None:
        super().__init__(name, [Variable(f"{name}[{each}]", 0, 1) for each in _labels(elements)])
        self._elements, self._size = list(elements), size

    def value(self, held: list[float]) -> list[Any]:
        order = sorted(range(len(held)), key=held.__getitem__)
        return [self._elements[position] for position in order[: self._size]]


def variables_of(decisions: Sequence[Decision]) -> list[Variable]:
    return [variable for decision in decisions for variable in decision.variables]


def values_of(decisions: Sequence[Decision], row: Floats) -> list[Any]:
    held, start, values = row.tolist(), 0, []
    for decision in decisions:
        end = start + len(decision.variables)
        values.append(decision.value(held[start:end]))
        start = end
    return values


class DecodedProblem(Problem):
    """A model that takes one design at a time, in its library's own values."""

    vectorized = False

    def __init__(
        self,
        name: str,
        decisions: Sequence[Decision],
        objectives: Sequence[Objective],
        constraints: Sequence[str],
    ) -> None:
        """A library may use one name twice. Here the later use gets a number."""
        variables = variables_of(decisions)
        names = distinct(
            [*(each.name for each in objectives), *constraints], [v.name for v in variables]
        )
        renamed = [Objective(new, old.sense) for new, old in zip(names, objectives, strict=False)]
        super().__init__(name, variables, renamed, names[len(objectives) :])
        self._decisions = list(decisions)

    def decode(self, x: ArrayLike) -> list[dict[str, Any]]:
        """Each row as the model gets it, with permutations and subsets in place of their keys."""
        names = [decision.name for decision in self._decisions]
        rows = (values_of(self._decisions, row) for row in self.decision_rows(x))
        return [dict(zip(names, values, strict=True)) for values in rows]

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> tuple[Floats, Floats]:
        objectives = np.empty((len(x), len(self.objectives)))
        constraints = np.empty((len(x), len(self.constraints)))
        for row, held in enumerate(x):
            values, limits = self._answer(values_of(self._decisions, held), rng)
            objectives[row] = answer_row(self.name, "objectives", values, len(self.objectives))
            constraints[row] = answer_row(self.name, "constraints", limits, len(self.constraints))
        return objectives, constraints

    def _answer(self, values: list[Any], rng: np.random.Generator) -> tuple[Any, Any]:
        """Objectives in their natural sign, and constraints that hold at 0 or below."""
        raise NotImplementedError


def _labels(elements: Sequence[Any]) -> list[str]:
    """Distinct words that are the same in every process, which an address is not."""
    texts = (" ".join(str(getattr(each, "__name__", each)).split()) for each in elements)
    return distinct(
        [
            text if text and text.isprintable() and " at 0x" not in text else f"option {position}"
            for position, text in enumerate(texts)
        ]
    )
