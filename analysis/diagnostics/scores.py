"""The scores of each algorithm, and the spread of its indicators."""

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.curves import hitting_times, run_curves, seed_means, snapshots_of
from moeadiag.analysis.diagnostics.intervals import Estimate, bootstrap, share_interval
from moeadiag.analysis.diagnostics.outcomes import (
    SAMPLED,
    SCORE,
    Outcomes,
    remembered,
    stacked,
    unit_means,
)
from moeadiag.analysis.evidence import RUN_KEY
from moeadiag.core.arrays import Floats

SCORES = ["typical", "effectiveness", "reliability", "efficiency", "controllability"]
DISTANCES = ["epsilon", "gd", "igd", "igd_plus", "max_front_error", "spacing"]
_LEVELS = np.arange(101) / 100


@remembered
def scores(outcomes: Outcomes) -> pd.DataFrame:
    """algorithm, score, value, low, high, units, best first. See docs/reference/scores.md."""
    outcomes.require_scores()
    budget = outcomes.compared["evaluations"].max()
    spent = hitting_times(outcomes)["evaluations"].to_numpy()
    runs = outcomes.compared.assign(
        success=(outcomes.compared[SCORE] >= outcomes.target).astype(float),
        left=np.clip(1 - spent / budget, 0, 1),
    )
    units = runs.groupby(["algorithm", "settings", "unit"])[[SCORE, "success", "left"]].mean()
    rows = []
    for label in outcomes.ranking:
        final, success, left = units.loc[label].to_numpy().T
        estimates = [
            bootstrap(final),
            bootstrap(final, _ninetieth),
            share_interval(success),
            share_interval(left),
            _controllability(outcomes, label),
        ]
        rows += [
            {"algorithm": label, "score": name, **estimate._asdict(), "units": len(final)}
            for name, estimate in zip(SCORES, estimates, strict=True)
        ]
    return pd.DataFrame(rows)


def _ninetieth(units: Floats, axis: int) -> Floats:
    return np.asarray(np.percentile(units, 90, axis=axis))


def _poor_over_good(units: Floats, axis: int) -> Floats:
    poor, good = np.percentile(units, [10, 90], axis=axis)
    return np.asarray(np.divide(poor, good, out=np.zeros_like(good), where=good > 0))


def _controllability(outcomes: Outcomes, label: str) -> Estimate:
    finals = outcomes.finals
    sampled = finals[(finals["algorithm"] == label) & (finals["settings"] == SAMPLED)]
    if outcomes.design == "sobol":
        # A block's mean would hide the spread between settings, so its first row stands for it.
        sampled = sampled[sampled["sample"] == sampled.groupby("unit")["sample"].transform("min")]
    means = unit_means(sampled)[SCORE].to_numpy()
    return (
        bootstrap(means, _poor_over_good)
        if len(means) > 1 and not outcomes.problem.raced
        else Estimate(np.nan)
    )


def attainment(outcomes: Outcomes, *, pooled: bool = False) -> pd.DataFrame:
    """The share of scores at or above each level, for hypervolume ratio, 1 − ε and 1 − GD.

    A score is one run's at its last snapshot or, if `pooled`, the seed mean of any snapshot of
    any sample.
    """
    outcomes.require_scores()
    runs = outcomes.compared
    source = snapshots_of(outcomes.problem.metrics, runs) if pooled else runs
    tables = []
    for indicator in (SCORE, "epsilon", "gd"):
        score = source[indicator] if indicator == SCORE else (1 - source[indicator]).clip(lower=0)
        for label, rows in outcomes.each(source[[*RUN_KEY, "evaluations"]].assign(score=score)):
            found = seed_means(run_curves(rows, "score")) if pooled else rows["score"]
            ordered = np.sort(found.to_numpy(dtype=float), axis=None)
            share = 1 - np.searchsorted(ordered, _LEVELS) / len(ordered)
            columns = {"level": _LEVELS, "share": share, "best": ordered[-1], "pooled": pooled}
            tables.append(pd.DataFrame({"indicator": indicator, "algorithm": label, **columns}))
    return pd.concat(tables, ignore_index=True)


def indicator_spread(outcomes: Outcomes) -> pd.DataFrame:
    """Percentiles of each distance indicator, and of spacing, over the compared runs."""
    outcomes.require_scores()
    return _spread(outcomes, outcomes.compared, DISTANCES)


def target_distances(outcomes: Outcomes) -> pd.DataFrame:
    """The same percentiles against each known front or reference file."""
    indicators = [SCORE, "igd_plus", "epsilon"]
    tables = (
        _spread(outcomes, snapshots_of(target.scores, outcomes.compared), indicators).assign(
            source=target.source
        )
        for target in outcomes.problem.targets
    )
    return stacked(tables, "The problem has no known front, and the study no reference file.")


def _spread(outcomes: Outcomes, finals: pd.DataFrame, indicators: list[str]) -> pd.DataFrame:
    rows = []
    for label, runs in outcomes.each(finals):
        empty = np.isinf(runs["igd"].to_numpy(dtype=float))
        for indicator in indicators:
            values = runs[indicator].to_numpy(dtype=float)
            if indicator == "spacing":  # an empty front's spacing of 0 would pass for perfect
                values = np.where(empty, np.inf, values)
            # Order statistics, since nothing can be interpolated toward an infinite distance.
            cuts = np.percentile(values, [5, 25, 50, 75, 95], method="inverted_cdf")
            about = {"algorithm": label, "runs": len(runs), "empty_fronts": int(empty.sum())}
            named = dict(zip(["p05", "p25", "median", "p75", "p95"], cuts, strict=True))
            rows.append({"indicator": indicator, **about, **named})
    return pd.DataFrame(rows)
