"""Finds a problem by name. A built-in problem is one line here."""

import contextlib
import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.interface.function import required_arguments
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own.user_code import is_user_reference, load_object


class Entry(NamedTuple):
    factory: str
    """`module:callable` below this package. The options are its keyword parameters."""
    summary: str
    file_options: tuple[str, ...] = ()
    """Options whose text is a path, which a study file gives relative to itself."""


_COULEE_FILES = ("inflows", "prices", "schedules")

BUILT_IN = {
    "sfpuc": Entry("systems.sfpuc:Sfpuc", "Hydropower financial risk", ("scenarios",)),
    "nechi": Entry("systems.nechi:Nechi", "Five reservoirs in Colombia", ("data", "oni")),
    "grand-coulee": Entry(
        "systems.grand_coulee:deterministic", "14 days of releases", _COULEE_FILES
    ),
    "grand-coulee-flexible": Entry(
        "systems.grand_coulee:kl_flexible", "Flexible releases", _COULEE_FILES
    ),
    "grand-coulee-flexible-tan": Entry(
        "systems.grand_coulee:kl_flexible_tan", "Flexible releases, kept in bounds", _COULEE_FILES
    ),
    "grand-coulee-robust": Entry(
        "systems.grand_coulee:robust_inflow", "Random inflow", _COULEE_FILES
    ),
    "grand-coulee-robust-flexible": Entry(
        "systems.grand_coulee:robust_flexible", "Random inflow and flexible releases", _COULEE_FILES
    ),
    "grand-coulee-2day": Entry("systems.grand_coulee:two_day", "2 days of releases", _COULEE_FILES),
    "grand-coulee-2day-flexible": Entry(
        "systems.grand_coulee:two_day_flexible", "2 days of release ranges", _COULEE_FILES
    ),
    "quadratic": Entry("systems.grand_coulee:quadratic", "Sum of squares (one objective)"),
    "quadratic-flexible": Entry(
        "systems.grand_coulee:quadratic_flexible", "Sum of squares over ranges"
    ),
    "zdt1-flexible": Entry("systems.grand_coulee:zdt1_flexible", "ZDT1 over ranges"),
    "lower-columbia": Entry(
        "systems.lower_columbia:LowerColumbia", "Four dams: revenue and reliability"
    ),
    "bilevel": Entry("systems.bilevel:Bilevel", "Three dams: revenue and shortage"),
    "lake": Entry("systems.lake:Lake", "Phosphorus releases to a shallow lake", ("inflows",)),
    "external": Entry("own.external:ExternalProgram", "Your own program, by the line protocol"),
    **{f"zdt{k}": Entry(f"systems.zdt:zdt{k}", "Compiled test function") for k in (1, 2, 3, 4, 6)},
    **{f"dtlz{k}": Entry(f"systems.dtlz:dtlz{k}", "Compiled test function") for k in range(1, 8)},
}

# `library:name` is built by `factory(name, **options)`.
LIBRARIES = {name: f"own.libraries.from_{name}:by_name" for name in ("pymoo", "pygmo", "jmetal")}


def get_problem(name: Any, /, **options: Any) -> Problem:
    """A built-in problem, `pymoo:zdt1`, `jmetal:re21`, `model.py:name` or `package.module:name`.

    A library's own object will do too. An EMA Workbench model takes the options of its `optimize`.
    """
    if not isinstance(name, str):
        return _finished(name, "the problem", options)
    return build_problem(name, options, Path.cwd())


def build_problem(name: str, options: Mapping[str, Any], folder: Path) -> Problem:
    """As `get_problem`, with relative paths starting at `folder`."""
    if name in BUILT_IN:
        entry = BUILT_IN[name]
        located = {
            key: folder / value if key in entry.file_options and isinstance(value, str) else value
            for key, value in options.items()
        }
        if "folder" in option_names(name):
            located["folder"] = folder / options.get("folder", "")
        return as_problem(call_with_options(_factory(entry.factory), located), name)
    library, _, member = name.partition(":")
    if library in LIBRARIES:
        return as_problem(_factory(LIBRARIES[library])(member, **options), name)
    if not is_user_reference(name):
        raise unknown_name("problem", name, BUILT_IN)
    found = load_object(name, folder)
    if inspect.isclass(found) or inspect.isfunction(inspect.unwrap(found)):
        with contextlib.chdir(folder):
            return as_problem(_call_user_factory(found, name, options), name)
    return _finished(found, name, options)


def is_ours(name: str | None) -> bool:
    """Our own models declare their noise, and keep no files or state."""
    return name in BUILT_IN and name != "external"


def is_users(name: str) -> bool:
    """Whether building `name` runs the user's own Python."""
    return name not in BUILT_IN and name.partition(":")[0] not in LIBRARIES


def as_problem(candidate: object, name: str) -> Problem:
    """`candidate` itself, or a library's problem behind our interface."""
    if isinstance(candidate, Problem):
        return candidate
    from moeadiag.problems.own.libraries import adapt

    adapted = adapt(candidate)
    if adapted is None:
        raise InputError(
            f"{name} is a {type(candidate).__name__}, not a problem. "
            "Wrap your function with moeadiag.Problem.from_function and name the result."
        )
    return adapted


def option_names(name: str) -> list[str]:
    """The options of a built-in problem."""
    return list(inspect.signature(_factory(BUILT_IN[name].factory)).parameters)


def call_with_options(factory: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """Call `factory`, refusing an option that it does not name."""
    parameters = inspect.signature(factory).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for key in options:
            if key not in parameters:
                raise unknown_name("option", key, parameters)
    return factory(**options)


def _finished(candidate: object, name: str, options: Mapping[str, Any]) -> Problem:
    if not options:
        return as_problem(candidate, name)
    from moeadiag.problems.own.libraries.from_ema import EmaProblem, is_model

    if not is_model(candidate):
        raise InputError(f"{name} is a finished problem and takes no options. Name a function.")
    return as_problem(call_with_options(functools.partial(EmaProblem, candidate), options), name)


def _call_user_factory(factory: Callable[..., Any], name: str, options: Mapping[str, Any]) -> Any:
    missing = [key for key in required_arguments(factory) if key not in options]
    if missing:
        raise InputError(
            f"{name} needs {missing[0]!r}. Give it under options or, if this is the model "
            "itself, wrap it with moeadiag.Problem.from_function and name the result."
        )
    try:
        return call_with_options(factory, options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} raised {type(error).__name__}: {error}") from error


def _factory(reference: str) -> Callable[..., Any]:
    module, _, attribute = reference.partition(":")
    factory: Callable[..., Any] = getattr(
        importlib.import_module(f"moeadiag.problems.{module}"), attribute
    )
    return factory
