"""Options of the commands that read other tools' files."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from moeadiag.commands._options import number_list
from moeadiag.exchange.columns import Columns, parse_names, parse_part


def text_option(metavar: str, meaning: str) -> object:
    return typer.Option(metavar=metavar, help=meaning)


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Result, runtime, set, CSV or xlsx files.")
]
Objectives = Annotated[str | None, text_option("N|NAMES", "The objective columns.")]
Variables = Annotated[str | None, text_option("N|NAMES", "The variable columns, before them.")]
Constraints = Annotated[str | None, text_option("N|NAMES", "The constraint columns, after them.")]
Maximize = Annotated[
    str | None,
    text_option("NAMES", "Objectives, by name or number, whose values are to be maximised."),
]
Feasible = Annotated[
    Literal["zero", "nonpositive"] | None,
    typer.Option(help="Which constraint values hold. Default: zero, as in Borg."),
]
Format = Annotated[
    Literal["csv", "v2", "v5"],
    typer.Option("--format", help="CSV, or the file of MOEA Framework 2.x or 5.x."),
]
Rules = Annotated[
    Literal["v2", "v5"] | None,
    typer.Option(help="Score as MOEA Framework 2.x or 5.x does."),
]


def epsilons_of(text: str | None) -> list[float] | None:
    return None if text is None else number_list("--epsilons", text)


def columns_of(
    variables: str | None,
    objectives: str | None,
    constraints: str | None,
    maximize: str | None,
    feasible: Literal["zero", "nonpositive"] | None,
) -> Columns:

    return Columns(
        parse_part("--variables", variables),
        parse_part("--objectives", objectives),
        parse_part("--constraints", constraints),
        parse_names(maximize),
        feasible,
    )
