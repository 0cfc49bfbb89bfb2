"""pymoo's problems."""

import functools
import importlib
import inspect
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Objective, Variable, numbered
from moeadiag.problems.own.libraries.common import (
    EQUALITY_TOLERANCE,
    bounded_variables,
    construct,
    is_instance,
    unknown_problem,
)
from moeadiag.problems.own.libraries.decisions import (
    Decision,
    Number,
    OneOf,
    values_of,
    variables_of,
)

_PACKAGES = ("multi", "many", "single", "dynamic.df")


def by_name(name: str, /, **options: Any) -> Problem:
    """One of pymoo's test problems. Its `pareto_front`, which may download, is never called."""
    classes = _class_names()
    if name.lower() not in classes:
        raise unknown_problem("pymoo", name, classes)
    packages = [importlib.import_module(f"pymoo.problems.{each}") for each in _PACKAGES]
    class_name = classes[name.lower()]
    kind = next(getattr(each, class_name) for each in packages if hasattr(each, class_name))
    label = f"pymoo:{name.lower()}"
    built = construct(label, kind, options, _options(kind))
    if "dtlz" in label and built.n_var < built.n_obj:
        raise InputError(f"{label} needs n_var of at least n_obj = {built.n_obj}. Give n_var too.")
    if class_name == "ZDT5":  # it counts bits, yet declares real variables
        built.vtype = int
    return PymooProblem(built, label)


def adapt(candidate: Any) -> Problem | None:
    if is_instance(candidate, "pymoo.core.problem", "Problem"):
        return PymooProblem(candidate, type(candidate).__name__)
    return None


class PymooProblem(Problem):
    """Objectives f1.., then constraints: the inequalities g1.. and the equalities h1.."""

    def __init__(self, original: Any, name: str) -> None:
        self._original = original
        self._named: Mapping[str, Any] | None = getattr(original, "vars", None)
        super().__init__(
            name,
            variables_of(_mixed_decisions(name, self._named))
            if self._named
            else _array_variables(name, original),
            [Objective(each) for each in numbered("f", original.n_obj)],
            numbered("g", original.n_ieq_constr) + numbered("h", original.n_eq_constr),
        )
        # An elementwise problem with a runner of its own spreads a batch over a pool.
        looped = type(original.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
        self.vectorized = not (original.elementwise and looped)

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        original = self._original
        # pymoo reshapes whatever it is given, so the shapes are checked just before it does.
        layers = _layers(original)
        for layer in layers:
            layer._format_dict = functools.partial(_check_then_format, self.name, layer)
        try:
            # Its own evaluator always asks for all three, and its wrappers rely on that.
            out = original.evaluate(
                self._typed(x), return_values_of=["F", "G", "H"], return_as_dictionary=True
            )
        finally:
            for layer in layers:
                vars(layer).pop("_format_dict", None)
        none = np.empty((len(x), 0))
        inequalities = out["G"] if original.n_ieq_constr else none
        equalities = out["H"] if original.n_eq_constr else none
        return out["F"], np.hstack([inequalities, np.abs(equalities) - EQUALITY_TOLERANCE])

    @functools.cached_property
    def _decisions(self) -> list[Decision]:
        """Cached, and so outside the fingerprint."""
        return _mixed_decisions(self.name, self._named or {})

    def _typed(self, x: Floats) -> Any:
        if not self._named:
            return x.astype(self._original.vtype) if self.variables[0].integer else x
        designs = np.empty(len(x), dtype=object)
        for row, held in enumerate(x):
            values = zip(self._named.items(), values_of(self._decisions, held), strict=True)
            designs[row] = {
                key: bool(value) if variable.vtype is bool else value
                for (key, variable), value in values
            }
        return designs


def _layers(original: Any) -> list[Any]:
    """A problem, and those within it if it is one of pymoo's wrappers."""
    inner = vars(original).get("__object__")
    wraps = is_instance(inner, "pymoo.core.problem", "Problem")
    return [original, *_layers(inner)] if wraps else [original]


def _check_then_format(
    name: str, original: Any, out: dict[str, Any], rows: int, wanted: list[str]
) -> Any:
    widths = {"F": original.n_obj, "G": original.n_ieq_constr, "H": original.n_eq_constr}
    for key, width in widths.items():
        value = out.get(key)
        if value is None:
            if width and key in wanted:
                raise InputError(f"{name} did not set out[{key!r}].")
            continue
        shape = np.shape(np.column_stack(value) if isinstance(value, list) and value else value)
        if [n for n in shape if n != 1] != [n for n in (rows, width) if n != 1]:
            raise InputError(
                f"{name} set out[{key!r}] to shape {shape} where {(rows, width)} was "
                "expected: a row for each decision vector, and a column for each value."
            )
    return type(original)._format_dict(original, out, rows, wanted)


def _array_variables(name: str, original: Any) -> list[Variable]:
    if original.n_var < 1:
        raise InputError(f"{name} must say how many variables it has. Give it n_var.")
    kind = np.dtype(original.vtype).kind if isinstance(original.vtype, type) else "f"
    lower, upper = original.xl, original.xu
    if kind == "b":
        lower, upper = np.zeros(original.n_var), np.ones(original.n_var)
    return bounded_variables(name, lower, upper, [kind in "biu"] * original.n_var)


def _mixed_decisions(name: str, named: Mapping[str, Any]) -> list[Decision]:
    decisions: list[Decision] = []
    for key, variable in named.items():
        if getattr(variable, "options", None) is not None:
            decisions.append(OneOf(str(key), list(variable.options)))
        elif getattr(variable, "vtype", None) in (float, int, bool):
            lower, upper = (0, 1) if variable.vtype is bool else variable.bounds
            decisions.append(Number(str(key), lower, upper, variable.vtype is not float))
        else:
            raise InputError(
                f"{name}: {key!r} is a {type(variable).__name__}. Use Real, Integer, Binary, or "
                "Choice with options."
            )
    return decisions


def _class_names() -> dict[str, str]:
    """pymoo keeps its table of names inside a function, so it is read from the source."""
    source = inspect.getsource(importlib.import_module("pymoo.problems").get_problem)
    return dict(re.findall(r'^\s+"(\S+)": (\w+),$', source, re.MULTILINE))


def _options(kind: type) -> list[str]:
    """The keywords that reach a test problem's own code. pymoo drops any others in silence."""
    names: list[str] = []
    for ancestor in kind.__mro__:
        if not ancestor.__module__.startswith("pymoo.problems"):
            break
        if "__init__" in vars(ancestor):
            _, *parameters = inspect.signature(vars(ancestor)["__init__"]).parameters.values()
            names += [p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
            if not any(p.kind is p.VAR_KEYWORD for p in parameters):
                break
    return list(dict.fromkeys(names))
