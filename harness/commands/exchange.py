"""`metrics`, `merge`, `import` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from moeadiag.commands.options import Folder, Jobs, number_list
from moeadiag.problems.errors import InputError

if TYPE_CHECKING:
    from moeadiag.exchange.columns import Columns


def _text(metavar: str, meaning: str) -> object:
    return typer.Option(metavar=metavar, help=meaning)


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Result, runtime, set, CSV or xlsx files.")
]
Objectives = Annotated[str | None, _text("N|NAMES", "The objective columns.")]
Variables = Annotated[str | None, _text("N|NAMES", "The variable columns, before them.")]
Constraints = Annotated[str | None, _text("N|NAMES", "The constraint columns, after them.")]
Maximize = Annotated[
    str | None, _text("NAMES", "Objectives, by name or number, whose values are to be maximised.")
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


def metrics(
    files: Files,
    reference: Annotated[Path | None, _text("FILE", "The reference set.")] = None,
    scored: Annotated[
        bool, typer.Option("--scored", help="The files are the Framework's metrics: convert them.")
    ] = False,
    epsilons: Annotated[str | None, _text("E1,E2", "Epsilon-merge each snapshot first.")] = None,
    reference_point: Annotated[
        float | None, _text("X", "Of the normalised hypervolume. Default: 1.1.")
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
    out: Annotated[Path | None, _text("DIR", "Write a file here for each FILE.")] = None,
) -> None:
    """Score every snapshot of any files against a reference set."""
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
    import pandas as pd

    from moeadiag.analysis.files import csv_text, write_whole
    from moeadiag.analysis.indicators import REFERENCE_POINT
    from moeadiag.exchange.measuring import measure
    from moeadiag.exchange.metrics_file import metrics_text, stored_scores

    usual_point = 1.0 if rules else REFERENCE_POINT
    if reference is None:
        if epsilons or rules or clip or reference_point is not None:
            raise InputError("--scored converts scores and cannot change how they were measured.")
        tables = [stored_scores(file) for file in files]
    else:
        tables = measure(
            files,
            reference,
            _columns(variables, objectives, constraints, maximize, feasible),
            epsilons=_epsilons(epsilons),
            reference_point=usual_point if reference_point is None else reference_point,
            clip=clip or rules == "v2",
        )
    parts = tables if out else [pd.concat(tables)]
    texts = [csv_text(part) if form == "csv" else metrics_text(part, form) for part in parts]
    if not out:
        print(texts[0], end="")
    for target, text in zip(targets, texts, strict=False):
        write_whole(target, text)


def merge(
    files: Files,
    epsilons: Annotated[
        str | None, _text("E1,E2", "One an objective. Default: keep all non-dominated points.")
    ] = None,
    objectives: Objectives = None,
    variables: Variables = None,
    constraints: Constraints = None,
    maximize: Maximize = None,
    feasible: Feasible = None,
    decisions: Annotated[bool, typer.Option("--decisions", help="Print variables too.")] = False,
    form: Format = "csv",
) -> None:
    """Merge every snapshot of any files into one non-dominated set."""
    from moeadiag.exchange import measuring

    columns = _columns(variables, objectives, constraints, maximize, feasible)
    merged = measuring.merge(files, columns, _epsilons(epsilons))
    if decisions and not merged.variable_names:
        raise InputError("the files show no variables. Name them with --variables.")
    print(merged.text(None if form == "csv" else form, decisions), end="")


def import_(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Run files or folders.")],
    out: Annotated[Path, _text("DIR", "A new results folder, or one to add to.")],
    epsilons: Annotated[str | None, _text("E1,E2", "One an objective, for a new problem.")] = None,
    problem: Annotated[str | None, _text("LABEL", "Default: from the files.")] = None,
    algorithm: Annotated[str | None, _text("LABEL", "Default: from the files' names.")] = None,
    objectives: Objectives = None,
    variables: Variables = None,
    constraints: Constraints = None,
    maximize: Maximize = None,
    negated: Annotated[
        str | None, _text("NAMES", "Maximised objectives that the files hold negated.")
    ] = None,
    feasible: Feasible = None,
    parameters: Annotated[
        list[str] | None, _text("[LABEL=]FILE", "An algorithm's parameter description.")
    ] = None,
    samples: Annotated[list[str] | None, _text("[LABEL=]FILE", "Its parameter samples.")] = None,
    evaluations: Annotated[int | None, _text("N", "The budget. Default: from the files.")] = None,
    snapshot_every: Annotated[
        int | None, _text("N", "The counts to align on. Default: from the files.")
    ] = None,
    frequency: Annotated[
        int | None, _text("N", "Evaluations between snapshots that state no NFE.")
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
    """Make a results folder of MOEA Framework or Borg runs, or add them to one."""
    from moeadiag.exchange.columns import parse_names
    from moeadiag.exchange.import_options import ImportOptions
    from moeadiag.exchange.importing import import_runs

    options = ImportOptions(
        columns=_columns(variables, objectives, constraints, maximize, feasible),
        problem=problem,
        algorithm=algorithm,
        epsilons=_epsilons(epsilons),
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
    for label, runs in done.runs.items():
        print(f"{label} on {done.problem}: {runs:,} run(s), {done.written[label]:,} of them new")
    print("Budget {:,}, with a snapshot every {:,} evaluations.".format(*done.grid))
    print(f"Results: {out}")


def export(
    folder: Folder,
    out: Annotated[Path, _text("DIR", "A new or empty folder for the files.")],
    form: Annotated[
        Literal["v2", "v5"], typer.Option("--format", help="MOEA Framework 2.x or 5.x.")
    ] = "v5",
    problem: Annotated[str | None, _text("LABEL", "Default: every problem.")] = None,
    jobs: Jobs = None,
) -> None:
    """Write a results folder as MOEA Framework files."""
    from moeadiag.exchange import exporting

    written = exporting.export(folder, out, form, problem, jobs=jobs, quiet=False)
    print(f"{written:,} files: {out}")


def _epsilons(text: str | None) -> list[float] | None:
    return None if text is None else number_list("--epsilons", text)


def _columns(
    variables: str | None,
    objectives: str | None,
    constraints: str | None,
    maximize: str | None,
    feasible: Literal["zero", "nonpositive"] | None,
) -> "Columns":
    from moeadiag.exchange.columns import Columns, parse_names, parse_part

    return Columns(
        parse_part("--variables", variables),
        parse_part("--objectives", objectives),
        parse_part("--constraints", constraints),
        parse_names(maximize),
        feasible,
    )
