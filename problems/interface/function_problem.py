"""A problem whose model is a user's function."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.decisions import shown_columns, shown_values
from moeadiag.problems.interface.function import (
    answer_row,
    as_constraints,
    as_objectives,
    check_keywords,
    split_answer,
    store_plain,
    takes_rng,
)
from moeadiag.problems.interface.problem import Failed, Inputs, Problem
from moeadiag.problems.interface.variables import as_variables


class FunctionProblem(Problem):
    """See `Problem.from_function`."""

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: Any,
        objectives: Any,
        constraints: Sequence[str],
        vectorized: bool,
        uncertain: Mapping[str, ArrayLike] | None,
        name: str | None,
    ) -> None:
        if not callable(function):
            raise InputError(f"the model must be a function, not {function!r}.")
        super().__init__(
            name or str(getattr(function, "__name__", "model")),
            as_variables(bounds),
            as_objectives(objectives),
            as_constraints(constraints),
            uncertain=uncertain,
        )
        self._function = function
        self.vectorized = vectorized
        self.stochastic = takes_rng(function)

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        if self.vectorized:
            return self._split(self._call(x, self._keywords(rng, inputs)))
        return self._each_row(x, self._keywords(rng, inputs))

    def _evaluate_each(
        self, x: Floats, rng: np.random.Generator, failed: Failed
    ) -> tuple[Floats, Floats]:
        if self.vectorized or self.uncertain:  # each call needs inputs of its own
            return super()._evaluate_each(x, rng, failed)
        return self._each_row(
            self.decision_rows(x), {"rng": rng} if self.stochastic else {}, failed
        )

    def _keywords(self, rng: np.random.Generator, inputs: Inputs) -> dict[str, Any]:
        keywords: dict[str, Any] = {key: value.copy()[()] for key, value in inputs.items()}
        if self.stochastic:
            keywords["rng"] = rng
        return keywords

    def _each_row(
        self, x: Floats, keywords: dict[str, Any], failed: Failed | None = None
    ) -> tuple[Floats, Floats]:
        objectives = np.empty((len(x), len(self.objectives)))
        constraints = np.zeros((len(x), len(self.constraints)))
        for row in range(len(x)):
            try:
                returned = self._call(x[row], keywords)
                if not self.constraints:
                    stored = store_plain(returned, objectives, row)
                else:
                    stored = (
                        type(returned) is tuple
                        and len(returned) == 2
                        and store_plain(returned[0], objectives, row)
                        and store_plain(returned[1], constraints, row)
                    )
                if not stored:
                    objectives[row], constraints[row] = self._read(returned)
            except Exception as error:
                if failed is None:
                    raise
                objectives[row], constraints[row] = np.nan, 0
                failed(row, error)
        return objectives, constraints

    def _read(self, returned: Any) -> tuple[Any, Any]:
        if isinstance(returned, float) and not math.isfinite(returned):  # "this point failed"
            return returned, returned
        values, limits = self._split(returned)
        return (
            answer_row(self.name, "objectives", values, len(self.objectives)),
            answer_row(self.name, "constraints", limits, len(self.constraints))
            if self.constraints
            else 0,
        )

    def _call(self, x: Floats, keywords: dict[str, Any]) -> Any:
        """With words, the array is one of objects: `x[1] == "pvc"` must not be quietly false."""
        if self._has_words:
            columns = shown_columns(self.variables, x).values()
            x = np.array(list(columns), dtype=object).T.reshape(x.shape)
        return self._function(x, **keywords)

    @cached_property
    def _has_words(self) -> bool:
        return any(variable.words for variable in self.variables)

    def _split(self, returned: Any) -> tuple[Any, Any]:
        return split_answer(returned, self.name, self.objectives, self.constraints)


class NamedFunctionProblem(FunctionProblem):
    """Passes each variable as a keyword: a plain value, or a column if `vectorized`."""

    def __init__(self, *description: Any) -> None:
        super().__init__(*description)
        others = [*self.uncertain, *(["rng"] if self.stochastic else [])]
        check_keywords(self._function, self.name, [v.name for v in self.variables], others)

    def _call(self, x: Floats, keywords: dict[str, Any]) -> Any:
        shown = shown_columns if self.vectorized else shown_values
        return self._function(**shown(self.variables, x), **keywords)
