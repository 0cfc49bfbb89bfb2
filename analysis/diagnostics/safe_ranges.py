"""For each parameter that matters, the values at which the sampled runs did well."""

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.control import sensitivity
from moeadiag.analysis.diagnostics.outcomes import SCORE, Outcomes, stacked
from moeadiag.analysis.diagnostics.standing import POINT, STANDING
from moeadiag.core.arrays import Bools, Floats

_LEAST_KEPT = 0.25
_CLEAR_STEP = 3.5
"""In standard errors. It is high because the step is the best of many that were tried."""
_MOST_CUTS = 40


def safe_ranges(outcomes: Outcomes, only: str | None = None) -> pd.DataFrame:
    """A row for each parameter that matters: algorithm, parameter, then its safe values.

    Those are `low` to `high`, or the `choices`. Then come the number of samples there, their
    mean and worst score, and the mean score elsewhere.
    """
    indices, rows = sensitivity(outcomes, only), []
    for label, name in indices.loc[indices["matters"], ["algorithm", "parameter"]].to_numpy():
        design, finals = outcomes.problem.algorithms[label], outcomes.finals
        runs = finals[(finals["algorithm"] == label) & (finals["sample"] > 0)]
        means = runs.groupby("sample")[[SCORE, STANDING]].mean()
        means = means.assign(value=design.samples.set_index("sample")[name]).dropna()
        parameter = next(p for p in design.swept if p.name == name)
        position = means["value"]
        if not parameter.numeric:
            position = means.groupby("value")[STANDING].transform("mean")
        safe = safe_samples(position.to_numpy(dtype=float), means[STANDING].to_numpy())
        if safe.all():
            continue
        values, scores = means.loc[safe, "value"], means.loc[safe, SCORE]
        where = {"low": np.nan, "high": np.nan, "choices": sorted(set(values.tolist()))}
        if parameter.numeric:
            where = {"low": float(values.min()), "high": float(values.max()), "choices": None}
        found = {"samples": len(scores), "mean": scores.mean(), "worst": scores.min()}
        elsewhere = means.loc[~safe, SCORE].mean()
        rows.append({"algorithm": label, "parameter": name, **where, **found, "else": elsewhere})
    return stacked([pd.DataFrame(rows)], "No parameter is shown to matter.")


def safe_samples(values: Floats, scores: Floats) -> Bools:
    """The samples in the range that best parts high scores from low, narrowed while that is clear.

    One cut would only shed the worst disasters. A quarter of the samples always stay.
    """
    fewest = max(2, int(_LEAST_KEPT * len(values)))
    safe = _best_step(values, scores, fewest)
    while True:
        rows = np.flatnonzero(safe)
        kept = _best_step(values[rows], scores[rows], fewest)
        if kept.all() or not _is_clear(scores[rows][kept], scores[rows][~kept]):
            return safe
        safe[rows[~kept]] = False


def _best_step(values: Floats, scores: Floats, fewest: int) -> Bools:
    """The least-squares fit of one high level within a range, and one low level outside it."""
    cuts = np.unique(np.quantile(values, np.linspace(0, 1, _MOST_CUTS), method="nearest"))
    low, high = (cuts[ends, None] for ends in np.triu_indices(len(cuts)))
    inside: Bools = (values >= low) & (values <= high)
    sizes = inside.sum(axis=1)
    allowed = (sizes >= fewest) & (sizes < len(values))
    inside, sizes = inside[allowed], sizes[allowed]
    explained = inside @ (scores - scores.mean()) / np.sqrt(sizes * (len(values) - sizes))
    if not len(explained) or explained.max() <= 0:
        return np.ones(len(values), bool)
    best: Bools = inside[explained.argmax()]
    return best


def _is_clear(kept: Floats, shed: Floats) -> bool:
    spread = (kept.var() * len(kept) + shed.var() * len(shed)) / max(len(kept) + len(shed) - 2, 1)
    error = np.sqrt(spread * (1 / len(kept) + 1 / len(shed)))
    gap = kept.mean() - shed.mean()
    return bool(gap > max(_CLEAR_STEP * error, POINT if kept.min() > 0 else 0.0))
