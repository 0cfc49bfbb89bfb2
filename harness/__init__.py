"""Benchmark and diagnose multi-objective evolutionary algorithms. See docs/reference/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from moeadiag.core.version import __version__ as __version__

if TYPE_CHECKING:
    from moeadiag.algorithms.base import Algorithm as Algorithm
    from moeadiag.algorithms.parameters import Parameter as Parameter
    from moeadiag.commands.check import check_problem as check_problem
    from moeadiag.commands.race import race as race
    from moeadiag.commands.recommend import recommend as recommend
    from moeadiag.commands.reevaluate import reevaluate as reevaluate
    from moeadiag.commands.run import run as run
    from moeadiag.commands.solve import solve as solve
    from moeadiag.core.errors import InputError as InputError
    from moeadiag.core.errors import RunError as RunError
    from moeadiag.problems.interface.problem import Problem as Problem
    from moeadiag.problems.interface.records import Objective as Objective
    from moeadiag.problems.interface.records import Variable as Variable
    from moeadiag.problems.registry import get_problem as get_problem
    from moeadiag.results.loading import Results as Results
    from moeadiag.results.loading import load as load
    from moeadiag.search.conformance import check_algorithm as check_algorithm
    from moeadiag.study import Study as Study

# Each name is imported on first use, so that `moeadiag --help` and workers start quickly.
_HOMES = {
    "Algorithm": "algorithms.base",
    "InputError": "core.errors",
    "Objective": "problems.interface.records",
    "Parameter": "algorithms.parameters",
    "Problem": "problems.interface.problem",
    "Results": "results.loading",
    "RunError": "core.errors",
    "Study": "study",
    "Variable": "problems.interface.records",
    "check_algorithm": "search.conformance",
    "check_problem": "commands.check",
    "get_problem": "problems.registry",
    "load": "results.loading",
    "race": "commands.race",
    "recommend": "commands.recommend",
    "reevaluate": "commands.reevaluate",
    "run": "commands.run",
    "solve": "commands.solve",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'moeadiag' has no attribute {name!r}")
    return getattr(importlib.import_module(f"moeadiag.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
