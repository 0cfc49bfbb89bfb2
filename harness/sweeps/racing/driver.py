"""Runs a race in its folder, round by round, through the same steps as a sweep."""

import contextlib
import shlex
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from moeadiag.core.errors import RunError
from moeadiag.core.progress import Progress, say
from moeadiag.store.folder import Store
from moeadiag.store.manifest import Manifest, ProblemRecord, RaceBudget, RaceLog, RunId
from moeadiag.study import Study
from moeadiag.sweeps import driver
from moeadiag.sweeps.plan import Plan
from moeadiag.sweeps.racing.budget import USUAL_RUNS, Budget, charged_runs
from moeadiag.sweeps.racing.planning import fresh_plan, resumed, tuners_of, with_manifest
from moeadiag.sweeps.racing.scoreboard import Scoreboard
from moeadiag.sweeps.racing.strategy import advanced
from moeadiag.sweeps.timing import time_models
from moeadiag.sweeps.verifying import Verifier
from moeadiag.workers import dispatch
from moeadiag.workers.base import Workers
from moeadiag.workers.task import Task


def run_race(
    study: Study,
    out: Path,
    *,
    runs: int | None,
    hours: float | None,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
) -> dict[RunId, str]:
    """Returns the runs that failed, with the reason for each."""
    store = Store(out)
    earlier = driver.earlier_manifest(store, raced=True)
    where = ["--scheduler", scheduler] if scheduler else ["--jobs", str(jobs)] if jobs else []
    budget = Budget(study, _wanted(runs, hours, earlier), where)
    with (
        dispatch.open_workers(jobs, scheduler, quiet=quiet) as workers,
        contextlib.ExitStack() as claim,
    ):
        plan = _plan(study, store, earlier, budget, workers, quiet)
        plan = with_manifest(plan, race=budget.record())
        plan = driver.register(store, plan, driver.Shard(), claim)
        race = _Race(store, plan, budget, workers, quiet)
        try:
            race.run()
        except BaseException:
            with contextlib.suppress(OSError):
                race.save()  # the hours spent
            raise
    return race.failed


def _wanted(runs: int | None, hours: float | None, earlier: Manifest | None) -> RaceBudget:
    """With neither limit given, a race goes on with the budget that it had."""
    before = earlier.race if earlier and earlier.race else RaceBudget(runs=USUAL_RUNS)
    if runs is None and hours is None:
        return before
    return RaceBudget(runs=runs, hours=hours, seconds_spent=before.seconds_spent)


def _plan(
    study: Study,
    store: Store,
    earlier: Manifest | None,
    budget: Budget,
    workers: Workers,
    quiet: bool,
) -> Plan:
    """Whatever can be refused is refused before a pilot spends any of the budget."""
    plan = fresh_plan(study, store.folder, earlier, workers, unpiloted=study.problems)
    begun = earlier and any(store.run_path(run).exists() for run in earlier.runs())
    if budget.timed:
        known = _searches(store, earlier) if earlier else {}
        times = time_models(plan, [n for n in study.problems if n not in known], workers, quiet)
        budget.run_seconds = known | {n: t.of_run(study.evaluations) for n, t in times.items()}
    if not begun:
        budget.refuse_if_too_small(plan.manifest, workers.capacity)
    if any(problem.epsilons_derived for problem in plan.manifest.problems.values()):
        plan = fresh_plan(study, store.folder, earlier, workers)
    return resumed(plan, store, earlier) if earlier else plan


def _searches(store: Store, manifest: Manifest) -> dict[str, float]:
    """The seconds of one finished run of each problem, which spare timing its model again."""
    found: dict[str, float] = {}
    for run in manifest.runs():
        if run.problem not in found and store.state(manifest, run).status == "done":
            found[run.problem] = store.read_run(run).seconds[-1] or 0.0
    return found


class _Race:
    def __init__(
        self, store: Store, plan: Plan, budget: Budget, workers: Workers, quiet: bool
    ) -> None:
        self._store, self._plan, self._budget = store, plan, budget
        self._workers, self._quiet = workers, quiet
        self._verifier = Verifier(store, plan, workers, self._tell)
        self._tuners = {label: tuners_of(plan, label) for label in plan.problems}
        self._boards = {label: Scoreboard(self._problem(label)) for label in plan.problems}
        self.failed: dict[RunId, str] = {}

    def run(self) -> None:
        for line in driver.announcements(self._plan):
            self._tell(line)
        self._tell(f"Racing on {self._workers.place}, into {self._store.folder}.")
        self._tell(f"Follow its runs with: moeadiag status {shlex.quote(str(self._store.folder))}")
        self._fill("Resuming")
        while stages := self._draw_up_rounds():
            self._fill(f"Round {self._round_number()} ({', '.join(stages)})")
        self._verifier.finish(run for run in self._runs() if self._is_scored(run))

    def save(self) -> None:
        self._plan = with_manifest(self._plan, race=self._budget.record())
        with self._store.changing_manifest():
            self._store.write_manifest(self._plan.manifest)

    def _draw_up_rounds(self) -> list[str]:
        """One more for each problem that has not ended. Returns their stages."""
        racing = {n: self._problem(n) for n in self._plan.problems if not self._log(n).ending}
        for label, allowance in self._budget.allowances(racing, self._workers.capacity).items():
            scores, seed = self._boards[label].scores(), self._plan.manifest.seed
            problem = advanced(racing[label], self._tuners[label], scores, allowance, seed, label)
            assert problem.race is not None
            charged = charged_runs(self._plan.study, problem, self._budget.timed)
            self._keep(label, problem, problem.race.model_copy(update={"charged": charged}))
        self.save()
        logs = (self._log(label) for label in racing)
        return list(dict.fromkeys(log.rounds[-1].stage for log in logs if not log.ending))

    def _fill(self, title: str) -> None:
        """Do the runs that have been chosen, and score them."""
        began, store = time.monotonic(), self._store
        wanted = [r for r in self._runs() if not self._is_scored(r) and r not in self.failed]
        pending = driver.survey(store, self._plan, wanted, self._quiet)[0]
        self._score([run for run in wanted if run not in set(pending)])
        finished = Counter(run.problem for run in self._runs() if self._is_scored(run))
        skipped: set[RunId] = set()
        with Progress(title, len(pending), self._quiet, self._workers.capacity) as progress:
            outcomes = self._verifier.outcomes(self._tasks(pending, skipped))
            self.failed |= driver.collect(store, outcomes, finished, progress, self._quiet)
        for run, reason in self.failed.items():
            if not finished[run.problem]:
                raise RunError(f"The race stopped, since no run on {run.problem} works: {reason}")
        self._forget(skipped)
        searches = self._score([r for r in pending if r not in skipped and r not in self.failed])
        self._budget.note_pace(searches, time.monotonic() - began, self._workers.capacity)

    def _tasks(self, pending: list[RunId], skipped: set[RunId]) -> Iterator[Task]:
        """A run is skipped if the hours are over, or if the budget has since been lowered."""
        places = {n: {run: i for i, run in enumerate(self._log(n).runs)} for n in self._boards}
        for run in sorted(pending, key=lambda run: places[run.problem][run[1:]]):
            fits = places[run.problem][run[1:]] < self._budget.most_runs(self._problem(run.problem))
            if fits and self._budget.has_time_for(run.problem):
                yield self._plan.task(run, self._store.journal_path(run).absolute())
            else:
                skipped.add(run)

    def _forget(self, skipped: set[RunId]) -> None:
        for label in {run.problem for run in skipped}:
            *rounds, last = self._log(label).rounds
            kept = [run for run in last.runs if RunId(label, *run) not in skipped]
            rounds += [last.model_copy(update={"runs": kept})] if kept else []
            self._keep(label, self._problem(label), RaceLog(rounds=rounds))

    def _score(self, runs: list[RunId]) -> dict[str, list[float]]:
        """Returns the seconds that they searched for."""
        searches = defaultdict(list)
        for run in runs:
            record = self._store.read_run(run)
            self._boards[run.problem].add(run[1:], record)
            searches[run.problem].append(record.seconds[-1] or 0.0)
        return searches

    def _keep(self, label: str, problem: ProblemRecord, log: RaceLog) -> None:
        changed = {label: problem.model_copy(update={"race": log})}
        self._plan = with_manifest(self._plan, problems=self._plan.manifest.problems | changed)

    def _runs(self) -> Iterator[RunId]:
        return (RunId(label, *run) for label in self._boards for run in self._log(label).runs)

    def _is_scored(self, run: RunId) -> bool:
        return run[1:] in self._boards[run.problem]

    def _round_number(self) -> int:
        return max(len(self._log(label).rounds) for label in self._boards)

    def _problem(self, label: str) -> ProblemRecord:
        return self._plan.manifest.problems[label]

    def _log(self, label: str) -> RaceLog:
        return self._problem(label).race or RaceLog()

    def _tell(self, line: str) -> None:
        if not self._quiet:
            say(line)
