"""The manifest: everything that a study will run, with no need of the user's code to read it."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from moeadiag.algorithms.parameters import Parameter, Value
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import Objective, Variable, signs
from moeadiag.store.sealed import digest_of

FORMAT = 2
"""Every field added since format 1 has a default, so that older folders open as they are."""
PRODUCT = "moeadiag"


class RunId(NamedTuple):
    """Sample 0 is the default parameters. Other samples, and seeds, count from 1."""

    problem: str
    algorithm: str
    sample: int
    seed: int

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.problem}, sample {self.sample}, seed {self.seed}"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class AlgorithmRecord(_Record):
    """One algorithm on one problem."""

    use: str
    fingerprint: dict[str, str] = {}
    identity: str = ""
    """Stands for all that its runs depend on besides their own settings. Sealed into each."""
    parameters: list[Parameter] = []
    samples: dict[int, dict[str, Value]] = {}
    budget_dependent: bool = False
    declined: str | None = None
    imported: list[tuple[int, int]] | None = None
    """The (sample, seed) of each run, if the runs came from other software."""


class Scoring(_Record):
    """Settings that the analysis reads and the runs do not, so that they can change freely."""

    reference_point: float = 1.1
    clip: bool = False
    merge_snapshots: bool = False
    flat_objective: Literal["scale", "error"] = "scale"
    requirement: str | None = None
    targets: dict[str, list[list[float]]] = {}
    """Fronts from outside the study, by source, in natural sign."""


class Pick(_Record):
    algorithm: str
    sample: int
    archive: bool
    """True if it is to return the archive of all its evaluations, and not its own result."""


class Round(_Record):
    """Runs that a race chose together, knowing only the rounds before."""

    stage: Literal["defaults", "explore", "confirm"]
    runs: list[tuple[str, int, int]]
    """The algorithm, sample and seed of each."""
    pick: Pick | None = None
    """The settings that a confirmation has on trial. Its other runs are at defaults."""


class RaceLog(_Record):
    """How a race went on one problem. It lists the problem's runs, in place of a grid."""

    rounds: list[Round] = []
    ending: Literal["spent", "settled"] | None = None
    """None while it is under way."""
    charged: int = 0
    """The runs' worth of its budget that is set aside for a pilot, verification and timing."""

    @property
    def runs(self) -> list[tuple[str, int, int]]:
        return [run for each in self.rounds for run in each.runs]

    @property
    def confirmation(self) -> list[Round]:
        """The rounds since the last choice of settings, whose runs had no part in it."""
        later = takewhile(
            lambda each: each.stage == "confirm" and each.pick == self.rounds[-1].pick,
            reversed(self.rounds),
        )
        return list(later)[::-1]


class RaceBudget(_Record):
    runs: int | None = None
    hours: float | None = None
    seconds_spent: float = 0.0


class ProblemRecord(_Record):
    use: str
    options: dict[str, Any] = {}
    fingerprint: dict[str, str] = {}
    """The SHA-256 of the model's files and data."""
    variables: list[Variable]
    objectives: list[Objective]
    constraints: list[str] = []
    stochastic: bool = False
    """True if its values rest on a sample, whether fixed or drawn anew."""
    epsilons_derived: bool = False
    discrete_search: bool = False
    """True if discrete variables get their own operators. Format 1 rounded real numbers."""
    scoring: Scoring = Scoring()
    algorithms: dict[str, AlgorithmRecord] = {}
    race: RaceLog | None = None

    @property
    def signs(self) -> Floats:
        return signs(self.objectives)

    @property
    def epsilons(self) -> Floats:
        return np.array([objective.epsilon for objective in self.objectives], dtype=float)


class Manifest(_Record):
    product: str = PRODUCT
    format: int = FORMAT
    name: str
    study_text: str = ""
    study_file: str | None = None
    """Relative to the store. None if the study was a Python object, or all runs were imported."""
    versions: dict[str, str] = {}
    notes: list[str] = []
    evaluations: int
    snapshot_every: int
    seed: int = 0
    design: str = "latin"
    sample_blocks: list[int] = []
    seeds: int = 0
    default_seeds: int = 0
    external_archive: bool = False
    race: RaceBudget | None = None
    """None for a sweep."""
    problems: dict[str, ProblemRecord]

    def runs_of(self, problem: str, algorithm: str) -> Iterator[RunId]:
        """In order of sample, then seed."""
        record = self.problems[problem].algorithms[algorithm]
        if record.imported is not None:
            yield from (RunId(problem, algorithm, *pair) for pair in sorted(record.imported))
            return
        if race := self.problems[problem].race:
            yield from sorted(RunId(problem, *run) for run in race.runs if run[0] == algorithm)
            return
        for sample in record.samples:
            for seed in range(1, 1 + (self.seeds if sample else self.default_seeds)):
                yield RunId(problem, algorithm, sample, seed)

    def runs(self) -> Iterator[RunId]:
        for label, problem in self.problems.items():
            for algorithm in problem.algorithms:
                yield from self.runs_of(label, algorithm)

    def algorithm(self, run: RunId) -> AlgorithmRecord:
        return self.problems[run.problem].algorithms[run.algorithm]

    def run_key(self, run: RunId) -> str:
        """What a run's file is sealed with, so that no other study's file can pass for it."""
        record = self.algorithm(run)
        return digest_of(record.identity, list(run), record.samples.get(run.sample))
