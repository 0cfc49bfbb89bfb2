"""When a sweep verifies its results: after its first runs on each problem, and after its last."""

import contextlib
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from moeadiag.core.errors import InputError, RunError, SetupError
from moeadiag.problems.registry import is_ours
from moeadiag.results.verification import Verifications, noise_in_words
from moeadiag.store.folder import Store
from moeadiag.store.manifest import RunId
from moeadiag.store.sealed import digest_of
from moeadiag.sweeps.plan import Plan
from moeadiag.workers import dispatch
from moeadiag.workers.base import Workers
from moeadiag.workers.supervisor import LostCallError
from moeadiag.workers.task import Task, run_task
from moeadiag.workers.verification.lab import last_line
from moeadiag.workers.verification.outcome import MismatchError, Outcome, Witnesses
from moeadiag.workers.verification.procedure import Circumstances, time_limit, verified, verify

_LEAST_POINTS, _MOST_POINTS, _EVALUATIONS_FOR_A_POINT = 4, 12, 1000
_RUNS_BEFORE_A_LOOK, _RUNS_BEFORE_A_SECOND_LOOK = 2, 10
_ALL_SHARDS = "all shards"


def keep(store: Store, label: str, outcome: Outcome, covers: str = "") -> None:
    """A report that was written before an alarm must not stay as it is."""
    Verifications(store, label).add(outcome, covers)
    report = store.folder / "report.html"
    if outcome.cause and report.exists():
        from moeadiag.results.loading import Results

        report.unlink(missing_ok=True)
        with contextlib.suppress(InputError, OSError):
            Results(store.folder).report()


class _Look(NamedTuple):
    label: str
    witnesses: Witnesses
    given: Circumstances


class Verifier:
    """`outcomes` hands the runs to the workers, and `finish` follows the last of them.

    Both raise `MismatchError`, and so does making one for a store that holds an alarm.
    """

    def __init__(
        self,
        store: Store,
        plan: Plan,
        workers: Workers,
        tell: Callable[[str], None],
        sharded: bool = False,
    ) -> None:
        self._store, self._plan, self._workers, self._tell = store, plan, workers, tell
        self._sharded, self._concurrent = sharded, sharded
        problems = plan.manifest.problems.items() if plan.study.verify else ()
        self._records = {
            label: Verifications(store, label)
            for label, record in problems
            if label in plan.problems and not is_ours(record.use)
        }
        self._fresh: dict[str, list[RunId]] = defaultdict(list)
        self._looks = Counter[str]()
        self._due: deque[_Look] = deque()
        self._calls = 0
        self._heed_alarms()

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[dispatch.Outcome]:
        """The caller must store each run before it asks for the next."""
        agenda = _Agenda(self._due, tasks)
        for item, future in self._workers.as_finished(self._submit, agenda):
            self._concurrent |= self._workers.capacity > 1
            if isinstance(item, _Look):
                self._settle(item, future)
                continue
            outcome = dispatch.outcome_of(item, future)
            yield outcome
            if outcome.content is not None:
                self._after(RunId._make(item.identity[1:]), more_to_come=not agenda.exhausted)

    def finish(self, done: Iterable[RunId]) -> None:
        """`done` holds the finished runs to vouch for, those of earlier sweeps too."""
        for label, runs in self._by_problem(done).items():
            covers = digest_of(sorted(runs))
            entries = self._records[label].entries()
            if self._fresh[label] or all(entry.covers != covers for entry in entries):
                self._verify(label, runs, covers, alone=not self._sharded)
        if self._calls:
            apart = "" if self._plan.manifest.race else ", apart from the budget"
            self._tell(f"Verification took {self._calls:,} evaluations{apart}.")

    def finish_for_all_shards(self, done: Iterable[RunId]) -> None:
        """For the last shard to end. The others could not tell noise from their neighbours."""
        unsettled = [
            label
            for label, record in self._records.items()
            if (entries := record.entries()) and entries[-1].covers != _ALL_SHARDS
            if not record.all_agreed()
        ]
        for label, runs in self._by_problem(done if unsettled else ()).items():
            if label in unsettled:
                self._verify(label, runs, _ALL_SHARDS, alone=True)
        self._heed_alarms()

    def _by_problem(self, runs: Iterable[RunId]) -> dict[str, list[RunId]]:
        found = defaultdict(list)
        for run in runs:
            if run.problem in self._records:
                found[run.problem].append(run)
        return found

    def _after(self, run: RunId, more_to_come: bool) -> None:
        if self._sharded:
            self._heed_alarms()
        label, runs = run.problem, self._fresh[run.problem]
        runs.append(run)
        if label in self._records and more_to_come and self._is_time_to_look(label, len(runs)):
            witnesses = self._witnesses(label, runs[-_LEAST_POINTS:])
            if len(witnesses.decisions):
                # Beside the runs at first, since emptying every worker costs up to a run's time.
                beside_runs = self._workers.capacity > 1
                given = self._circumstances(alone=not (beside_runs or self._sharded))
                self._due.append(_Look(label, witnesses, replace(given, glance=beside_runs)))
                self._looks[label] += 1

    def _is_time_to_look(self, label: str, runs: int) -> bool:
        """The first runs may not have overlapped, so a second look follows where it is cheap."""
        if not self._looks[label]:
            return runs >= min(_RUNS_BEFORE_A_LOOK, self._workers.capacity)
        later = _RUNS_BEFORE_A_SECOND_LOOK + self._workers.capacity
        if self._looks[label] > 1 or runs < later or not self._concurrent:
            return False
        self._looks[label] += 1
        return self._records[label].all_agreed()

    def _submit(self, item: "Task | _Look") -> "Future[Any]":
        if isinstance(item, Task):
            return self._workers.submit(run_task, item, timeout=item.timeout)
        label, witnesses, given = item
        return self._workers.submit(
            verify,
            self._plan.problems[label],
            witnesses,
            given,
            (self._plan.manifest.seed, label, "early"),
            timeout=None if given.guarded else time_limit(self._plan.study.run_timeout, given),
            alone=not given.glance,
        )

    def _settle(self, look: _Look, future: "Future[Outcome]") -> None:
        try:
            outcome = future.result()
        except LostCallError:
            if not look.given.guarded:
                self._due.append(look._replace(given=replace(look.given, guarded=True)))
            return
        except SetupError:
            raise
        except RunError:  # the runs will meet it too, and so will the last verification
            return
        self._record(look.label, outcome)
        if look.given.glance and not outcome.settled:
            given = replace(look.given, glance=False, alone=not self._sharded)
            self._due.append(look._replace(given=given))

    def _verify(self, label: str, runs: list[RunId], covers: str, alone: bool) -> None:
        self._heed_alarms()
        manifest = self._plan.manifest
        witnesses = self._witnesses(label, runs)
        if not len(witnesses.decisions):
            return
        points = len(runs) * manifest.evaluations // _EVALUATIONS_FOR_A_POINT
        given = replace(
            self._circumstances(alone),
            points=min(max(_LEAST_POINTS, points), _MOST_POINTS),
            concurrent=self._concurrent or len(runs) > len(self._fresh[label]),
            noise=self._records[label].noise(),
        )
        source, identity = self._plan.problems[label], (manifest.seed, label, covers)
        try:
            limit = time_limit(self._plan.study.run_timeout, given)
            outcome = verified(self._workers, source, witnesses, given, identity, limit)
        except SetupError:
            raise
        except RunError as error:
            outcome = Outcome(evidence=f"The model failed: {last_line(str(error))}")
        self._record(label, outcome, covers)

    def _circumstances(self, alone: bool) -> Circumstances:
        evaluations = self._plan.manifest.evaluations
        return Circumstances(_LEAST_POINTS, evaluations, self._concurrent, alone)

    def _witnesses(self, label: str, runs: list[RunId]) -> Witnesses:
        """From runs all through the sweep, in an order that spreads the first few over it too."""
        manifest = self._plan.manifest
        places = np.unique(np.linspace(0, len(runs) - 1, _MOST_POINTS).round().astype(int))
        places = np.concatenate([places[start::3] for start in (1, 2, 0)])
        fronts = [self._store.read_run(runs[place]).final for place in places]
        return Witnesses.of(fronts, manifest.problems[label].epsilons, manifest.evaluations)

    def _record(self, label: str, outcome: Outcome, covers: str = "") -> None:
        record = self._records[label]
        known_noise, known_doubt = record.noise(), record.doubt()
        keep(self._store, label, outcome, covers)
        self._calls += outcome.calls
        self._heed_alarms()
        if not known_noise and (noise := record.noise()):
            self._tell(noise_in_words(label, noise))
        if not known_doubt and (doubt := record.doubt()):
            self._tell(f"Warning: {doubt}")

    def _heed_alarms(self) -> None:
        for record in self._records.values():
            if alarm := record.alarm():
                raise MismatchError(alarm)


class _Agenda:
    """The tasks, with looks put first as they fall due. It may go on after it has ended."""

    def __init__(self, due: deque[_Look], tasks: Iterable[Task]) -> None:
        self._due, self._tasks, self.exhausted = due, iter(tasks), False

    def __iter__(self) -> "_Agenda":
        return self

    def __next__(self) -> "Task | _Look":
        if self._due:
            return self._due.popleft()
        try:
            return next(self._tasks)
        except StopIteration:
            self.exhausted = True
            raise
