"""Everything that diagnostics, figures and the report draw on, as arrays and tidy tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from moeadiag.algorithms.parameters import Parameter, Value
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import Objective, Variable

MOST_RUNS_IN_DETAIL = 200
"""For each algorithm: the runs in `search` and `final_fronts`. They are default runs, if any."""
RUN_KEY = ["algorithm", "sample", "seed"]
"""Names a run of one problem. Sample 0 is the default parameters; seeds count from 1."""

INDICATORS = [
    "hypervolume",
    "hypervolume_ratio",
    "epsilon",
    "gd",
    "gd_rss",
    "igd",
    "igd_plus",
    "spacing",
    "max_front_error",
]
SHORTFALLS = ["box_distance", "violation"]
"""How far a snapshot is from scoring: from the hypervolume's box, and from being feasible."""


@dataclass(frozen=True)
class Solutions:
    """Feasible points in natural sign, a row each. There may be none."""

    objectives: Floats
    decisions: Floats
    """NaN where an imported file held objectives only."""
    constraints: Floats
    origin: pd.DataFrame
    """The `RUN_KEY` of the run that found each point."""


@dataclass(frozen=True)
class Normalisation:
    """How the indicators were measured."""

    best: Floats
    """The natural value of each objective that maps to 0."""
    worst: Floats
    """The natural value that maps to 1."""
    widened: tuple[str, ...]
    """Objectives in which the reference set spans less than one epsilon, scaled by that epsilon."""
    reference_point: float
    clipped: bool
    approximate: bool
    """True if some hypervolumes are estimates."""
    reference_hypervolume: float
    error: float = 0.0
    """The largest relative error of those estimates, as measured on a few sets."""


@dataclass(frozen=True)
class Target:
    """A front from outside the study: the problem's known one, or the user's reference file."""

    source: str
    """`KNOWN_FRONT`, or the file's name."""
    objectives: Floats
    scores: pd.DataFrame
    """`RUN_KEY` and `INDICATORS` of each run's last snapshot, normalised by this front."""


@dataclass(frozen=True)
class Reevaluation:
    """The algorithms' reference sets, scored again on a larger or independent sample."""

    sample: str
    """What the new sample is, in words."""
    original: Solutions
    """The algorithms' reference sets one after another; `origin` tells them apart."""
    objectives: Floats
    """Their new values, row for row. NaN where a point failed or is no longer feasible."""
    survives: Floats
    """1 where the point is in the epsilon merge of all the new values, else 0."""
    summary: pd.DataFrame
    """algorithm, points, contribution_before, contribution_after, hypervolume_ratio_before,
    hypervolume_ratio_after. Each side is measured against its own merged set."""
    runs: pd.DataFrame | None = None
    """If asked for: `RUN_KEY`, hypervolume_ratio_before and _after of each run's final front."""


@dataclass(frozen=True)
class Confirmation:
    """Settings picked from the sweep, run against the defaults on seeds that it never saw."""

    settings: Mapping[str, Mapping[str, Value]]
    """For each algorithm tried, the picked parameter values."""
    study_file: str
    """The ready study file, relative to the results folder."""
    runs: pd.DataFrame
    """algorithm, arm (`picked` or `default`), seed, and at the full budget hypervolume_ratio,
    box_distance and violation. None of these runs may have helped to choose the settings."""
    risk: float | None = None
    """The accepted chance of advising settings that are no better, if not the verdict's own."""


@dataclass(frozen=True)
class Race:
    runs: pd.DataFrame
    """`RUN_KEY`, round and stage (defaults, explore or confirm), in the order chosen."""
    ending: str | None
    """`spent`, `settled`, or None while it is under way."""
    charged: int = 0
    """The budget spent, in runs, with what the pilot and verification took."""


@dataclass(frozen=True)
class AlgorithmDesign:
    """How one algorithm was swept on one problem."""

    use: str
    """The implementation behind the label, such as `nsga2` or `pymoo:nsga2`."""
    swept: tuple[Parameter, ...]
    """The parameters that vary between samples, with the ranges that the study used."""
    samples: pd.DataFrame
    """`sample`, then a column for every parameter, fixed ones too. Imported runs may have none."""
    budget_dependent: bool = False
    """True if an early snapshot differs from a run with that budget, as RVEA's does."""
    declined: str | None = None
    """Why the algorithm cannot take this problem. It then has no runs."""
    given: Mapping[str, Value] = field(default_factory=dict)
    """The values of its default runs that the study set, which `solve` must be told."""
    imported: bool = False


@dataclass(frozen=True)
class Paths:
    """What the commands in the text name, as the user would type it."""

    folder: str = "DIR"
    study: str | None = None
    """The study file, if there is one to run again."""
    recommended: str | None = None
    """The study file that holds the advice, if `solve` can run it."""


@dataclass(frozen=True)
class ProblemEvidence:
    label: str
    variables: tuple[Variable, ...]
    objectives: tuple[Objective, ...]
    """Each has its epsilon."""
    constraints: tuple[str, ...]
    epsilons_derived: bool
    """True if the epsilons came from a pilot run and not from the user."""
    stochastic: bool
    requirement: str | None
    """For brushing, such as `min_revenue >= 0.9 * adjusted_revenue`."""
    algorithms: Mapping[str, AlgorithmDesign]
    """By label, in the study's order."""
    runs: pd.DataFrame
    """Every planned run: `RUN_KEY`, status (`done`, `failed` or `missing`), reason,
    failed_evaluations, first_failure (the traceback) and first_failed_decisions (text)."""
    metrics: pd.DataFrame
    """Every snapshot of every finished run: `RUN_KEY`, evaluations, points, `INDICATORS`,
    box_distance and violation (the least so far; NaN if not recorded). A snapshot with nothing
    feasible has hypervolume 0 and infinite distances."""
    timings: pd.DataFrame
    """`RUN_KEY`, evaluations, seconds since the run's start (NaN if an import lacks them)."""
    search: pd.DataFrame
    """`RUN_KEY`, evaluations, quantity, value: what algorithms report at each snapshot. Quantities
    are population_size, and for `adaptive` also archive_size, restarts, improvements and
    share_sbx, share_de, share_pcx, share_undx, share_spx and share_um."""
    reference: Solutions
    """The epsilon merge of every snapshot of every run and, in a race, of its archive."""
    algorithm_sets: Mapping[str, Solutions]
    default_sets: Mapping[str, Solutions]
    """The merge of the snapshots of each algorithm's default-parameter runs alone."""
    contributions: pd.DataFrame
    """algorithm, points (in its own set), boxes (of the reference set that it holds), share."""
    normalisation: Normalisation | None
    """None if no run found anything feasible."""
    final_fronts: pd.DataFrame | None = None
    """With two objectives: `RUN_KEY`, first, second: each run's last snapshot, in natural sign.
    An empty front has no row."""
    archive_metrics: pd.DataFrame | None = None
    """As `metrics`, for the external epsilon archive of every evaluation, if the study kept it."""
    targets: tuple[Target, ...] = ()
    reevaluation: Reevaluation | None = None
    confirmation: Confirmation | None = None
    race: Race | None = None
    paths: Paths = Paths()

    @property
    def raced(self) -> bool:
        """True if a race chose the samples, so that they say nothing of settings at large."""
        return self.race is not None


@dataclass(frozen=True)
class StudyEvidence:
    name: str
    study_text: str
    """The study as TOML."""
    evaluations: int
    design: str
    """`latin` or `sobol`. With `sobol`, samples 1 to n are SALib's first-order Saltelli rows."""
    versions: Mapping[str, str]
    problems: Mapping[str, ProblemEvidence]
    notes: tuple[str, ...] = field(default=())
    """Cautions from running or reading the study, in words."""
    alarms: tuple[str, ...] = ()
    """Reasons to trust none of the results. They come before any verdict, printed or on a page."""

    @cached_property
    def derived(self) -> dict[object, Any]:
        """What has been worked out from this evidence. A changed copy starts with nothing."""
        return {}
