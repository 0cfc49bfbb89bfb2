"""How runs progress: runtime bands, time to target, deterioration and operator shares."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.outcomes import (
    DEFAULT,
    SCORE,
    Outcomes,
    preferring,
    remembered,
    stacked,
)
from moeadiag.analysis.evidence import RUN_KEY
from moeadiag.core.arrays import Floats, Ints

NOTABLE_LOSS = 0.01
"""A loss of this much hypervolume ratio is more than the jitter of a bounded population."""
SETTLED_SHARE = 0.99
_MOST_STEPS = 100
_ROUNDING = 1e-12


class Curves(NamedTuple):
    runs: pd.DataFrame
    """sample and seed, one row for each row of `values`."""
    evaluations: Ints
    values: Floats


def run_curves(metrics: pd.DataFrame, column: str = SCORE, before: float = 0.0) -> Curves:
    """One algorithm's runs on a common grid, each at its last snapshot at or before the count.

    Until its first snapshot a run has the value `before`.
    """
    metrics = metrics.sort_values("evaluations", kind="stable")
    counts = metrics["evaluations"].to_numpy(dtype=np.int64)
    grid = np.unique(counts)
    if len(grid) > _MOST_STEPS:  # imported runs may each have counts of their own
        grid = grid[np.linspace(0, len(grid) - 1, _MOST_STEPS).round().astype(int)]
    runs = metrics.groupby(["sample", "seed"])
    latest = np.full((runs.ngroups, len(grid)), -1)
    cells = runs.ngroup().to_numpy(), np.searchsorted(grid, counts)
    np.maximum.at(latest, cells, np.arange(len(counts)))
    values = np.append(metrics[column].to_numpy(dtype=float), before)  # index -1 reads `before`
    keys = runs.size().index.to_frame(index=False)
    return Curves(keys, grid, values[np.maximum.accumulate(latest, axis=1)])


def seed_means(curves: Curves) -> pd.DataFrame:
    """A row for each sample and a column for each evaluation count."""
    table = pd.DataFrame(curves.values, columns=curves.evaluations)
    return table.groupby(curves.runs["sample"]).mean()


def snapshots_of(metrics: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    return metrics.merge(runs[RUN_KEY], on=RUN_KEY)


@remembered
def runtime_bands(outcomes: Outcomes) -> pd.DataFrame:
    """Mean and 5th to 95th percentile of default runs (of sampled runs where there are none)."""
    outcomes.require_scores()
    runs = preferring(outcomes.finals, DEFAULT)
    settings = runs.groupby("algorithm")["settings"].first()
    tables = []
    for label, metrics in outcomes.each(snapshots_of(outcomes.problem.metrics, runs)):
        curves = run_curves(metrics)
        low, high = np.percentile(curves.values, [5, 95], axis=0)
        band = {"mean": curves.values.mean(axis=0), "p05": low, "p95": high}
        about = {"algorithm": label, "settings": settings[label], "runs": len(curves.runs)}
        tables.append(pd.DataFrame({**about, "evaluations": curves.evaluations, **band}))
    return pd.concat(tables, ignore_index=True)


def settling_point(band: pd.DataFrame) -> int:
    """The first count at which one algorithm's mean curve is within 1% of its highest value."""
    close = band["mean"] >= SETTLED_SHARE * band["mean"].max()
    return int(band.loc[close, "evaluations"].iloc[0])


@remembered
def hitting_times(outcomes: Outcomes) -> pd.DataFrame:
    """The compared runs, with the evaluations and seconds at which each first met the target.

    Both are infinite for a run that never did. Seconds are NaN where they were not recorded.
    """
    metrics = outcomes.problem.metrics
    met = metrics.loc[metrics[SCORE] >= outcomes.target, [*RUN_KEY, "evaluations"]]
    first = met.groupby(RUN_KEY, as_index=False, observed=True)["evaluations"].min()
    first = first.merge(outcomes.problem.timings, on=[*RUN_KEY, "evaluations"], how="left")
    times = outcomes.compared[[*RUN_KEY, "settings", "unit"]].merge(first, on=RUN_KEY, how="left")
    times = times.astype({"evaluations": float, "seconds": float})
    times.loc[times["evaluations"].isna(), ["evaluations", "seconds"]] = np.inf
    return times


def time_to_target(outcomes: Outcomes) -> pd.DataFrame:
    """The share of each algorithm's runs that have met the target, at each count where it rises."""
    outcomes.require_scores()
    ends = outcomes.compared.groupby("algorithm")["evaluations"].max()
    tables = []
    for label, times in outcomes.each(hitting_times(outcomes)):
        hits = np.sort(times["evaluations"].to_numpy())
        counts = np.unique([0, *hits[np.isfinite(hits)], ends[label]]).astype(int)
        share = np.searchsorted(hits, counts, side="right") / len(hits)
        tables.append(pd.DataFrame({"algorithm": label, "evaluations": counts, "share": share}))
    return pd.concat(tables, ignore_index=True).assign(target=outcomes.target)


def time_to_target_summary(outcomes: Outcomes) -> pd.DataFrame:
    """When half of the runs had met the target. Runs that never did count as slowest."""
    outcomes.require_scores()
    rows = []
    for label, times in outcomes.each(hitting_times(outcomes)):
        half = {
            column: np.quantile(times[column], 0.5, method="inverted_cdf")
            for column in ("evaluations", "seconds")
        }
        reached = np.isfinite(times["evaluations"]).mean()
        rows.append({"algorithm": label, "runs": len(times), "reached": reached, **half})
    return pd.DataFrame(rows)


@remembered
def deterioration(outcomes: Outcomes) -> pd.DataFrame:
    """For each compared run, its largest fall from an earlier peak, and its loss at the end."""
    outcomes.require_scores()
    metrics = snapshots_of(
        outcomes.problem.metrics[[*RUN_KEY, "evaluations", SCORE]], outcomes.compared
    )
    metrics = metrics.sort_values("evaluations", kind="stable")
    fall = metrics.groupby(RUN_KEY, observed=True)[SCORE].cummax() - metrics[SCORE]
    falls = metrics.assign(fall=fall.where(fall > _ROUNDING, 0.0))
    table = falls.groupby(RUN_KEY, as_index=False, observed=True)["fall"].agg(
        snapshots="size", largest_fall="max", final_loss="last"
    )
    tables = (runs for _, runs in outcomes.each(table[table["snapshots"] > 1]))
    return stacked(tables, "Each run has one snapshot, so no fall can be seen.")


@remembered
def deterioration_summary(outcomes: Outcomes) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "algorithm": label,
            "runs": len(runs),
            "ever_fall": (runs["largest_fall"] > 0).mean(),
            "end_below_peak": (runs["final_loss"] > NOTABLE_LOSS).mean(),
            "mean_final_loss": runs["final_loss"].mean(),
            "largest_fall": runs["largest_fall"].max(),
        }
        for label, runs in outcomes.each(deterioration(outcomes))
    )


def operator_shares(outcomes: Outcomes) -> pd.DataFrame:
    """Operator shares and restarts over time: the mean and range over the runs in detail."""
    tables = []
    for label, search in outcomes.each(outcomes.problem.search):
        shares = [name for name in search["quantity"].unique() if name.startswith("share_")]
        for quantity in [*shares, "restarts"] if shares else []:
            reported = search[search["quantity"] == quantity]
            if len(reported):
                curves = run_curves(reported, "value", before=np.nan)
                runs = pd.DataFrame(curves.values, columns=pd.Index(curves.evaluations))
                spread = {"mean": runs.mean(), "low": runs.min(), "high": runs.max()}
                table = pd.DataFrame({"algorithm": label, "quantity": quantity, **spread})
                tables.append(table.reset_index(names="evaluations"))
    return stacked(tables, "No default run reported operator shares; only adaptive ones do.")
