"""Pywr's optimisation wrappers. They negate maximised recorders, and keep no names."""

import os
import sys
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Objective, signs
from moeadiag.problems.own.libraries.common import Held, is_instance
from moeadiag.problems.own.libraries.decisions import Decision, Number
from moeadiag.problems.own.libraries.from_platypus import PlatypusProblem
from moeadiag.problems.own.libraries.naming import Column
from moeadiag.problems.own.working_files import WORKER_VARIABLE

_ACCIDENTS = ("uid", "run_stats", "problem")


def adapt(candidate: Any) -> Problem | None:
    if is_instance(candidate, "platypus", "Problem"):
        candidate = getattr(candidate, "wrapper", None)
    wrapped = is_instance(candidate, "pywr.optimisation.platypus", "PlatypusWrapper")
    return PywrProblem(candidate) if wrapped else None


def recorded_objectives(wrapper: Any) -> list[Objective]:
    """In the wrapper's order, which is not that of the model's file."""
    return [
        Objective(recorder.name, "min" if recorder.is_objective == "minimise" else "max")
        for recorder in wrapper.model_objectives
    ]


class PywrProblem(PlatypusProblem):
    in_declared_order = False

    def __init__(self, wrapper: Any) -> None:
        file = wrapper.pywr_model_json
        on_disk = isinstance(file, str | Path) and os.path.isfile(file)  # noqa: PTH113 (long JSON)
        state = {key: value for key, value in vars(wrapper).items() if key not in _ACCIDENTS}
        super().__init__(
            Path(file).stem if on_disk else "pywr",
            Held(wrapper.problem, (type(wrapper), state)),
            [decision for each in wrapper.model_variables for decision in _decisions(each)],
            recorded_objectives(wrapper),
            [name for recorder in wrapper.model_constraints for name in _limits(recorder)],
        )
        self._signs = signs(self.objectives)
        self.data_files = (Path(file).resolve(),) if on_disk else ()
        if WORKER_VARIABLE in os.environ:  # each run loads the model anew, and Pywr keeps them all
            cache = sys.modules["pywr.optimisation"].MODEL_CACHE
            weakref.finalize(wrapper, cache.pop, wrapper.uid, None)

    @property
    def columns(self) -> list[Column]:
        return [Column(o, o.sense == "max", o.sense == "max") for o in self.objectives]

    def _answer(self, values: list[Any], rng: np.random.Generator) -> tuple[Any, Any]:
        objectives, constraints = super()._answer(values, rng)
        return self._signs * objectives + 0.0, constraints


def _decisions(parameter: Any) -> list[Decision]:
    """Pywr declares its integers to Platypus as reals, and rounds them."""
    ends: list[tuple[float, float, bool]] = []
    if parameter.double_size:
        lower, upper = parameter.get_double_lower_bounds(), parameter.get_double_upper_bounds()
        ends += [(lower[i], upper[i], False) for i in range(parameter.double_size)]
    if parameter.integer_size:
        lower, upper = parameter.get_integer_lower_bounds(), parameter.get_integer_upper_bounds()
        ends += [(lower[i], upper[i], True) for i in range(parameter.integer_size)]
    return [
        Number(parameter.name if len(ends) == 1 else f"{parameter.name}[{i}]", *each)
        for i, each in enumerate(ends)
    ]


def _limits(recorder: Any) -> list[str]:
    if recorder.is_double_bounded_constraint:
        return [f"{recorder.name}_lower", f"{recorder.name}_upper"]
    return [recorder.name]
