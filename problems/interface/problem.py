"""The one interface behind every problem."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.interface.decisions import (
    nearest_choices,
    shown_columns,
    shown_values,
    with_words_as_positions,
)
from moeadiag.problems.interface.display import problem_html
from moeadiag.problems.interface.function import (
    Failed,
    Rows,
    Shape,
    as_constraints,
    as_objectives,
    check_keywords,
    each_row,
    split_answer,
    takes_rng,
)
from moeadiag.problems.interface.records import (
    MAX_VARIABLES,
    Evaluation,
    Objective,
    Sense,
    Variable,
    check_name,
)
from moeadiag.problems.interface.variables import as_variables

if TYPE_CHECKING:
    from moeadiag.problems.interface.compiled import CompiledModel

MAX_OBJECTIVES = 30

Inputs = Mapping[str, Floats]


class Problem:
    """Named variables, objectives and constraints, and a batch `evaluate`.

    A subclass passes its description to `__init__` and implements `compute`.
    """

    stochastic = False
    """True if `compute` draws from its generator."""
    vectorized = True
    """False if a batch is no faster than its rows, so that the runner may pass them singly."""
    reference_point: float | None = None
    """The hypervolume's reference point on normalised objectives, if 1.1 does not suit."""
    requirement: str | None = None
    """What a decision maker would ask for, such as `min_revenue >= 0.9 * adjusted_revenue`."""
    data_files: tuple[Path, ...] = ()
    """The files that the problem was built from. A study refuses to resume if one changes."""
    compiled: CompiledModel | None = None
    """The model as a kernel that steady-state algorithms can call without leaving compiled code."""

    def __init__(
        self,
        name: str,
        variables: Sequence[Variable],
        objectives: Sequence[Objective],
        constraints: Sequence[str] = (),
        *,
        uncertain: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """`uncertain` holds the nominal values of the inputs that `evaluate` can override."""
        self.name = name
        self.variables = tuple(variables)
        self.objectives = tuple(objectives)
        self.constraints = tuple(constraints)
        self.uncertain = {
            key: np.asarray(value, dtype=float) for key, value in (uncertain or {}).items()
        }
        self._check_description()
        self.bounds: Floats = np.array([(v.lower, v.upper) for v in self.variables])
        self._integers = np.flatnonzero([variable.integer for variable in self.variables])

    @staticmethod
    def from_function(
        function: Callable[..., Any],
        bounds: Sequence[Any] | Mapping[str, Any] | Floats,
        objectives: Mapping[str, Sense] | Sequence[Objective | str],
        *,
        constraints: Sequence[str] = (),
        epsilons: Sequence[float] | None = None,
        vectorized: bool = False,
        uncertain: Mapping[str, ArrayLike] | None = None,
        name: str | None = None,
        named: bool = False,
    ) -> Problem:
        """A problem from a function of one decision vector, or of a batch if `vectorized`.

        The function returns the objectives or, where `constraints` are named, the pair
        (objectives, constraints). It is passed `rng` if it has a parameter of that name, and
        each of the `uncertain` inputs as a keyword. If `named`, so is each variable.
        """
        kind = NamedFunctionProblem if named else FunctionProblem
        problem = kind(function, bounds, objectives, constraints, vectorized, uncertain, name)
        return problem if epsilons is None else problem.with_epsilons(epsilons)

    @property
    def epsilons(self) -> Floats | None:
        """One for each objective, or None unless every objective has one."""
        values = [objective.epsilon for objective in self.objectives]
        return None if None in values else np.array(values, dtype=float)

    def with_epsilons(self, epsilons: Sequence[float] | Floats) -> Self:
        """The same problem with other epsilons."""
        if np.ndim(epsilons) != 1 or len(epsilons) != len(self.objectives):
            raise InputError(
                f"epsilons has {np.size(epsilons)} value(s) for {len(self.objectives)} objectives "
                f"({', '.join(o.name for o in self.objectives)}). Give a list with one for each."
            )
        changed = copy.copy(self)
        changed.objectives = tuple(
            replace(objective, epsilon=epsilon)
            for objective, epsilon in zip(self.objectives, epsilons, strict=True)
        )
        return changed

    def evaluate(
        self,
        x: ArrayLike,
        rng: np.random.Generator | None = None,
        *,
        inputs: Mapping[str, ArrayLike] | None = None,
    ) -> Evaluation:
        """Objectives, in their natural sign, and constraints for each row of `x`.

        A single vector counts as one row. `inputs` overrides uncertain inputs for all rows.
        """
        decisions = self.decision_rows(x)
        if rng is None:
            rng = np.random.default_rng() if self.stochastic else _UNUSED_GENERATOR
        overridden = self._override(inputs) if inputs else self.uncertain
        objectives, constraints = self.compute(decisions, rng, overridden)
        rows = len(decisions)
        return Evaluation(
            self._checked("objectives", objectives, (rows, len(self.objectives))),
            self._checked("constraints", constraints, (rows, len(self.constraints))),
        )

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        """The model itself: (objectives, constraints or None) for a checked, private batch."""
        raise NotImplementedError(f"{type(self).__name__} must implement compute().")

    def known_front(self) -> Floats | None:
        """Points on the true Pareto front, in natural sign, if it can be computed."""
        return None

    def reevaluation(self) -> Problem | None:
        """The same problem on a larger or independent sample, if it has one."""
        return None

    def close(self) -> None:
        """Release whatever evaluating has opened. The problem can be evaluated again after."""

    def decision_rows(self, x: ArrayLike) -> Floats:
        """A private (rows, variables) copy of `x`, with integers rounded and the nearest choices.

        A word may be given as itself. The copy holds its position. Columns that bear the
        variables' names are taken by name.
        """
        if not (isinstance(x, np.ndarray) and x.dtype == float):
            named = {v.name for v in self.variables} <= set(getattr(x, "keys", tuple)())
            x = with_words_as_positions(self.variables, x) if named or self._with_choices else x
        try:
            decisions = np.array(x, dtype=float, order="C", ndmin=2)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: decisions must be an array of numbers.") from error
        if decisions.ndim != 2 or decisions.shape[1] != len(self.variables):
            raise InputError(
                f"{self.name} takes decisions of shape (n, {len(self.variables)}), "
                f"not {np.shape(x)}."
            )
        for alike, columns in self._with_choices:
            decisions[:, columns] = nearest_choices(alike, decisions[:, columns])
        if len(self._integers):
            lower, upper = self.bounds[self._integers].T
            decisions[:, self._integers] = np.rint(decisions[:, self._integers]).clip(lower, upper)
        return decisions

    @cached_property
    def _with_choices(self) -> list[tuple[list[Variable], Ints]]:
        """The variables that share each list of choices, and their columns."""
        groups: dict[object, list[int]] = {}
        for i, variable in enumerate(self.variables):
            if variable.choices:
                groups.setdefault(variable.choices, []).append(i)
        return [([self.variables[i] for i in each], np.array(each)) for each in groups.values()]

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name}: {len(self.variables)} variables, "
            f"{len(self.objectives)} objectives, {len(self.constraints)} constraints>"
        )

    def _repr_html_(self) -> str:
        return problem_html(self.name, self.variables, self.objectives, self.constraints)

    def _evaluate_each(
        self, rows: Rows, f: Floats, g: Floats, rng: np.random.Generator, failed: Failed
    ) -> None:
        """Each private row alone. One that raises is NaN, and goes to `failed`, which may raise."""
        for row, x in rows:
            try:
                f[row : row + 1], g[row : row + 1] = self.evaluate(x, rng)
            except Exception as error:
                f[row], g[row] = np.nan, 0
                failed(row, error)

    def _check_description(self) -> None:
        for kind, count, limit in (
            ("variables", len(self.variables), MAX_VARIABLES),
            ("objectives", len(self.objectives), MAX_OBJECTIVES),
        ):
            if not 1 <= count <= limit:
                raise InputError(f"{self.name} has {count:,} {kind}; give from 1 to {limit:,}.")
        for constraint in self.constraints:
            check_name("constraint", constraint)
        names = [v.name for v in self.variables] + [o.name for o in self.objectives]
        name, uses = Counter([*names, *self.constraints]).most_common(1)[0]
        if uses > 1:
            raise InputError(f"{self.name} uses the name {name!r} twice. Rename one.")

    def _override(self, inputs: Mapping[str, ArrayLike]) -> Inputs:
        merged = dict(self.uncertain)
        for key, value in inputs.items():
            if key not in merged:
                raise unknown_name("uncertain input", key, merged)
            merged[key] = np.asarray(value, dtype=float)
            if merged[key].shape != self.uncertain[key].shape:
                raise InputError(
                    f"input {key!r} must have shape {self.uncertain[key].shape}, "
                    f"not {merged[key].shape}."
                )
        return merged

    def _checked(self, kind: str, values: ArrayLike | None, shape: tuple[int, int]) -> Floats:
        if values is None and shape[1] == 0:
            return np.empty(shape)
        try:
            array = np.asarray(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.name} must return its {kind} as numbers of shape {shape}: {error}"
            ) from error
        if array.shape == shape:
            return array
        if shape[1] == 1 and array.shape == shape[:1]:
            return array[:, None]
        raise InputError(
            f"{self.name} returned {kind} of shape {array.shape} where {shape} was expected: "
            "a row for each decision vector, and a column for each name."
        )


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
        f, g = np.empty((len(x), len(self.objectives))), np.empty((len(x), len(self.constraints)))
        each_row(self._bound(self._keywords(rng, inputs)), self._shape, enumerate(x), f, g)
        return f, g

    def _evaluate_each(
        self, rows: Rows, f: Floats, g: Floats, rng: np.random.Generator, failed: Failed
    ) -> None:
        if self.vectorized or self.uncertain:  # each call needs inputs of its own
            return super()._evaluate_each(rows, f, g, rng, failed)
        call = self._bound({"rng": rng} if self.stochastic else {})
        return each_row(call, self._shape, rows, f, g, failed)

    def _bound(self, keywords: dict[str, Any]) -> Callable[[Floats], Any]:
        if self._has_words or type(self)._call is not FunctionProblem._call:
            return partial(self._call, keywords=keywords)
        return partial(self._function, **keywords) if keywords else self._function

    def _keywords(self, rng: np.random.Generator, inputs: Inputs) -> dict[str, Any]:
        keywords: dict[str, Any] = {key: value.copy()[()] for key, value in inputs.items()}
        if self.stochastic:
            keywords["rng"] = rng
        return keywords

    def _call(self, x: Floats, keywords: dict[str, Any]) -> Any:
        """With words, the array is one of objects: `x[1] == "pvc"` must not be quietly false."""
        if self._has_words:
            columns = shown_columns(self.variables, x).values()
            x = np.array(list(columns), dtype=object).T.reshape(x.shape)
        return self._function(x, **keywords)

    @property
    def _shape(self) -> Shape:
        return self.name, self.objectives, self.constraints

    @cached_property
    def _has_words(self) -> bool:
        return any(variable.words for variable in self.variables)

    def _split(self, returned: Any) -> tuple[Any, Any]:
        return split_answer(returned, *self._shape)


class NamedFunctionProblem(FunctionProblem):
    """Passes each variable as a keyword: a plain value, or a column if `vectorized`."""

    def __init__(self, *description: Any) -> None:
        super().__init__(*description)
        others = [*self.uncertain, *(["rng"] if self.stochastic else [])]
        check_keywords(self._function, self.name, [v.name for v in self.variables], others)

    def _call(self, x: Floats, keywords: dict[str, Any]) -> Any:
        shown = shown_columns if self.vectorized else shown_values
        return self._function(**shown(self.variables, x), **keywords)


# Making a generator costs more than many models do, and a deterministic model never draws.
_UNUSED_GENERATOR = np.random.default_rng(0)
