"""The course of a race, run by run and candidate by candidate."""

import pandas as pd

from moeadiag.analysis.diagnostics.outcomes import SCORE, Outcomes, UnavailableError
from moeadiag.analysis.evidence import RUN_KEY
from moeadiag.core.words import number

ARCHIVED = "archive_hypervolume_ratio"


def course(outcomes: Outcomes) -> pd.DataFrame:
    """Each finished run in the order chosen: its round, its stage and its two scores."""
    problem = outcomes.problem
    if problem.race is None or problem.archive_metrics is None:
        raise UnavailableError("These results are not from a race.")
    runs = problem.race.runs.assign(run=range(1, len(problem.race.runs) + 1))
    archived = outcomes.finals_of(problem.archive_metrics).rename(columns={SCORE: ARCHIVED})
    for finals, column in ((outcomes.finals, SCORE), (archived, ARCHIVED)):
        runs = runs.merge(finals[[*RUN_KEY, column]], on=RUN_KEY)
    return runs


def candidates(outcomes: Outcomes) -> pd.DataFrame:
    """Each setting tried, best first: its runs, its mean scores and what it changes."""
    groups = course(outcomes).groupby(["algorithm", "sample"], sort=False)
    table = groups[[SCORE, ARCHIVED]].mean().assign(runs=groups.size()).reset_index()
    table["changes"] = [
        _changes(outcomes.problem.algorithms[label].samples, sample)
        for label, sample in zip(table["algorithm"], table["sample"], strict=True)
    ]
    best = table[[SCORE, ARCHIVED]].max(axis=1)
    return table.loc[best.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)


def _changes(samples: pd.DataFrame, sample: int) -> str:
    values = samples.set_index("sample")
    changed = [name for name in values if values[name][sample] != values[name][0]]
    return (
        ", ".join(f"{name} = {number(values[name].to_dict()[sample])}" for name in changed)
        or "defaults"
    )
