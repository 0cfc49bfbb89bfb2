"""The EMA Workbench's models, searched as its own `optimize` does."""

import copy
import functools
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.interface.function import required_arguments
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Objective
from moeadiag.problems.own.libraries.common import Held, is_instance
from moeadiag.problems.own.libraries.decisions import Decision, DecodedProblem, Number, OneOf
from moeadiag.problems.own.working_files import copy_files, declared_files, setting_up

_FRAMEWORK = "ema_workbench.em_framework"
_OTHER = {"levers": "uncertainties", "uncertainties": "levers"}
_LEFT_BY_A_RUN = (
    *("policy", "constraints_output", "_output_variables"),
    *("_outcomes_output", "_outcome_output", "_constraints_output"),
)


def is_model(candidate: object) -> bool:
    return is_instance(candidate, f"{_FRAMEWORK}.model", "AbstractModel")


def adapt(candidate: Any) -> Problem | None:
    return EmaProblem(candidate) if is_model(candidate) else None


class EmaProblem(DecodedProblem):
    def __init__(
        self,
        model: Any,
        /,
        searchover: str = "levers",
        reference: Mapping[str, Any] | None = None,
        constraints: Sequence[Any] | None = None,
    ) -> None:
        """The options are those of the Workbench's `optimize`."""
        if not isinstance(searchover, str) or searchover not in _OTHER:
            raise unknown_name("searchover", searchover, _OTHER)
        searched = list(getattr(model, searchover))
        outcomes = [each for each in model.outcomes if each.kind != each.INFO]
        if not searched or not outcomes:
            raise InputError(
                f"{model.name} needs {searchover} to search, and outcomes whose kind is MINIMIZE "
                "or MAXIMIZE."
            )
        self._limits = _checked_constraints(model, constraints or ())
        super().__init__(
            model.name,
            [_decision(parameter) for parameter in searched],
            [Objective(o.name, "max" if o.kind == o.MAXIMIZE else "min") for o in outcomes],
            [each.name for each in self._limits],
        )
        self._searchover, self._outcomes = searchover, [each.name for each in outcomes]
        self._reference = _checked_reference(model, _OTHER[searchover], reference or {})
        self._model = Held(model, _essence(model))
        if folder := getattr(model, "working_directory", None):
            self.data_files = tuple(declared_files([folder], Path(folder).parent))

    def close(self) -> None:
        if running := vars(self).pop("_running", None):
            model, scratch = running
            try:
                model.cleanup()
            finally:
                if scratch:
                    scratch.cleanup()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_running"}

    @functools.cached_property
    def _running(self) -> tuple[Any, tempfile.TemporaryDirectory[str] | None]:
        """A copy of the model, with a copy of its working directory so that runs cannot clash."""
        model, scratch = copy.copy(self._model.value), None
        model.policy, model._outcomes_output = None, {}
        if folder := getattr(model, "working_directory", None):
            with setting_up(f"{folder} could not be copied"):
                scratch = tempfile.TemporaryDirectory(prefix="moeadiag-")
            copy_files(self.data_files, Path(folder), Path(scratch.name))
            model.working_directory = scratch.name
        return model, scratch

    def _answer(self, values: list[Any], rng: np.random.Generator) -> tuple[Any, Any]:
        from ema_workbench import Policy, Scenario

        model = self._running[0]
        chosen = {each.name: value for each, value in zip(self._decisions, values, strict=True)}
        # A model keeps its last policy unless the next has another name. Unnamed ones all do.
        if self._searchover == "levers":
            model.run_model(Scenario("reference", **self._reference), Policy(**chosen))
        else:
            model.run_model(Scenario(**chosen), Policy("reference", **self._reference))
        outcomes = dict(model.outcomes_output)
        model.reset_model()
        defaults = {p.name: p.default for p in (*model.levers, *model.uncertainties)}
        parameters = defaults | self._reference | chosen
        distances = [_distance(each, parameters, outcomes) for each in self._limits]
        return [outcomes[name] for name in self._outcomes], distances


def _decision(parameter: Any) -> Decision:
    if hasattr(parameter, "categories"):
        values = [category.value for category in parameter.categories]
        names = [category.name for category in parameter.categories]
        return OneOf(parameter.name, values, () if names == list(map(str, values)) else names)
    integer = is_instance(parameter, f"{_FRAMEWORK}.parameters", "IntegerParameter")
    return Number(parameter.name, parameter.lower_bound, parameter.upper_bound, integer)


def _distance(constraint: Any, parameters: Mapping[str, Any], outcomes: Mapping[str, Any]) -> float:
    given = [parameters[name] for name in constraint.parameter_names]
    results = [outcomes[name] for name in constraint.outcome_names]
    try:
        return float(constraint.process([*given, *results]))
    except (AttributeError, IndexError, TypeError):
        if not given:
            raise
    import pandas as pd

    # The Workbench passes each parameter as a column of one row, and some functions rely on it.
    return float(constraint.process([*(pd.Series([value]) for value in given), *results]))


def _checked_constraints(model: Any, constraints: Any) -> list[Any]:
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    if not all(is_instance(each, f"{_FRAMEWORK}.outcomes", "Constraint") for each in listed):
        raise InputError(
            "constraints must be the Workbench's Constraint objects. In the model's file, write "
            "problem = moeadiag.get_problem(model, constraints=[...]), and name that."
        )
    parameters = [each.name for each in (*model.levers, *model.uncertainties)]
    outcomes = [each.name for each in model.outcomes]
    for each in listed:
        for kind, names, known in (
            ("parameter", each.parameter_names, parameters),
            ("outcome", each.outcome_names, outcomes),
        ):
            if unknown := [name for name in names if name not in known]:
                raise InputError(f"constraint {each.name}: {unknown_name(kind, unknown[0], known)}")
    return listed


def _checked_reference(model: Any, fixed: str, reference: Any) -> dict[str, Any]:
    """The Workbench drops a name that it does not know, and fails late for one that is missing."""
    if not isinstance(reference, Mapping):
        raise InputError(f"reference must give values of the {fixed} by name, not {reference!r}.")
    parameters = {each.name: each for each in getattr(model, fixed)}
    for name in reference:
        if name not in parameters:
            raise InputError(
                f"reference: {unknown_name(f'name among the {fixed}', name, parameters)}"
            )
    required = set(required_arguments(getattr(model, "function", None)))
    for name, parameter in parameters.items():
        unset = name not in reference and parameter.default is None
        if unset and required.intersection(parameter.variable_name):
            raise InputError(
                f"{model.name} has no value for {name!r}, one of its {fixed}. Give it a default, "
                f"or give the option reference = {{ {name} = ... }}."
            )
    return dict(reference)


def _essence(model: Any) -> list[Any]:
    """Without the parameters' distributions, which hold the state of the global random stream."""
    parameters = [
        (p.name, p.default, p.variable_name, getattr(p, "multivalue", False))
        for p in (*model.levers, *model.uncertainties)
    ]
    outcomes = [(o.name, o.variable_name, o.function) for o in model.outcomes]
    constants = [(each.name, each.value) for each in model.constants]
    replications = [dict(each) for each in getattr(model, "_replications", ())]
    described = ("_levers", "_uncertainties", "_outcomes", "_constants", "_replications")
    rest = {k: v for k, v in vars(model).items() if k not in (*_LEFT_BY_A_RUN, *described)}
    return [type(model), parameters, outcomes, constants, replications, rest]
