"""Problems in pygmo's form."""

import inspect
import re
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.optional import require
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Objective, numbered
from moeadiag.problems.own.libraries.common import (
    EQUALITY_TOLERANCE,
    bounded_variables,
    construct,
    is_instance,
    unknown_problem,
)
from moeadiag.problems.own.libraries.from_pywr import recorded_objectives
from moeadiag.problems.own.libraries.naming import Column

# pygmo's suites of several objectives. Their compiled constructors show no signature.
_OPTIONS = {
    "zdt": ("prob_id", "param"),
    "dtlz": ("prob_id", "dim", "fdim", "alpha"),
    "wfg": ("prob_id", "dim_dvs", "dim_obj", "dim_k"),
    "cec2009": ("prob_id", "is_constrained", "dim"),
}


def by_name(name: str, /, **options: Any) -> Problem:
    """One of pygmo's suites. `zdt3` is short for `zdt` with `prob_id = 3`."""
    short = re.fullmatch(r"(zdt|dtlz|wfg)(\d)", name.lower())
    suite = short[1] if short else name.lower()
    if suite not in _OPTIONS:
        raise unknown_problem("pygmo", name, _OPTIONS)
    label = f"pygmo:{name.lower()}"
    if short and options.setdefault("prob_id", int(short[2])) != int(short[2]):
        raise InputError(f"{label} already says which problem it is. Leave out prob_id.")
    pygmo = require("pygmo", label)
    built = construct(label, getattr(pygmo, suite), options, _OPTIONS[suite])
    return PygmoProblem(pygmo.problem(built), label)


def adapt(candidate: Any) -> Problem | None:
    pygmo = sys.modules.get("pygmo")
    if hasattr(candidate, "fitness") and hasattr(candidate, "get_bounds"):
        if inspect.isclass(candidate):
            candidate = construct(candidate.__name__, candidate, {}, ())
        return PygmoProblem(candidate, _label(candidate))
    if pygmo and type(candidate).__module__.startswith("pygmo"):
        try:
            wrapped = pygmo.problem(candidate)
        except (NotImplementedError, TypeError):  # an algorithm or a population, say
            return None
        return PygmoProblem(wrapped, _label(wrapped))
    return None


class PygmoProblem(Problem):
    """A `pygmo.problem`, or a user's class in pygmo's form, which needs no pygmo to run."""

    def __init__(self, original: Any, name: str) -> None:
        self._original = original
        lower, upper = original.get_bounds()
        reals = len(lower) - self._ask("get_nix", 0)  # the integers come last
        equalities, inequalities = self._ask("get_nec", 0), self._ask("get_nic", 0)
        super().__init__(
            name,
            bounded_variables(name, lower, upper, [i >= reals for i in range(len(lower))]),
            [Objective(each) for each in numbered("f", self._ask("get_nobj", 1))],
            numbered("h", equalities) + numbered("g", inequalities),
        )
        self._equalities = np.arange(len(self.constraints)) < equalities
        own = np.asarray(getattr(original, "c_tol", 0.0), dtype=float)
        self._tolerances = np.where(self._equalities & (own == 0), EQUALITY_TOLERANCE, own)
        self.vectorized = self._ask("has_batch_fitness", hasattr(original, "batch_fitness"))

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        split, width = len(self.objectives), len(self.objectives) + len(self.constraints)
        if self.vectorized:
            flat = self._flat(self._original.batch_fitness(x.ravel()), len(x) * width)
            values = flat.reshape(len(x), width)
        else:
            rows = [self._flat(self._original.fitness(row), width) for row in x]
            values = np.array(rows).reshape(len(x), width)
        limits = values[:, split:]
        return values[:, :split], np.where(self._equalities, abs(limits), limits) - self._tolerances

    @property
    def columns(self) -> list[Column] | None:
        """What Pywr's wrapper knows. Unless a study names them, they stay f1, f2, ... as stored."""
        if not (wrapper := self._pywr_wrapper()):
            return None
        return [Column(each, each.sense == "max") for each in recorded_objectives(wrapper)]

    @property
    def in_declared_order(self) -> bool:
        return not self._pywr_wrapper()

    def _pywr_wrapper(self) -> Any:
        original = self._original
        inner = original.extract(object) if is_instance(original, "pygmo", "problem") else original
        return inner if is_instance(inner, "pywr.optimisation", "BaseOptimisationWrapper") else None

    def _ask(self, method: str, default: Any) -> Any:
        return getattr(self._original, method)() if hasattr(self._original, method) else default

    def _flat(self, returned: Any, count: int) -> Floats:
        if np.shape(returned) != (count,):
            raise InputError(
                f"{self.name} returned a fitness of shape {np.shape(returned)} where {(count,)} "
                "was expected. Check get_nobj, get_nec and get_nic."
            )
        return np.asarray(returned, dtype=float)


def _label(original: Any) -> str:
    given = str(original.get_name()) if hasattr(original, "get_name") else type(original).__name__
    # pygmo names a nameless class by its repr.
    return re.sub(r"^<class '(?:.*\.)?(\w+)'>$", r"\1", given)
