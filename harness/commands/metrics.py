"""`metrics`: scores other tools' files."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
import typer

from moeadiag.analysis.indicators import REFERENCE_POINT
from moeadiag.commands._file_options import (
    Constraints,
    Feasible,
    Files,
    Format,
    Log,
    Maximize,
    Objectives,
    OneProblem,
    Parts,
    Rules,
    RunColumns,
    Variables,
    columns_of,
    epsilons_of,
    text_option,
)
from moeadiag.core.errors import InputError
from moeadiag.core.files import csv_text, write_whole
from moeadiag.exchange.account import Account
from moeadiag.exchange.measuring import measure
from moeadiag.exchange.metrics_file import metrics_text, stored_scores


def command(
    files: Files,
    reference: Annotated[Path | None, text_option("FILE", "The reference set.")] = None,
    scored: Annotated[
        bool, typer.Option("--scored", help="The files are the Framework's metrics: convert them.")
    ] = False,
    epsilons: Annotated[
        str | None, text_option("E1,E2", "Epsilon-merge each snapshot first.")
    ] = None,
    reference_point: Annotated[
        float | None, text_option("X", "Of the normalised hypervolume. Default: 1.1.")
    ] = None,
    clip: Annotated[
        bool, typer.Option("--clip", help="No hypervolume for beating the reference's best values.")
    ] = False,
    rules: Rules = None,
    objectives: Objectives = None,
    variables: Variables = None,
    constraints: Constraints = None,
    maximize: Maximize = None,
    feasible: Feasible = None,
    parts: Parts = None,
    runs: RunColumns = None,
    log: Log = None,
    problem: OneProblem = None,
    reference_signs: Annotated[
        Literal["natural", "negated"] | None,
        typer.Option(help="How the reference holds maximised objectives. Default: as they show."),
    ] = None,
    form: Format = "csv",
    out: Annotated[Path | None, text_option("DIR", "Write a file here for each FILE.")] = None,
) -> None:
    if scored == (reference is not None):
        raise InputError("give --reference FILE to score sets, or --scored to read metrics files.")
    if form != "csv" and len(files) > 1 and out is None:
        raise InputError(f"--format {form} holds one file's scores. Name a folder with --out.")
    suffix = ".metrics.csv" if form == "csv" else ".metrics"
    targets = {str(file): out / f"{file.stem}{suffix}" for file in files} if out else {}
    taken = {path.resolve() for path in (*files, reference) if path}
    for target in (targets[str(file)] for file in files) if out else ():
        if target.resolve() in taken:
            raise InputError(f"{target} would replace an input or another result. Rename one.")
        taken.add(target.resolve())

    usual_point = 1.0 if rules else REFERENCE_POINT
    if reference is None:
        if epsilons or rules or clip or reference_point is not None:
            raise InputError("--scored converts scores and cannot change how they were measured.")
        tables = [stored_scores(file) for file in files]
        about = f"{len(files):,} file(s) of the Framework's metrics"
        print(f"Read {about}: {sum(map(len, tables)):,} snapshot(s).", file=sys.stderr)
    else:
        columns = columns_of(
            variables,
            objectives,
            constraints,
            maximize,
            feasible,
            problem=problem,
            parts=parts,
            runs=runs,
            log=log,
        )
        account = Account()
        tables = measure(
            files,
            reference,
            replace(columns, keeps_empty=not rules),
            epsilons=epsilons_of(epsilons),
            reference_point=usual_point if reference_point is None else reference_point,
            clip=clip or rules == "v2",
            reference_signs=reference_signs,
            account=account,
        )
        print(account.text(), file=sys.stderr)
    whole = pd.concat(tables)
    # Only a file of several runs has that column.
    columns_first = [name for name in ("file", "run") if name in whole]
    shown = tables if out else [whole[[*columns_first, *whole.columns.drop(columns_first)]]]
    texts = [csv_text(part) if form == "csv" else metrics_text(part, form) for part in shown]
    if not out:
        print(texts[0], end="")
        return
    # Joined islands have one table, under the name of the first.
    names = targets if len(tables) == len(targets) else [table["file"][0] for table in tables]
    for name, text in zip(names, texts, strict=True):
        write_whole(targets[name], text)
