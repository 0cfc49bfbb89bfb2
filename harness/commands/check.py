"""`check`: is this model fit to optimise?"""

import contextlib
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from moeadiag.commands._options import ProblemOptions, assignments, number_list
from moeadiag.core.errors import InputError, check_number
from moeadiag.core.progress import say
from moeadiag.problems.interface.problem import Problem
from moeadiag.study import Study
from moeadiag.workers.source import Source, load_entry, load_problem, names_a_study
from moeadiag.workers.verification.audit import audit
from moeadiag.workers.verification.findings import Findings

_USUAL_RUN = 10_000
_TIMEOUTS = (0.001, 1e9)


def command(
    target: Annotated[
        str,
        typer.Argument(metavar="PROBLEM|STUDY", help="A study file, model.py:name or a built-in."),
    ],
    option: ProblemOptions = None,
    epsilons: Annotated[str | None, typer.Option(metavar="E1,E2")] = None,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For one evaluation. Default: 30 times the slowest."),
    ] = None,
) -> None:
    limit = None if timeout is None else check_number("--timeout", timeout, *_TIMEOUTS)
    given = [word for text in option or () for word in ("--option", text)]
    is_study = names_a_study(target)
    if is_study and (option or epsilons):
        raise InputError("--option and --epsilons are for a PROBLEM. A study file has its own.")
    checked = (
        _study(Study.from_file(target), limit)
        if is_study
        else [(target, _named(target, option, epsilons, limit))]
    )
    untrusted, single = [], []
    for label, findings in checked:
        print(f"{label}, in {findings.evaluations} evaluations:\n{findings}\n", flush=True)
        untrusted += [label] * (not findings.trusted)
        single += [label] * (len(findings.epsilons or ()) == 1)
    if untrusted:
        again = ["check", target, *given, *(["--epsilons", epsilons] if epsilons else [])]
        print(f"Results on {', '.join(untrusted)} could not be trusted. Mend each fault above.")
        print(f"Next: moeadiag {shlex.join(again)}")
        raise typer.Exit(1)
    if single:
        print(f"No fault was found, but {', '.join(single)} needs a second objective to be run.")
        return
    boxes = ",".join(map(str, findings.epsilons or ()))
    step = ["race", target] if is_study else ["solve", target, *given, "--epsilons", boxes]
    print("Fit to optimise: no fault was found.")
    if is_study:
        sizing = shlex.join(["estimate", target, "--hours", "H", "--jobs", "N"])
        print(f"A race costs 60 runs. For a slow model, `moeadiag {sizing}` says what fits.")
    print(f"Next: moeadiag {shlex.join(step)}")


def check_problem(
    problem: Any,
    *,
    epsilons: Sequence[float] | None = None,
    timeout: float | None = None,
    quiet: bool = False,
) -> Findings:
    """Audit a model in tens of evaluations. Print the result, or ask whether it is `trusted`.

    `problem` is whatever `solve` takes. `timeout` is in seconds, for one evaluation. The model runs
    in other processes, so a crash or a hang is only a finding.
    """
    limit = None if timeout is None else check_number("timeout", timeout, *_TIMEOUTS)
    return _audit(*load_problem(problem, {}, (), Path.cwd()), epsilons, _USUAL_RUN, limit, quiet)


def _named(
    name: str, options: list[str] | None, epsilons: str | None, timeout: float | None
) -> Findings:
    boxes = None if epsilons is None else number_list("--epsilons", epsilons)
    with contextlib.redirect_stdout(sys.stderr):
        problem, source = load_problem(name, assignments("--option", options), (), Path.cwd())
    return _audit(problem, source, boxes, _USUAL_RUN, timeout)


def _study(study: Study, timeout: float | None) -> Iterator[tuple[str, Findings]]:
    """Every problem is loaded first, so that a mistake shows before any wait."""
    loaded = {}
    for label, entry in study.problems.items():
        try:
            with contextlib.redirect_stdout(sys.stderr):
                problem, source = load_entry(study, entry)
            loaded[label] = (
                problem.with_epsilons(entry.epsilons) if entry.epsilons else problem,
                source,
            )
        except InputError as error:
            raise InputError(f"{study._path}: problems.{label}: {error}") from None
    for label, (problem, source) in loaded.items():
        say(f"Checking {label}.")
        yield label, _audit(problem, source, None, study.evaluations, timeout)


def _audit(
    problem: Problem,
    source: Source,
    epsilons: Sequence[float] | None,
    evaluations: int,
    timeout: float | None,
    quiet: bool = False,
) -> Findings:
    if epsilons is not None:
        problem = problem.with_epsilons(epsilons)
    return audit(problem, source, evaluations, timeout, (lambda _: None) if quiet else say)
