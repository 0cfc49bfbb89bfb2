"""The candidates of a race on one problem, and the round that is being drawn up for them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moeadiag.algorithms.parameters import Settings
from moeadiag.analysis.diagnostics.standing import POINT
from moeadiag.core.arrays import Floats
from moeadiag.store.manifest import ProblemRecord, RaceLog
from moeadiag.sweeps.racing.scoreboard import FAILED, Run, Scores
from moeadiag.sweeps.racing.tuner import Tuner

_ARCHIVE_MUST_GAIN = POINT / 10


class Candidate(NamedTuple):
    algorithm: str
    sample: int


class Field:
    def __init__(self, problem: ProblemRecord, tuners: Mapping[str, Tuner], scores: Scores) -> None:
        self.log, self.tuners, self.scores = problem.race or RaceLog(), tuners, scores
        self.samples = {name: dict(problem.algorithms[name].samples) for name in tuners}
        self.runs: dict[Candidate, list[Run]] = defaultdict(list)
        for run in self.log.runs:
            self.runs[Candidate(*run[:2])].append(run)
        self.runs = dict(self.runs)
        self.seeds = Counter({candidate: runs[-1][2] for candidate, runs in self.runs.items()})
        """Those of the coming round too."""
        self.coming: list[Run] = []

    def settings(self, candidate: Candidate) -> Settings:
        return self.samples[candidate.algorithm][candidate.sample]

    def is_default(self, candidate: Candidate) -> bool:
        return self.settings(candidate) == self.samples[candidate.algorithm][0]

    def knows(self, algorithm: str, settings: Settings) -> bool:
        return settings in self.samples[algorithm].values()

    def enter(self, algorithm: str, settings: Settings) -> Candidate:
        samples = self.samples[algorithm]
        samples[len(samples)] = dict(settings)
        return Candidate(algorithm, len(samples) - 1)

    def order_run(self, candidate: Candidate) -> None:
        self.seeds[candidate] += 1
        self.coming.append((*candidate, self.seeds[candidate]))

    def standings(self, runs: list[Run], archive: bool) -> Floats:
        """A run that failed is the worst there is."""
        return np.array([self.scores.get(run, FAILED)[archive] for run in runs])

    def works(self, algorithm: str) -> bool:
        return any(run in self.scores for run in self.runs[Candidate(algorithm, 0)])

    def wants_archive(self, candidate: Candidate) -> bool:
        if "archive" in self.settings(candidate):  # `solve` would take it for that parameter
            return False
        own, archived = (self.standings(self.runs[candidate], each) for each in (False, True))
        return bool((archived - own).mean() > _ARCHIVE_MUST_GAIN)

    def best_standings(self, candidate: Candidate) -> Floats:
        """With the archive, if that is better."""
        return self.standings(self.runs[candidate], self.wants_archive(candidate))
