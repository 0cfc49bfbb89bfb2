"""`solve`: one optimisation."""

import contextlib
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.commands._options import (
    ProblemName,
    ProblemOptions,
    assignments,
    number_list,
)
from moeadiag.core.errors import InputError, check_integer
from moeadiag.core.files import csv_text, write_whole
from moeadiag.core.progress import say
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import column_names
from moeadiag.problems.registry import as_problem, get_problem
from moeadiag.search.checks import check_budget, refusal
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.pilot import PILOT_EVALUATIONS, derive_epsilons
from moeadiag.search.recorder import as_front
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.search.space import search_space
from moeadiag.store.run_record import Front
from moeadiag.workers.source import Source

_PILOT_SHARE = 10


def command(
    problem: ProblemName,
    algorithm: Annotated[str, typer.Argument(help="See `list algorithms`.")] = "adaptive",
    evaluations: Annotated[int, typer.Option(help="Model calls.")] = 10_000,
    seed: int = 1,
    option: ProblemOptions = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An algorithm parameter.")
    ] = None,
    epsilons: Annotated[str | None, typer.Option(metavar="E1,E2")] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Spread each generation over cores.")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: print it.")] = None,
) -> None:

    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file.")
    settings = assignments("--parameter", parameter)
    for name in settings.keys() & {
        "problem",
        "algorithm",
        "evaluations",
        "seed",
        "epsilons",
        "jobs",
    }:
        raise InputError(f"{name} is not a parameter of an algorithm. See `moeadiag solve --help`.")
    with contextlib.redirect_stdout(sys.stderr):  # what the model prints is not part of the CSV
        model = Source(problem, Path.cwd(), assignments("--option", option)).problem()
        boxes = None if epsilons is None else number_list("--epsilons", epsilons)
        front = solve(
            model, algorithm, evaluations, seed=seed, epsilons=boxes, jobs=jobs, **settings
        )
    names = column_names(model.objectives, model.variables, model.constraints)
    values = np.hstack([front.objectives, front.decisions, front.constraints])
    text = csv_text(pd.DataFrame(values, columns=names))
    write_whole(out, text) if out else print(text, end="")
    say(f"{len(values):,} points on the front." if len(values) else "Nothing feasible was found.")


def solve(
    problem: Any,
    algorithm: str | type[Algorithm] = "adaptive",
    evaluations: int = 10_000,
    *,
    seed: int = 1,
    epsilons: Sequence[float] | None = None,
    jobs: int = 1,
    **parameters: Any,
) -> Front:
    """The feasible, non-dominated points after exactly `evaluations` model calls.

    `problem` is a `Problem`, a name, or a pymoo or pygmo problem. An algorithm that needs epsilons
    on a problem without any first spends a tenth of the budget, at most 1,000, to derive them.
    `jobs` spreads each generation of a slow model over that many processes.
    """
    evaluations, seed = check_integer("evaluations", evaluations, 1), check_integer("seed", seed, 0)
    jobs = check_integer("jobs", jobs, 1)
    with global_streams(seed, "load"):
        model = get_problem(problem) if isinstance(problem, str) else as_problem(problem, "problem")
    if epsilons is not None:
        model = model.with_epsilons(epsilons)
    kind = find_algorithm(algorithm, Path.cwd())
    name = algorithm if isinstance(algorithm, str) else algorithm.__name__
    space = search_space(model, evaluations)
    reason = refusal(model) or kind.declines(space)
    if reason:
        raise InputError(f"{name} cannot take {model.name}: {reason}")
    settings = complete(kind.parameters(space), parameters)
    check_budget(kind, space, settings)

    with contextlib.ExitStack() as cleanup:
        cleanup.callback(model.close)
        cleanup.enter_context(global_streams(seed))
        evaluator = Evaluator(
            model, generator_for(seed, "model"), _spread(model, kind, jobs, cleanup)
        )
        if kind.uses_epsilons and model.epsilons is None:
            pilot = max(1, min(PILOT_EVALUATIONS, evaluations // _PILOT_SHARE))
            derived = derive_epsilons(evaluator, pilot, generator_for(seed, "pilot"))
            space = search_space(model.with_epsilons(derived), evaluations)
        searcher = kind(space, settings, generator_for(seed, "algorithm"))
        cleanup.callback(searcher.close)
        front = Search(searcher, evaluator).run()
    failures = evaluator.failures
    if failures.count:
        warnings.warn(
            f"{failures.count:,} of {evaluations:,} evaluations failed, the first at decisions "
            f"{failures.first_decisions}:\n{failures.first_traceback}",
            RuntimeWarning,
            stacklevel=2,
        )
    return as_front(model, front)


def _spread(
    problem: Problem, kind: type[Algorithm], jobs: int, cleanup: contextlib.ExitStack
) -> Any:
    if jobs == 1:
        return None
    from moeadiag.workers.spreading import Spreader

    return cleanup.enter_context(contextlib.closing(Spreader(problem, kind, jobs)))
