"""pymoo's and pygmo's problems behind our interface. Neither library is imported until needed."""

import importlib
import inspect
import re
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Objective, Variable

EQUALITY_TOLERANCE = 1e-4
"""An equality h = 0 becomes the constraint |h| - tolerance <= 0. This is pymoo's own tolerance."""
NO_PYGMO = "pygmo is not installed. pip has it for Linux only; elsewhere, use conda-forge."

_PYMOO_PACKAGES = ("multi", "many", "single", "dynamic.df")
# pygmo's suites of several objectives. Their compiled constructors show no signature.
_PYGMO_OPTIONS = {
    "zdt": ("prob_id", "param"),
    "dtlz": ("prob_id", "dim", "fdim", "alpha"),
    "wfg": ("prob_id", "dim_dvs", "dim_obj", "dim_k"),
    "cec2009": ("prob_id", "is_constrained", "dim"),
}


def pymoo_by_name(name: str, /, **options: Any) -> Problem:
    """One of pymoo's test problems. Its `pareto_front`, which may download, is never called."""
    classes = _pymoo_class_names()
    if name.lower() not in classes:
        raise _unknown_problem("pymoo", name, classes)
    packages = [importlib.import_module(f"pymoo.problems.{each}") for each in _PYMOO_PACKAGES]
    class_name = classes[name.lower()]
    kind = next(getattr(each, class_name) for each in packages if hasattr(each, class_name))
    label = f"pymoo:{name.lower()}"
    built = _construct(label, kind, options, _pymoo_options(kind))
    if "dtlz" in label and built.n_var < built.n_obj:
        raise InputError(f"{label} needs n_var of at least n_obj = {built.n_obj}. Give n_var too.")
    if class_name == "ZDT5":  # it counts bits, yet declares real variables
        built.vtype = int
    return PymooProblem(built, label)


def pygmo_by_name(name: str, /, **options: Any) -> Problem:
    """One of pygmo's suites. `zdt3` is short for `zdt` with `prob_id = 3`."""
    short = re.fullmatch(r"(zdt|dtlz|wfg)(\d)", name.lower())
    suite = short[1] if short else name.lower()
    if suite not in _PYGMO_OPTIONS:
        raise _unknown_problem("pygmo", name, _PYGMO_OPTIONS)
    label = f"pygmo:{name.lower()}"
    if short and options.setdefault("prob_id", int(short[2])) != int(short[2]):
        raise InputError(f"{label} already says which problem it is. Leave out prob_id.")
    try:
        pygmo = importlib.import_module("pygmo")
    except ImportError as error:
        raise InputError(f"{label}: {NO_PYGMO}") from error
    built = _construct(label, getattr(pygmo, suite), options, _PYGMO_OPTIONS[suite])
    return PygmoProblem(pygmo.problem(built), label)


def adapt(candidate: object) -> Problem | None:
    """A pymoo or pygmo problem as one of ours, or None for anything else."""
    # Nothing can come from a library that has not been imported.
    pymoo, pygmo = sys.modules.get("pymoo.core.problem"), sys.modules.get("pygmo")
    if pymoo and isinstance(candidate, pymoo.Problem):
        return PymooProblem(candidate, type(candidate).__name__)
    if hasattr(candidate, "fitness") and hasattr(candidate, "get_bounds"):
        if inspect.isclass(candidate):
            candidate = _construct(candidate.__name__, candidate, {}, ())
        return PygmoProblem(candidate, _pygmo_label(candidate))
    if pygmo and type(candidate).__module__.startswith("pygmo"):
        try:
            wrapped = pygmo.problem(candidate)
        except (NotImplementedError, TypeError):  # an algorithm or a population, say
            return None
        return PygmoProblem(wrapped, _pygmo_label(wrapped))
    return None


class PymooProblem(Problem):
    """Objectives f1.., then constraints: the inequalities g1.. and the equalities h1.."""

    def __init__(self, original: Any, name: str) -> None:
        self._original = original
        self._named: Mapping[str, Any] | None = getattr(original, "vars", None)
        super().__init__(
            name,
            _mixed_variables(name, self._named)
            if self._named
            else _array_variables(name, original),
            [Objective(each) for each in _numbered("f", original.n_obj)],
            _numbered("g", original.n_ieq_constr) + _numbered("h", original.n_eq_constr),
        )
        # An elementwise problem with a runner of its own spreads a batch over a pool.
        looped = type(original.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
        self.vectorized = not (original.elementwise and looped)

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        original = self._original
        # pymoo reshapes whatever it is given, so the shapes are checked just before it does.
        original._format_dict = self._check_then_format
        try:
            out = original.evaluate(self._typed(x), return_as_dictionary=True)
        finally:
            del original._format_dict
        none = np.empty((len(x), 0))
        inequalities = out["G"] if original.n_ieq_constr else none
        equalities = out["H"] if original.n_eq_constr else none
        return out["F"], np.hstack([inequalities, np.abs(equalities) - EQUALITY_TOLERANCE])

    def _typed(self, x: Floats) -> Any:
        if self._named:
            kinds = {key: variable.vtype for key, variable in self._named.items()}
            return [
                {key: kinds[key](value) for key, value in zip(kinds, row, strict=True)} for row in x
            ]
        return x.astype(self._original.vtype) if self.variables[0].integer else x

    def _check_then_format(self, out: dict[str, Any], rows: int, wanted: list[str]) -> Any:
        original = self._original
        widths = {"F": original.n_obj, "G": original.n_ieq_constr, "H": original.n_eq_constr}
        for key, width in widths.items():
            value = out.get(key)
            if value is None:
                if key in wanted:
                    raise InputError(f"{self.name} did not set out[{key!r}].")
                continue
            shape = np.shape(np.column_stack(value) if isinstance(value, list) and value else value)
            if [n for n in shape if n != 1] != [n for n in (rows, width) if n != 1]:
                raise InputError(
                    f"{self.name} set out[{key!r}] to shape {shape} where {(rows, width)} was "
                    "expected: a row for each decision vector, and a column for each value."
                )
        return type(original)._format_dict(original, out, rows, wanted)


class PygmoProblem(Problem):
    """A `pygmo.problem`, or a user's class in pygmo's form, which needs no pygmo to run."""

    def __init__(self, original: Any, name: str) -> None:
        self._original = original
        lower, upper = original.get_bounds()
        reals = len(lower) - self._ask("get_nix", 0)  # the integers come last
        equalities, inequalities = self._ask("get_nec", 0), self._ask("get_nic", 0)
        super().__init__(
            name,
            _variables(name, lower, upper, [i >= reals for i in range(len(lower))]),
            [Objective(each) for each in _numbered("f", self._ask("get_nobj", 1))],
            _numbered("h", equalities) + _numbered("g", inequalities),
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

    def _ask(self, method: str, default: Any) -> Any:
        return getattr(self._original, method)() if hasattr(self._original, method) else default

    def _flat(self, returned: Any, count: int) -> Floats:
        if np.shape(returned) != (count,):
            raise InputError(
                f"{self.name} returned a fitness of shape {np.shape(returned)} where {(count,)} "
                "was expected. Check get_nobj, get_nec and get_nic."
            )
        return np.asarray(returned, dtype=float)


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]


def _variables(name: str, lower: Any, upper: Any, integer: list[bool]) -> list[Variable]:
    if np.shape(lower) != (len(integer),) or np.shape(upper) != (len(integer),):
        raise InputError(f"{name} needs a lower and an upper bound for each of its variables.")
    return [
        Variable(f"x{i}", float(lower[i]), float(upper[i]), integer=whole)
        for i, whole in enumerate(integer)
    ]


def _array_variables(name: str, original: Any) -> list[Variable]:
    if original.n_var < 1:
        raise InputError(f"{name} must say how many variables it has. Give it n_var.")
    kind = np.dtype(original.vtype).kind if isinstance(original.vtype, type) else "f"
    lower, upper = original.xl, original.xu
    if kind == "b":
        lower, upper = np.zeros(original.n_var), np.ones(original.n_var)
    return _variables(name, lower, upper, [kind in "biu"] * original.n_var)


def _mixed_variables(name: str, named: Mapping[str, Any]) -> list[Variable]:
    variables = []
    for key, variable in named.items():
        if variable.vtype not in (float, int, bool):
            raise InputError(
                f"{name}: {key!r} is a {type(variable).__name__}, which has no order to search "
                "along. Use Real, Integer or Binary."
            )
        lower, upper = (0, 1) if variable.vtype is bool else variable.bounds
        variables.append(Variable(key, lower, upper, integer=variable.vtype is not float))
    return variables


def _pygmo_label(original: Any) -> str:
    given = str(original.get_name()) if hasattr(original, "get_name") else type(original).__name__
    # pygmo names a nameless class by its repr.
    return re.sub(r"^<class '(?:.*\.)?(\w+)'>$", r"\1", given)


def _pymoo_class_names() -> dict[str, str]:
    """pymoo keeps its table of names inside a function, so it is read from the source."""
    source = inspect.getsource(importlib.import_module("pymoo.problems").get_problem)
    return dict(re.findall(r'^\s+"(\S+)": (\w+),$', source, re.MULTILINE))


def _pymoo_options(kind: type) -> list[str]:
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


def _construct(
    label: str, kind: Callable[..., Any], options: Mapping[str, Any], known: Collection[str]
) -> Any:
    for key in options:
        if key not in known:
            raise InputError(f"{label}: {unknown_name('option', key, known)}")
    try:
        return kind(**options)
    except Exception as error:
        # pygmo puts its C++ source location first, and for a wrong type, every overload after.
        cause = str(error).rpartition("what: ")[2].strip().partition("\n")[0]
        cause = re.sub(r" The following argument types.*", "", cause) or type(error).__name__
        raise InputError(
            f"{label} cannot be built with options {dict(options)}: {cause}"
        ) from error


def _unknown_problem(library: str, name: str, known: Collection[str]) -> InputError:
    error = unknown_name(f"{library} problem", name, known)
    if len(str(error)) > 200:
        return InputError(f"unknown {library} problem {name!r}. Try zdt1, dtlz2, wfg4 or osy.")
    return error
