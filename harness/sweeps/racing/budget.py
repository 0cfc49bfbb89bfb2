"""Turns a budget of model calls or hours into the runs that each problem may have."""

import math
import shlex
import statistics
import time
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from moeadiag.algorithms.registry import ALGORITHMS
from moeadiag.core.errors import InputError
from moeadiag.core.progress import duration
from moeadiag.core.toml_text import inline_toml
from moeadiag.problems.registry import is_ours
from moeadiag.search.pilot import PILOT_EVALUATIONS
from moeadiag.store.manifest import Manifest, ProblemRecord, RaceBudget
from moeadiag.study import OBJECT_MARK, Study, describe
from moeadiag.sweeps import timing
from moeadiag.sweeps.racing.strategy import Allowance, fewest_runs

USUAL_RUNS = 60
_VERIFICATION_CALLS = 100
"""Twice what a noisy model takes. Only a model under suspicion takes more."""
_CALLS_TO_PACE_A_PILOT = 20
USABLE_SHARE = 0.95
"""Of the hours. The rest is for runs that take longer than expected, and for the report."""
_LEAST_RUN_SECONDS = 0.01


def charged_runs(study: Study, problem: ProblemRecord, timed: bool) -> int:
    """The most that a pilot, verification and timing can take from a budget, in whole runs."""
    pilot = min(PILOT_EVALUATIONS, study.evaluations) + _CALLS_TO_PACE_A_PILOT
    calls = pilot if problem.epsilons_derived else 0
    calls += _VERIFICATION_CALLS if study.verify and not is_ours(problem.use) else 0
    calls += timing.MOST_CALLS if timed else 0
    return math.ceil(calls / study.evaluations)


def runs_in(seconds: float, run_seconds: Collection[float], workers: int) -> int:
    """How many runs each problem can have, where `run_seconds` has an entry for each."""
    mean = max(statistics.fmean(run_seconds), _LEAST_RUN_SECONDS)
    return int(max(seconds, 0) / mean) * workers // len(run_seconds)


def entrants(problem: ProblemRecord) -> list[str]:
    return [n for n, each in problem.algorithms.items() if not each.declined and not each.imported]


class Budget:
    """Hours are counted over every command that has worked on the race."""

    def __init__(self, study: Study, given: RaceBudget, where: Sequence[str] = ()) -> None:
        """`where` holds the options that name the workers, for a command that is advised."""
        self._study, self._given, self._where = study, given, where
        self._began = time.monotonic() - given.seconds_spent
        self.timed = given.hours is not None
        self.run_seconds: dict[str, float] = {}
        """Each problem's expected time for a run. Needed only if `timed`."""
        self._time_is_up = False

    def record(self) -> RaceBudget:
        spent = time.monotonic() - self._began if self.timed else 0.0
        return self._given.model_copy(update={"seconds_spent": spent})

    def most_runs(self, problem: ProblemRecord) -> float:
        if self._given.runs is None:
            return math.inf
        return self._given.runs - charged_runs(self._study, problem, self.timed)

    def allowances(self, racing: Mapping[str, ProblemRecord], workers: int) -> dict[str, Allowance]:
        """Only hours make these depend on the workers."""
        if not self.timed or not racing:
            return {label: Allowance(int(self.most_runs(p))) for label, p in racing.items()}
        more = runs_in(self._seconds_left(), [self.run_seconds[n] for n in racing], workers)
        width = max(1, workers // len(racing))
        return {
            label: Allowance(int(min(self.most_runs(p), _runs_of(p) + more)), width)
            for label, p in racing.items()
        }

    def has_time_for(self, label: str) -> bool:
        if self.timed and self._seconds_left() < self.run_seconds[label] / 2:
            self._time_is_up = True
        return not self._time_is_up

    def note_pace(self, searches: Mapping[str, list[float]], seconds: float, workers: int) -> None:
        """From a round that lasted `seconds`, and the time that each of its runs searched for."""
        every = [each for found in searches.values() for each in found]
        if every:
            beside = max(0.0, seconds / math.ceil(len(every) / workers) - statistics.fmean(every))
            for label, found in searches.items():
                self.run_seconds[label] = statistics.fmean(found) + beside

    def refuse_if_too_small(self, manifest: Manifest, workers: int) -> None:
        for label, allowance in self.allowances(manifest.problems, workers).items():
            problem = manifest.problems[label]
            least = fewest_runs(len(entrants(problem)))
            if allowance.runs >= least or not entrants(problem):
                continue
            if self.most_runs(problem) < least:
                needed = least + charged_runs(self._study, problem, self.timed)
                why = f"a race on {label} needs at least {needed} runs, and has {self._given.runs}"
            else:
                why = (
                    f"a run on {label} takes about {duration(self.run_seconds[label])}, so "
                    f"{self._given.hours:g} hours on {workers} worker(s) give it "
                    f"{allowance.runs} of the {least} runs that a race needs"
                )
            command = self._one_solve(label, problem, workers)
            raise InputError(
                f"the budget is too small to compare anything: {why}. "
                f"Raise it, or spend it on one `solve`:\n  {command}"
            )

    def _one_solve(self, label: str, problem: ProblemRecord, workers: int) -> str:
        runs, hours = float(self._given.runs or math.inf), self._given.hours
        if hours:
            hours /= len(self.run_seconds)
            runs = min(runs, hours * 3600 * workers / self.run_seconds[label])
        calls = max(1, int(runs * self._study.evaluations))
        return one_solve(self._study, label, problem, calls, hours, self._where)

    def _seconds_left(self) -> float:
        assert self._given.hours is not None
        if self._time_is_up:
            return 0.0
        return self._given.hours * 3600 * USABLE_SHARE - (time.monotonic() - self._began)


def one_solve(
    study: Study,
    label: str,
    problem: ProblemRecord,
    calls: int,
    hours: float | None,
    where: Sequence[str],
) -> str:
    """The command that puts the whole budget into a single run.

    It names the study, which may set senses, files and parameters, unless names alone say all.
    """
    uses = {name: problem.algorithms[name].use for name in entrants(problem)}
    name = next((name for name, use in uses.items() if use == "adaptive"), next(iter(uses), ""))
    alone = len(study.problems) == 1
    remark = "" if alone else f"  # once the study has no problem but {label!r}"
    if not (study._path and alone) and name and _needs_only_names(study, label, name):
        words, remark = [problem.use, uses[name]], ""
        for option, value in problem.options.items():
            words += ["--option", f"{option}={inline_toml(value)}"]
        if epsilons := study.problems[label].epsilons:
            words += ["--epsilons", ",".join(map(str, epsilons))]
    elif study._path:
        words = [str(study._path), name]
    else:
        limit = f", hours={hours:g}" if hours else ""
        return f"moeadiag.solve(study, {name or None!r}, {calls}{limit}){remark}"
    words += ["--evaluations", str(calls)]
    words += ["--hours", f"{hours:g}"] if hours else []
    return shlex.join(["moeadiag", "solve", *filter(None, words), *where]) + remark


def _needs_only_names(study: Study, label: str, algorithm: str) -> bool:
    """A name or an option may hold a path, which starts at the study's folder."""
    problem, entrant = study.problems[label], study.algorithms[algorithm]
    extras = problem.objectives, problem.files, entrant.parameters, entrant.parameter_file
    if any(extras) or OBJECT_MARK in repr(describe([problem.use, problem.options, entrant.use])):
        return False
    numbers = all(isinstance(value, int | float) for value in problem.options.values())
    pathless = is_ours(problem.use) and entrant.use in ALGORITHMS and numbers
    return pathless or study._folder.resolve() == Path.cwd()


def _runs_of(problem: ProblemRecord) -> int:
    return len(problem.race.runs) if problem.race else 0
