"""Options of the commands that read other tools' files."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from moeadiag.commands._options import number_list
from moeadiag.exchange.columns import Columns, parse_names, parse_part


def text_option(metavar: str, meaning: str) -> object:
    return typer.Option(metavar=metavar, help=meaning)


Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Result, runtime or set files, tables, archives."),
]
Objectives = Annotated[
    str | None,
    text_option("N|NAMES", "The objective columns: a count, names, or positions such as 2,3."),
]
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
Parts = Annotated[
    Literal["runs", "snapshots", "one"] | None,
    typer.Option(help="What a file's blocks, or numbered files, are. Default: as the form has it."),
]
RunColumns = Annotated[
    str | None, text_option("NAMES", "The columns that tell runs apart. Default: seed, run, etc.")
]
Log = Annotated[
    bool | None,
    typer.Option("--log/--no-log", help="Whether a table has a row an evaluation, or snapshots."),
]
OneProblem = Annotated[str | None, text_option("LABEL", "Pick one, in a file of several problems.")]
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
    *,
    problem: str | None = None,
    parts: Literal["runs", "snapshots", "one"] | None = None,
    runs: str | None = None,
    log: bool | None = None,
) -> Columns:
    return Columns(
        parse_part("--variables", variables),
        parse_part("--objectives", objectives),
        parse_part("--constraints", constraints),
        parse_names(maximize),
        feasible,
        problem=problem,
        parts=parts,
        runs=parse_names(runs),
        log=log,
    )
