"""`plot`: single figures, each with its table."""

from pathlib import Path
from typing import Annotated

import typer

import moeadiag
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report.plots import PlotRequest, write_plots
from moeadiag.commands._options import Folder, Jobs


def command(
    folder: Folder,
    kind: Annotated[
        str,
        typer.Argument(
            help="all, or one of: front, contributions, sets, distribution, parallel, comparison, "
            "scores, attainment, indicators, surfaces, distance, control-map, sensitivity, "
            "confirmation, runtime, time-to-target, deterioration, operators, archive, "
            "reevaluation, race, critical-difference, targets."
        ),
    ],
    problem: Annotated[str | None, typer.Option(help="Only this problem.")] = None,
    file_format: Annotated[str, typer.Option("--format", help="png, pdf or svg.")] = "png",
    out: Annotated[Path | None, typer.Option(help="Where to write, if not DIR/plots.")] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(help="control-map: a parameter. Give two to map one against the other."),
    ] = None,
    requirement: Annotated[
        str | None, typer.Option(help="parallel: what to brush by, such as 'cost <= 20'.")
    ] = None,
    objectives: Annotated[
        list[str] | None,
        typer.Option(
            "--objectives",
            "--objective",
            help="The objectives to show, in order: A,B or the option repeated. "
            "distribution shows the first by groups of the second.",
        ),
    ] = None,
    pooled: Annotated[
        bool, typer.Option("--pooled", help="attainment: pool the seed means of every snapshot.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    request = PlotRequest(
        kind=kind,
        problem=problem,
        file_format=file_format.lower(),
        parameters=tuple(parameter or ()),
        objectives=tuple(objectives or ()),
        requirement=requirement,
        pooled=pooled,
    )
    results = moeadiag.load(folder, jobs=jobs)
    with Painters(results._jobs) as painters:
        written, skipped = write_plots(results.evidence, out or folder / "plots", request, painters)
    results._raise_alarms()
    for reason in skipped:
        typer.echo(reason, err=True)
    for path in written:
        typer.echo(path)
