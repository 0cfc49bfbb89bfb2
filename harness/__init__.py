"""Benchmark and diagnose multi-objective evolutionary algorithms. See docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from moeadiag.algorithms.base import Algorithm as Algorithm
    from moeadiag.algorithms.parameters import Parameter as Parameter
    from moeadiag.conformance import check_algorithm as check_algorithm
    from moeadiag.pipeline import run as run
    from moeadiag.problems.base import Problem as Problem
    from moeadiag.problems.errors import InputError as InputError
    from moeadiag.problems.errors import RunError as RunError
    from moeadiag.problems.records import Objective as Objective
    from moeadiag.problems.records import Variable as Variable
    from moeadiag.problems.registry import get_problem as get_problem
    from moeadiag.recommendation import recommend as recommend
    from moeadiag.reevaluation import reevaluate as reevaluate
    from moeadiag.results import Results as Results
    from moeadiag.results import load as load
    from moeadiag.solving import solve as solve
    from moeadiag.study import Study as Study

__version__ = "0.1.0"

# Each name is imported on first use, so that `moeadiag --help` and workers start quickly.
_HOMES = {
    "Algorithm": "algorithms.base",
    "InputError": "problems.errors",
    "Objective": "problems.records",
    "Parameter": "algorithms.parameters",
    "Problem": "problems.base",
    "Results": "results",
    "RunError": "problems.errors",
    "Study": "study",
    "Variable": "problems.records",
    "check_algorithm": "conformance",
    "get_problem": "problems.registry",
    "load": "results",
    "recommend": "recommendation",
    "reevaluate": "reevaluation",
    "run": "pipeline",
    "solve": "solving",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'moeadiag' has no attribute {name!r}")
    return getattr(importlib.import_module(f"moeadiag.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
