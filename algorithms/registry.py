"""Finds an algorithm by name. A built-in algorithm or an adapter is one line here."""

import importlib
import inspect
from pathlib import Path

from moeadiag.algorithms.base import Algorithm
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.own.user_code import is_user_reference, load_object

# name: `module:class` below this package.
ALGORITHMS = {
    "nsga2": "nsga2:Nsga2",
    "nsga3": "nsga3:Nsga3",
    "moead": "moead:Moead",
    "rvea": "rvea:Rvea",
    "adaptive": "adaptive:Adaptive",
    "random": "random_search:RandomSearch",
    "pymoo:nsga2": "adapters.from_pymoo:Nsga2",
    "pymoo:nsga3": "adapters.from_pymoo:Nsga3",
    "pymoo:moead": "adapters.from_pymoo:Moead",
    "pymoo:rvea": "adapters.from_pymoo:Rvea",
    "pymoo:smsemoa": "adapters.from_pymoo:SmsEmoa",
    "pymoo:agemoea2": "adapters.from_pymoo:AgeMoea2",
    "deap:nsga2": "adapters.from_deap:Nsga2",
    "deap:nsga3": "adapters.from_deap:Nsga3",
    "deap:spea2": "adapters.from_deap:Spea2",
    "pygmo:nsga2": "adapters.from_pygmo:Nsga2",
    "pygmo:moead": "adapters.from_pygmo:Moead",
    "pygmo:nspso": "adapters.from_pygmo:Nspso",
    "platypus:epsnsga2": "adapters.from_platypus:EpsNsga2",
    "platypus:epsmoea": "adapters.from_platypus:EpsMoea",
    "platypus:smpso": "adapters.from_platypus:Smpso",
    "platypus:gde3": "adapters.from_platypus:Gde3",
    "platypus:ibea": "adapters.from_platypus:Ibea",
    "optuna:tpe": "adapters.from_optuna:Tpe",
}
_LIBRARIES = {name.partition(":")[0] for name in ALGORITHMS if ":" in name}


def find_algorithm(name: str | type[Algorithm], folder: Path) -> type[Algorithm]:
    """The class behind a name, or behind `file.py:Name` relative to `folder`."""
    if not isinstance(name, str):
        found = name
    elif name in ALGORITHMS:
        module, _, attribute = ALGORITHMS[name].partition(":")
        found = getattr(importlib.import_module(f"moeadiag.algorithms.{module}"), attribute)
    elif is_user_reference(name) and name.partition(":")[0] not in _LIBRARIES:
        found = load_object(name, folder)
    else:
        raise unknown_name("algorithm", name, ALGORITHMS)
    if not (inspect.isclass(found) and issubclass(found, Algorithm)):
        raise InputError(f"{name} must be a subclass of moeadiag.Algorithm.")
    return found
