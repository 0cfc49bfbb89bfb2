"""`solve`: one optimisation."""

import contextlib
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from moeadiag.algorithms.base import Algorithm
from moeadiag.commands._options import ProblemOptions, Scheduler, assignments, number_list
from moeadiag.commands._solve.job import Options, make_job
from moeadiag.commands._solve.running import run_job
from moeadiag.core.errors import InputError, RunError
from moeadiag.core.files import csv_text, write_whole
from moeadiag.core.progress import say
from moeadiag.core.words import counted
from moeadiag.results.front import Front

_NO_PARAMETERS = {"problem", "algorithm", "evaluations", "seed", "epsilons", "jobs"}


def command(
    problem: Annotated[
        str, typer.Argument(help="A built-in name, pymoo:zdt1, model.py:name or a study file.")
    ],
    algorithm: Annotated[
        str | None, typer.Argument(help="See `list algorithms`. Default: adaptive.")
    ] = None,
    evaluations: Annotated[int | None, typer.Option(help="Model calls. Default: 10000.")] = None,
    seed: Annotated[int | None, typer.Option(help="Default: 1.")] = None,
    option: ProblemOptions = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An algorithm parameter.")
    ] = None,
    epsilons: Annotated[str | None, typer.Option(metavar="E1,E2")] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Evaluate on N processes.")] = 1,
    scheduler: Scheduler = None,
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Journal here, and resume from here.")
    ] = None,
    hours: Annotated[float | None, typer.Option(metavar="H", help="Stop after this long.")] = None,
    start: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Known designs, or an earlier front.")
    ] = None,
    archive: Annotated[
        bool | None, typer.Option(help="Give the epsilon archive of all that was evaluated.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A longer evaluation has hung.")
    ] = None,
    verify: Annotated[
        bool | None, typer.Option(help="With several workers, evaluate a few points again.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: print it.")] = None,
) -> None:

    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file.")
    settings = assignments("--parameter", parameter)
    for name in settings.keys() & _NO_PARAMETERS:
        raise InputError(f"{name} is not a parameter of an algorithm. See `moeadiag solve --help`.")
    boxes = None if epsilons is None else number_list("--epsilons", epsilons)
    options = Options(folder, hours, start, archive, scheduler, timeout, verify)
    given = assignments("--option", option)
    with contextlib.redirect_stdout(sys.stderr):  # what the model prints is not part of the CSV
        job = make_job(problem, algorithm, evaluations, seed, boxes, jobs, settings, options, given)
        try:
            front, signal, stopped = run_job(job, command_line=True)
        except SystemExit as error:  # with status 0, it would pass for a run that found nothing
            raise RunError(
                f"the model called sys.exit({error.code!r}), which ended the run. Raise an "
                "exception there, or give --jobs 2: either way it costs one evaluation."
            ) from None
    text, size = csv_text(front.to_frame()), len(front.objectives)
    write_whole(out, text) if out else print(text, end="")
    say(f"{counted(size, 'point')} on the front." if size else "Nothing feasible was found.")
    budget = job.evaluations * (1 if stopped else 2)
    if folder and job.kind.budget_dependent and not stopped:  # it cannot go on in the same one
        folder = Path(f"{folder}-{budget}")
    flags = _flags(
        evaluations=budget,
        seed=seed,
        option=option,
        parameter=parameter,
        epsilons=epsilons,
        jobs=None if jobs == 1 else jobs,
        scheduler=scheduler,
        folder=folder,
        hours=hours,
        start=start,
        archive=archive,
        timeout=timeout,
        verify=verify,
        out=out,
    )
    words = ["solve", problem, *([algorithm] if algorithm else []), *flags]
    remark = (
        "" if stopped else "To see whether twice the budget finds more, run the next command.\n"
    )
    say(f"{remark}Next: moeadiag {shlex.join(words)}")
    if signal:
        raise typer.Exit(128 + signal)


def _flags(**options: object) -> list[str]:
    words: list[str] = []
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, bool):
                words.append(f"--{name}" if value else f"--no-{name}")
            elif value is not None:
                words += [f"--{name}", str(value)]
    return words


def solve(
    problem: Any,
    algorithm: str | type[Algorithm] | None = None,
    evaluations: int | None = None,
    *,
    seed: int | None = None,
    epsilons: Sequence[float] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    folder: str | Path | None = None,
    hours: float | None = None,
    start: Any = None,
    archive: bool | None = None,
    timeout: float | None = None,
    verify: bool | None = None,
    quiet: bool | None = None,
    **parameters: Any,
) -> Front:
    """The feasible, non-dominated points of one run. See docs/optimising/solve.md.

    `problem` is a `Problem`, a name, a library's problem, or a study with one problem, which
    supplies what is left out. The defaults are otherwise "adaptive", 10,000 evaluations and seed 1.
    With a `folder`, each evaluation is journalled, and the same call resumes.
    """
    options = Options(folder, hours, start, archive, scheduler, timeout, verify, quiet)
    job = make_job(problem, algorithm, evaluations, seed, epsilons, jobs, parameters, options)
    return run_job(job, command_line=False).front
