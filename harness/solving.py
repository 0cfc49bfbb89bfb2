"""One optimisation, in this process."""

import contextlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.problems.base import Problem
from moeadiag.problems.errors import InputError, check_integer
from moeadiag.problems.registry import as_problem, get_problem
from moeadiag.running.checks import check_budget, refusal
from moeadiag.running.evaluator import Evaluator, search_space
from moeadiag.running.pilot import PILOT_EVALUATIONS, derive_epsilons
from moeadiag.running.recorder import as_front
from moeadiag.running.search import Search
from moeadiag.running.seeding import generator_for, global_streams
from moeadiag.store.run_record import Front

_PILOT_SHARE = 10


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
