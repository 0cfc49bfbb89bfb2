"""Runs whatever a study still lacks in its folder."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from moeadiag.core.errors import ChangedFileError, InputError, RunError
from moeadiag.core.progress import Progress, say
from moeadiag.results.verification import Verifications
from moeadiag.search.evaluator import HopelessModelError
from moeadiag.store.folder import DAMAGED, Store
from moeadiag.store.manifest import Manifest, RunId
from moeadiag.study import THESIS_ALGORITHMS, Study
from moeadiag.sweeps.growth import grown
from moeadiag.sweeps.plan import Plan, make_plan
from moeadiag.sweeps.verifying import Verifier
from moeadiag.workers import dispatch
from moeadiag.workers.supervisor import WorkerPool
from moeadiag.workers.warming import compiling_ahead

_FAILED_RUNS_TO_STOP = 20
_HOPELESS_RUNS_TO_STOP = 2
_FAILURES_SHOWN = 5


@dataclass(frozen=True)
class Shard:
    """One of `count` disjoint parts of a study, numbered from 1."""

    number: int = 1
    count: int = 1

    @staticmethod
    def parse(text: str | None) -> "Shard":
        if text is None:
            return Shard()
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--shard must be I/N with I from 1 to N, such as 2/8, not {text!r}.")
        return Shard(int(match[1]), int(match[2]))

    def holds(self, position: int) -> bool:
        """Dealt in rotating rounds, so that no shard gets all the runs of a slow algorithm."""
        return (position + position // self.count) % self.count == self.number - 1


def sweep(
    study: Study,
    out: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    quiet: bool = False,
    pool: WorkerPool | None = None,
    under_way: Callable[[], None] | None = None,
) -> dict[RunId, str]:
    """Returns the runs that failed, with the reason for each. A given pool is left open.

    `under_way` is called after a tenth of the runs, when the workers have compiled what they need.
    """
    store, part = Store(out), Shard.parse(shard)
    tell = (lambda _: None) if quiet else say
    with (
        compiling_ahead(_own_algorithms(study)),
        dispatch.open_workers(jobs, scheduler, quiet=quiet, pool=pool) as workers,
        contextlib.ExitStack() as claim,
    ):
        plan = make_plan(study, out, earlier_manifest(store, raced=False), workers)
        plan = register(store, plan, part, claim)
        verifier = Verifier(store, plan, workers, tell, sharded=part.count > 1)
        runs = _runs_of(plan, part)
        pending, finished = survey(store, plan, runs, quiet)
        for line in announcements(plan):
            tell(line)
        tell(f"{finished.total():,} runs are done; {len(pending):,} to run on {workers.place}.")
        tasks = (plan.task(run, store.journal_path(run).absolute()) for run in pending)
        outcomes = _calling(under_way, len(pending) // 10, verifier.outcomes(tasks))
        with Progress("Runs", len(pending), quiet, workers.capacity) as progress:
            failed = collect(store, outcomes, finished, progress, quiet)
        verifier.finish(run for run in runs if run not in failed)
        if part.count > 1 and _is_last_to_leave(store, claim):
            states = ((run, store.state(plan.manifest, run)) for run in _runs_of(plan, Shard()))
            verifier.finish_for_all_shards(run for run, state in states if state.status == "done")
    return failed


def _calling(
    call: Callable[[], None] | None, at: int, outcomes: Iterator[dispatch.Outcome]
) -> Iterator[dispatch.Outcome]:
    for number, outcome in enumerate(outcomes):
        if call and number == at:
            call()
        yield outcome


def earlier_manifest(store: Store, *, raced: bool) -> Manifest | None:
    """A race and a sweep number their samples differently, so they never share a folder."""
    old = store.existing_manifest()
    if old and bool(old.race) != raced:
        held = "a race" if old.race else "a sweep or an import"
        raise InputError(f"{store.folder} holds {held}. Name another folder with --out.")
    return old


def register(store: Store, plan: Plan, shard: Shard, held: contextlib.ExitStack) -> Plan:
    """Write the manifest, unless it conflicts with finished runs or a sweep under way."""
    with store.changing_manifest():
        old, busy = earlier_manifest(store, raced=bool(plan.manifest.race)), store.is_being_swept()
        manifest = grown(store, old, plan.manifest) if old else plan.manifest
        held.enter_context(store.claim_sweep(f"{shard.number}-of-{shard.count}"))
        if (
            busy
            and old
            and (old.study_text, old.problems) != (manifest.study_text, manifest.problems)
        ):
            raise InputError(
                f"another command is sweeping a different study in {store.folder}. "
                "Wait for it, or name a new folder with --out."
            )
        if manifest != old:
            store.write_manifest(manifest)
        if not busy:
            store.remove_partial_files()
            for label in manifest.problems:
                Verifications(store, label).forget_if_no_runs()
    return replace(plan, manifest=manifest)


def _own_algorithms(study: Study) -> list[str]:
    return [entry.use for entry in study.algorithms.values() if entry.use in THESIS_ALGORITHMS]


def _is_last_to_leave(store: Store, claim: contextlib.ExitStack) -> bool:
    with store.changing_manifest():
        claim.close()
        return not store.is_being_swept()


def _runs_of(plan: Plan, shard: Shard) -> list[RunId]:
    manifest = plan.manifest
    own = [run for run in manifest.runs() if manifest.algorithm(run).imported is None]
    # Seed by seed, so that an unfinished study is balanced and the time left is well judged.
    own.sort(key=lambda run: (run.seed, run.sample))
    return [run for position, run in enumerate(own) if shard.holds(position)]


def survey(
    store: Store, plan: Plan, runs: list[RunId], quiet: bool
) -> tuple[list[RunId], Counter[str]]:
    """The runs to do, and the number done on each problem. Damaged files are set aside."""
    pending, finished = [], Counter[str]()
    for run in runs:
        state = store.state(plan.manifest, run)
        if state.status == "done":
            finished[run.problem] += 1
            continue
        pending.append(run)
        if state.reason == DAMAGED:
            moved_to = store.set_aside(run)
            if not quiet:
                say(f"Redoing {run}: {DAMAGED}. It is now {moved_to}.")
    return pending, finished


def announcements(plan: Plan) -> Iterator[str]:
    for label, problem in plan.manifest.problems.items():
        if problem.epsilons_derived:
            yield f"{label} gives no epsilons; a pilot run derived {problem.epsilons.tolist()}."
        for name, algorithm in problem.algorithms.items():
            if algorithm.declined:
                yield f"{name} declines {label}: {algorithm.declined}"


def collect(
    store: Store,
    outcomes: Iterator[dispatch.Outcome],
    finished: Counter[str],
    progress: Progress,
    quiet: bool,
) -> dict[RunId, str]:
    failed: dict[RunId, str] = {}
    fruitless = Counter[str]()
    for identity, content, error in outcomes:
        run = RunId._make(identity[1:])
        if content is not None:
            store.write_run(run, content)
            finished[run.problem] += 1
        else:
            failed[run] = str(error)
            store.write_failure(run, str(error))
            if isinstance(error, ChangedFileError):
                raise error
            if not finished[run.problem]:
                _stop_if_in_vain(run, error, fruitless)
            if not quiet and len(failed) <= _FAILURES_SHOWN:
                say(f"Failed: {run}: {error}")
        progress.advance()
    return failed


def _stop_if_in_vain(run: RunId, error: Exception | None, fruitless: Counter[str]) -> None:
    """For a failure on a problem on which no run has finished yet."""
    if isinstance(error, InputError):
        raise InputError(f"{run}: {error}")
    hopeless = isinstance(error, HopelessModelError)
    fruitless[run.problem] += _FAILED_RUNS_TO_STOP // _HOPELESS_RUNS_TO_STOP if hopeless else 1
    if fruitless[run.problem] >= _FAILED_RUNS_TO_STOP:
        raise RunError(f"The study stopped early, since no run on {run.problem} works: {error}")
