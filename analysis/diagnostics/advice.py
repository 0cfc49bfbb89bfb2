"""What one would run of each algorithm, and which of those to advise."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import pandas as pd

from moeadiag.algorithms.parameters import Value
from moeadiag.analysis.diagnostics.contest import RISK, Contest, contest, lead
from moeadiag.analysis.diagnostics.intervals import Estimate
from moeadiag.analysis.diagnostics.outcomes import (
    DEFAULT,
    SAMPLED,
    SCORE,
    Outcomes,
    UnavailableError,
    preferring,
    remembered,
    unit_means,
)
from moeadiag.analysis.diagnostics.standing import STANDING, standings

PICKED = "picked"
FEWEST_DEFAULT_RUNS = 3


@dataclass(frozen=True)
class Advice:
    """What to run on one problem."""

    algorithm: str
    """Its label in the study."""
    settings: dict[str, Value]
    """Keywords for `solve`. Empty for the algorithm's own defaults."""
    rivals: list[str]
    """Labels that it is not shown to beat by a margin that matters. Empty for a clear winner."""
    use: str
    """The name that `solve` knows it by, where the label is one of the study's own."""


@dataclass(frozen=True)
class Shortlist:
    """Each algorithm as one would run it, and how they compare."""

    units: pd.DataFrame
    """algorithm, settings (default, picked or sampled), score and standing of each unit."""
    contest: Contest

    def settings_of(self, label: str) -> str:
        return str(self.units.loc[self.units["algorithm"] == label, "settings"].iloc[0])

    def scores_of(self, label: str) -> pd.Series:
        return self.units.loc[self.units["algorithm"] == label, SCORE]

    @property
    def fell_back(self) -> bool:
        """Whether sampled settings stand in for default runs that are too few."""
        return bool((self.units["settings"] == SAMPLED).any())


def advise(outcomes: Outcomes) -> Advice:
    found = shortlist(outcomes)
    label, problem = found.contest.leader, outcomes.problem
    design = problem.algorithms[label]
    settings: Mapping[str, Value] = design.given
    gain = fresh_gains(outcomes).get(label)
    if problem.confirmation and gain and gain.low > 0:  # also where the ranking fell back
        settings = problem.confirmation.settings[label]
    return Advice(label, dict(settings), found.contest.rivals, design.use)


@remembered
def shortlist(outcomes: Outcomes) -> Shortlist:
    if not outcomes.algorithms:
        raise UnavailableError("No run has finished.")
    runs, gains = unbiased_runs(outcomes), fresh_gains(outcomes)
    confirmed = [label for label, gain in gains.items() if gain.low > 0]
    units = runs[(runs["settings"] == PICKED) == runs["algorithm"].isin(confirmed)]
    if units.empty or _samples_say_more(outcomes, units):
        units = unit_means(preferring(outcomes.finals, SAMPLED))
    return Shortlist(units, contest_of(outcomes, units, second_tries=gains))


def contest_of(
    outcomes: Outcomes, units: pd.DataFrame, second_tries: Container[str] = ()
) -> Contest:
    found = {label: rows[STANDING].to_numpy() for label, rows in outcomes.each(units)}
    return contest(found, second_tries)


@remembered
def unbiased_runs(outcomes: Outcomes) -> pd.DataFrame:
    """Every run at default settings, and the fresh runs of picked ones."""
    runs = outcomes.finals[outcomes.finals["settings"] == DEFAULT]
    confirmation = outcomes.problem.confirmation
    if confirmation is not None and len(confirmation.runs):
        fresh = confirmation.runs.dropna(subset=SCORE).rename(columns={"arm": "settings"})
        runs = pd.concat([runs, fresh], ignore_index=True) if len(runs) else fresh
    return runs[["algorithm", "settings", SCORE]].assign(**{STANDING: standings(runs)})


@remembered
def fresh_gains(outcomes: Outcomes) -> dict[str, Estimate]:
    """The lead of each algorithm's picked settings over its defaults. Above 0, it is confirmed."""
    confirmation = outcomes.problem.confirmation
    risk = confirmation.risk if confirmation and confirmation.risk else RISK
    gains = {}
    for label, runs in outcomes.each(unbiased_runs(outcomes)):
        picked, default = (runs.loc[runs["settings"] == s, STANDING] for s in (PICKED, DEFAULT))
        if len(picked) and len(default):
            gains[label] = lead(picked.to_numpy(), default.to_numpy(), risk)
    return gains


def short_of_defaults(outcomes: Outcomes) -> list[str]:
    counts = outcomes.finals.loc[outcomes.finals["settings"] == DEFAULT, "algorithm"].value_counts()
    return [label for label in outcomes.algorithms if counts.get(label, 0) < FEWEST_DEFAULT_RUNS]


def _samples_say_more(outcomes: Outcomes, units: pd.DataFrame) -> bool:
    """True if some algorithm has too few default runs, and the samples are better filled."""

    def fewest(table: pd.DataFrame) -> int:
        counts = table["algorithm"].value_counts()
        return min(int(counts.get(label, 0)) for label in outcomes.algorithms)

    if outcomes.problem.raced or not short_of_defaults(outcomes):
        return False
    sampled = unit_means(preferring(outcomes.finals, SAMPLED))
    return fewest(units) < min(FEWEST_DEFAULT_RUNS, fewest(sampled))
