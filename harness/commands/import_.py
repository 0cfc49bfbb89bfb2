"""`import`: a results folder from other tools' runs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from moeadiag.commands._file_options import (
    Constraints,
    Feasible,
    Log,
    Maximize,
    Objectives,
    Parts,
    Rules,
    RunColumns,
    Variables,
    columns_of,
    epsilons_of,
    text_option,
)
from moeadiag.exchange.columns import parse_names
from moeadiag.exchange.import_options import ImportOptions
from moeadiag.exchange.importing import import_runs


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Run files, archives or folders.")
    ],
    out: Annotated[Path, text_option("DIR", "A new results folder, or one to add to.")],
    epsilons: Annotated[
        str | None, text_option("E1,E2", "One an objective, for a new problem.")
    ] = None,
    problem: Annotated[str | None, text_option("LABEL", "Default: from the files.")] = None,
    algorithm: Annotated[
        str | None, text_option("LABEL", "Default: from the files' names.")
    ] = None,
    objectives: Objectives = None,
    variables: Variables = None,
    constraints: Constraints = None,
    maximize: Maximize = None,
    negated: Annotated[
        str | None, text_option("NAMES", "Maximised objectives that the files hold negated.")
    ] = None,
    feasible: Feasible = None,
    parts: Parts = None,
    runs: RunColumns = None,
    log: Log = None,
    parameters: Annotated[
        list[str] | None, text_option("[LABEL=]FILE", "An algorithm's parameter description.")
    ] = None,
    samples: Annotated[
        list[str] | None, text_option("[LABEL=]FILE", "Its parameter samples.")
    ] = None,
    evaluations: Annotated[
        int | None, text_option("N", "The budget. Default: from the files.")
    ] = None,
    snapshot_every: Annotated[
        int | None, text_option("N", "The counts to align on. Default: from the files.")
    ] = None,
    frequency: Annotated[
        int | None, text_option("N", "Evaluations between snapshots that state no NFE.")
    ] = None,
    entry_per_sample: Annotated[
        bool, typer.Option("--entry-per-sample", help="Each entry is one sample's final set.")
    ] = False,
    keep_counts: Annotated[
        bool, typer.Option("--keep-counts", help="Store snapshots at the files' own counts.")
    ] = False,
    rules: Rules = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace an earlier import of these algorithms.")
    ] = False,
) -> None:

    options = ImportOptions(
        columns=columns_of(
            variables,
            objectives,
            constraints,
            maximize,
            feasible,
            problem=problem,
            parts=parts,
            runs=runs,
            log=log,
        ),
        problem=problem,
        algorithm=algorithm,
        epsilons=epsilons_of(epsilons),
        negated=parse_names(negated),
        evaluations=evaluations,
        snapshot_every=snapshot_every,
        frequency=frequency,
        entry_per_sample=entry_per_sample,
        keep_counts=keep_counts,
        parameters=parameters or (),
        samples=samples or (),
        rules=rules,
        replace=replace,
    )
    done = import_runs(paths, out, options)
    print(done.account.text(), file=sys.stderr)
    for label, count in done.runs.items():
        print(f"{label} on {done.problem}: {count:,} run(s), {done.written[label]:,} of them new")
    print("Budget {:,}, with a snapshot every {:,} evaluations.".format(*done.grid))
    print(f"Results: {out}")
