"""`reproduce`: a paper's own procedure."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moeadiag.core.errors import InputError, unknown_name

if TYPE_CHECKING:
    from moeadiag.core.arrays import Floats
    from moeadiag.problems.interface.problem import Problem

# The procedure of these two papers is a sweep of algorithms, which `run` does.
_STUDY_FILES = {"sfpuc": "studies/thesis-as-run.toml", "nechi": "studies/nechi.toml"}


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="lower-columbia, bilevel, grand-coulee (that whole study), "
            "or one of its problems, such as grand-coulee-robust.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: results/reproduce/NAME.")
    ] = None,
) -> None:
    if name in _STUDY_FILES:
        raise InputError(
            f"the {name} paper's procedure is a sweep. Use `moeadiag run {_STUDY_FILES[name]}`."
        )
    from moeadiag.analysis.papers import bilevel, grand_coulee, lower_columbia
    from moeadiag.analysis.papers.reproduction import Reproduction

    procedures: dict[str, Callable[[], Reproduction]] = {
        "lower-columbia": lower_columbia.reproduce,
        "bilevel": bilevel.reproduce,
    }
    known = [*procedures, *grand_coulee.EXPERIMENTS]
    if name not in known:
        raise unknown_name("paper or problem", name, known)
    folder = out or Path("results", "reproduce", name)
    if any(place.is_file() for place in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies inside one. Give --out a folder.")
    folder.mkdir(parents=True, exist_ok=True)  # so that a refusal comes before the work

    result = procedures[name]() if name in procedures else grand_coulee.reproduce(name, _nsga2)
    written = result.write(folder)
    typer.echo(f"{result.summary()}\n\nWrote {len(written)} files:")
    for path in written:
        typer.echo(path)


def _nsga2(problem: "Problem", evaluations: int) -> "Floats":
    from moeadiag.commands.solve import solve

    return solve(problem, "nsga2", evaluations, seed=1, population_size=100).decisions
