"""`list`: the problems and algorithms on offer."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moeadiag.commands._printing import print_table
from moeadiag.core.errors import unknown_name

if TYPE_CHECKING:
    from moeadiag.algorithms.parameters import Parameter


def command(
    kind: Annotated[str, typer.Argument(help="problems or algorithms")],
    name: Annotated[str | None, typer.Argument(help="Show this one in detail.")] = None,
    problem: Annotated[
        str, typer.Option(help="The problem for which to give an algorithm's ranges.")
    ] = "sfpuc",
) -> None:
    if kind == "problems":
        _describe_problem(name) if name else _list_problems()
    elif kind == "algorithms":
        _list_algorithms(name, problem)
    else:
        raise unknown_name("list", kind, ["problems", "algorithms"])


def parameter_row(parameter: Parameter) -> tuple[str, str, str, str]:
    """Its name, default, swept range and meaning."""

    def shown(value: object) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value).lower()

    swept = " to ".join(map(shown, parameter.range or ())) or ", ".join(
        map(shown, parameter.choices or ())
    )
    return parameter.name, shown(parameter.default), swept or "fixed", parameter.meaning


def _list_problems() -> None:
    from moeadiag.problems.registry import BUILT_IN, option_names

    rows = [
        (name, entry.summary, ", ".join(option_names(name))) for name, entry in BUILT_IN.items()
    ]
    print_table(("name", "what", "options"), rows)
    print("\nAlso: pymoo:NAME, pygmo:NAME, jmetal:NAME, model.py:name and package.module:name.")


def _describe_problem(name: str) -> None:
    from moeadiag.problems.registry import get_problem

    problem = get_problem(name)
    objectives = [(o.name, o.sense, str(o.epsilon or ""), o.unit) for o in problem.objectives]
    print_table(("objective", "sense", "epsilon", "unit"), objectives)
    print()
    if any(variable.discrete for variable in problem.variables):
        values = [(v.name, v.allowed, v.unit) for v in problem.variables]
        print_table(("variable", "values", "unit"), values)
    else:
        variables = [(v.name, f"{v.lower:g}", f"{v.upper:g}", v.unit) for v in problem.variables]
        print_table(("variable", "lower", "upper", "unit"), variables)
    print(f"\nConstraints: {', '.join(problem.constraints) or 'none'}")


def _list_algorithms(only: str | None, problem: str) -> None:
    from moeadiag.algorithms.registry import ALGORITHMS, find_algorithm
    from moeadiag.problems.registry import get_problem
    from moeadiag.search.space import search_space

    space = search_space(get_problem(problem), budget=10_000)
    print(f"Defaults and ranges are for {problem}.")
    for name in [only] if only else ALGORITHMS:
        kind = find_algorithm(name, Path.cwd())
        reason = kind.declines(space)
        print(f"\n{name}" + (f" (declined: {reason})" if reason else ""))
        rows = [("", *parameter_row(parameter)) for parameter in kind.parameters(space)]
        if rows:
            print_table(("", "parameter", "default", "swept over", "meaning"), rows)
