"""`estimate`: what a study will cost, and what fits in the hours that one has."""

import math
import shlex
from collections.abc import Iterator, Sequence
from typing import Annotated

import typer

from moeadiag.commands._options import Jobs, Scheduler, StudyFile
from moeadiag.commands._printing import print_table
from moeadiag.core.errors import InputError, check_positive
from moeadiag.core.progress import duration, say
from moeadiag.study import MOST_HOURS, Study
from moeadiag.sweeps.costs import Cost, study_costs
from moeadiag.sweeps.plan import Plan
from moeadiag.sweeps.racing import budget
from moeadiag.sweeps.racing.strategy import fewest_runs
from moeadiag.workers.cores import job_count
from moeadiag.workers.dispatch import open_workers

_START_AND_REPORT_SECONDS = 10


def command(
    study: StudyFile,
    jobs: Jobs = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="Say what fits in so many hours.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    cores = job_count(jobs)
    limit = None if hours is None else check_positive("hours", hours, MOST_HOURS)
    loaded, sweep = Study.from_file(study), "The sweep"
    # --jobs may describe a larger machine than this one, and crowded cores would time badly.
    with open_workers(min(cores, job_count(None)), scheduler) as workers:
        try:
            plan, costs = study_costs(loaded, workers)
        except InputError as error:
            if not limit:
                raise
            # A sampled population may be too large for the budget, which still suits a race.
            defaults = {"samples": [0], "default_seeds": max(1, loaded._default_seed_count)}
            plan, costs = study_costs(loaded.model_copy(update=defaults), workers)
            say(f"Only default settings are counted, since `run` would stop at this: {error}")
            sweep = "A sweep of the defaults alone"
        cores = workers.capacity if scheduler and not jobs else cores
    _print_costs(costs, cores)
    if limit and costs:
        where = ["--scheduler", scheduler] if scheduler else ["--jobs", str(cores)]
        print("", *_what_fits(plan, costs, cores, limit, where, sweep), sep="\n")


def _print_costs(costs: Sequence[Cost], cores: int) -> None:
    print_table(
        ("problem", "algorithm", "runs", "seconds a run", "MB a run"),
        [
            (
                *cost[:2],
                f"{cost.runs:,}",
                f"{cost.search_seconds / cost.runs:.3g}",
                f"{cost.disk_bytes / cost.runs / 1e6:.2g}",
            )
            for cost in costs
        ],
    )
    runs, elapsed = sum(cost.runs for cost in costs), _sweep_seconds(costs, cores)
    seconds, disk = sum(map(_seconds, costs)), sum(cost.disk_bytes for cost in costs) / 1e6
    print(f"\n{runs:,} runs: about {seconds / 3600:.3g} core-hours, and {disk:,.1f} MB of disk.")
    print(f"On {cores} core(s): about {elapsed / 3600:.3g} hours ({duration(elapsed)}).")


def _what_fits(
    plan: Plan, costs: Sequence[Cost], cores: int, hours: float, where: list[str], what: str
) -> Iterator[str]:
    """A line for each of the three verbs, and last the command that suits the hours best."""
    study, problems, seconds = plan.study, plan.manifest.problems, hours * 3600
    paces = {}
    for label in dict.fromkeys(cost.problem for cost in costs):
        own = [cost for cost in costs if cost.problem == label]
        paces[label] = sum(map(_seconds, own)) / sum(cost.runs for cost in own)
    sweep = _sweep_seconds(costs, cores)
    raced = budget.runs_in(seconds * budget.USABLE_SHARE, paces.values(), cores)
    least = max(fewest_runs(len(budget.entrants(problems[label]))) for label in paces)
    slowest = max(paces, key=paces.__getitem__)
    calls = int(seconds / len(paces) / paces[slowest] * study.evaluations)

    yield f"In {hours:g} hours on {cores} core(s):"
    fits = "fits" if sweep <= seconds else "does not fit"
    yield f"  run    {what} {fits}: it takes about {sweep / 3600:.3g} hours."
    if raced >= least:
        yield (
            f"  race   A race fits, with up to {raced:,} runs for each problem. "
            f"It needs {least}, and {budget.USUAL_RUNS} is usual."
        )
    else:
        yield f"  race   A race does not fit: it gets {raced} of the {least} runs that it needs."
    shared = f", or {calls * cores:,} if the model is slow enough to share out" * (cores > 1)
    yield f"  solve  One solve of {slowest} gets about {calls:,} evaluations on a core{shared}."
    if raced >= least:
        words = ["moeadiag", "race", str(study._path), "--hours", f"{hours:g}", *where]
        yield f"\nTo find what to run:\n  {shlex.join(words)}"
    else:
        share = hours / len(paces)
        solve = budget.one_solve(
            study, slowest, problems[slowest], max(1, calls * cores), share, where
        )
        yield f"\nThat is too little to compare anything. Spend it on one solve:\n  {solve}"


def _seconds(cost: Cost) -> float:
    return cost.search_seconds + cost.analysis_seconds


def _sweep_seconds(costs: Sequence[Cost], cores: int) -> float:
    runs = sum(cost.runs for cost in costs)
    rounds = math.ceil(runs / cores)
    return _START_AND_REPORT_SECONDS + sum(map(_seconds, costs)) * rounds / max(runs, 1)
