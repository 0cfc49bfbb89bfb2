"""The plan of a race: its study with no grid, and whatever rounds its folder already holds."""

from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.store.folder import Store
from moeadiag.store.manifest import Manifest, ProblemRecord, RaceBudget, RaceLog
from moeadiag.study import Study
from moeadiag.sweeps.growth import grown
from moeadiag.sweeps.plan import Plan, make_plan
from moeadiag.sweeps.racing.budget import entrants
from moeadiag.sweeps.racing.tuner import Tuner
from moeadiag.workers.base import Workers

_NO_GRID = {"samples": [0], "seeds": 0, "default_seeds": 1, "external_archive": True}


def fresh_plan(
    study: Study,
    out: Path,
    earlier: Manifest | None,
    workers: Workers,
    unpiloted: Container[str] = (),
) -> Plan:
    """With no rounds yet. Every run keeps an archive, which costs no evaluation."""
    plan = make_plan(study.model_copy(update=_NO_GRID), out, earlier, workers, unpiloted)
    problems = {}
    for label, problem in plan.manifest.problems.items():
        algorithms = {
            name: each.model_copy(update={"samples": {0: each.samples[0]} if each.samples else {}})
            for name, each in problem.algorithms.items()
        }
        problems[label] = problem.model_copy(update={"algorithms": algorithms, "race": RaceLog()})
    changes = {"study_text": study._as_toml(), "race": RaceBudget(), "problems": problems}
    return with_manifest(plan, **changes)


def resumed(plan: Plan, store: Store, earlier: Manifest) -> Plan:
    """`plan` with the rounds of `earlier`. Refuses a change that would make them wrong."""
    problems = dict(grown(store, earlier, plan.manifest).problems)
    for label, before in earlier.problems.items():
        if label in plan.problems and any(store.has_runs(label, n) for n in entrants(before)):
            problems[label] = _with_rounds(problems[label], before, store.folder)
    return with_manifest(plan, problems=problems)


def tuners_of(plan: Plan, label: str) -> dict[str, Tuner]:
    problem, space = plan.manifest.problems[label], plan.spaces[label]
    return {
        name: Tuner(plan.kinds[name], space, problem.algorithms[name], plan.study.algorithms[name])
        for name in entrants(problem)
    }


def with_manifest(plan: Plan, **changes: object) -> Plan:
    return replace(plan, manifest=plan.manifest.model_copy(update=changes))


def _with_rounds(now: ProblemRecord, before: ProblemRecord, folder: Path) -> ProblemRecord:
    algorithms, log = dict(now.algorithms), before.race or RaceLog()
    for name in dict.fromkeys(run[0] for run in log.runs):
        old = before.algorithms[name]
        if name not in entrants(now) or algorithms[name].parameters != old.parameters:
            raise InputError(
                f"algorithms.{name} has changed or gone, and the race in {folder} rests on its "
                "runs. Undo the change, or name a new folder with --out."
            )
        algorithms[name] = algorithms[name].model_copy(update={"samples": old.samples})
    return now.model_copy(update={"algorithms": algorithms, "race": RaceLog(rounds=log.rounds)})
