"""`merge`: one non-dominated set from other tools' files."""

import sys
from typing import Annotated

import typer

from moeadiag.commands._file_options import (
    Constraints,
    Feasible,
    Files,
    Format,
    Maximize,
    Objectives,
    OneProblem,
    Parts,
    Variables,
    columns_of,
    epsilons_of,
    text_option,
)
from moeadiag.core.errors import InputError
from moeadiag.exchange import merging
from moeadiag.exchange.account import Account


def command(
    files: Files,
    epsilons: Annotated[
        str | None,
        text_option("E1,E2", "One an objective. Default: keep all non-dominated points."),
    ] = None,
    objectives: Objectives = None,
    variables: Variables = None,
    constraints: Constraints = None,
    maximize: Maximize = None,
    feasible: Feasible = None,
    problem: OneProblem = None,
    parts: Parts = None,
    decisions: Annotated[bool, typer.Option("--decisions", help="Print variables too.")] = False,
    form: Format = "csv",
) -> None:
    account = Account()
    columns = columns_of(
        variables, objectives, constraints, maximize, feasible, problem=problem, parts=parts
    )
    merged = merging.merge(files, columns, epsilons_of(epsilons), account)
    print(account.text(), file=sys.stderr)
    if decisions and not merged.variable_names:
        raise InputError("the files show no variables. Name them with --variables.")
    print(merged.text(None if form == "csv" else form, decisions), end="")
