"""Rhodium's models, and the Platypus problems that it makes of them."""

import importlib
from typing import Any

from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own.libraries.common import Held, is_instance
from moeadiag.problems.own.libraries.decisions import Decision, OneOf
from moeadiag.problems.own.libraries.from_platypus import (
    PlatypusProblem,
    decision_for,
    objectives_of,
)


def adapt(candidate: Any) -> Problem | None:
    if is_instance(candidate, "rhodium.model", "Model"):
        if not len(candidate.levers):
            raise InputError("the Rhodium model has no levers to search. Set model.levers.")
        candidate = importlib.import_module("rhodium.optimization")._to_problem(candidate)[0]
    elif not is_instance(candidate, "platypus", "Problem"):
        return None
    model: Any = getattr(candidate.function, "keywords", {}).get("model")
    if (
        not is_instance(model, "rhodium.model", "Model")
        or "levers" not in candidate.function.keywords
    ):
        return None
    name = getattr(model.function, "__name__", "")
    responses = [r.name for r in model.responses if r.dir in (r.MINIMIZE, r.MAXIMIZE)]
    return PlatypusProblem(
        name if name.isidentifier() else "model",
        Held(candidate, candidate),
        [decision for lever in model.levers for decision in _decisions(lever)],
        objectives_of(candidate, responses),
        [
            each.expr if isinstance(each.expr, str) else f"g{number}"
            for number, each in enumerate(model.constraints, start=1)
        ],
    )


def _decisions(lever: Any) -> list[Decision]:
    if is_instance(lever, "rhodium.model", "CategoricalLever"):  # Rhodium wants the position
        return [OneOf(lever.name, range(len(lever.categories)), lever.categories)]
    kinds = lever.to_variables()
    return [
        decision_for(lever.name if len(kinds) == 1 else f"{lever.name}[{i}]", kind)
        for i, kind in enumerate(kinds)
    ]
