"""`metrics`: scores other tools' files."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from moeadiag.analysis.indicators import REFERENCE_POINT
from moeadiag.commands._file_options import (
    Constraints,
    Feasible,
    Files,
    Format,
    Maximize,
    Objectives,
    Rules,
    Variables,
    columns_of,
    epsilons_of,
    text_option,
)
from moeadiag.core.errors import InputError
from moeadiag.core.files import csv_text, write_whole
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
    form: Format = "csv",
    out: Annotated[Path | None, text_option("DIR", "Write a file here for each FILE.")] = None,
) -> None:
    if scored == (reference is not None):
        raise InputError("give --reference FILE to score sets, or --scored to read metrics files.")
    if form != "csv" and len(files) > 1 and out is None:
        raise InputError(f"--format {form} holds one file's scores. Name a folder with --out.")
    suffix = ".metrics.csv" if form == "csv" else ".metrics"
    targets = [out / f"{file.stem}{suffix}" for file in files] if out else []
    taken = {path.resolve() for path in (*files, reference) if path}
    for target in targets:
        if target.resolve() in taken:
            raise InputError(f"{target} would replace an input or another result. Rename one.")
        taken.add(target.resolve())

    usual_point = 1.0 if rules else REFERENCE_POINT
    if reference is None:
        if epsilons or rules or clip or reference_point is not None:
            raise InputError("--scored converts scores and cannot change how they were measured.")
        tables = [stored_scores(file) for file in files]
    else:
        tables = measure(
            files,
            reference,
            columns_of(variables, objectives, constraints, maximize, feasible),
            epsilons=epsilons_of(epsilons),
            reference_point=usual_point if reference_point is None else reference_point,
            clip=clip or rules == "v2",
        )
    parts = tables if out else [pd.concat(tables)]
    texts = [csv_text(part) if form == "csv" else metrics_text(part, form) for part in parts]
    if not out:
        print(texts[0], end="")
    for target, text in zip(targets, texts, strict=False):
        write_whole(target, text)
