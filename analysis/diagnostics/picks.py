"""Picks an algorithm's settings from the sweep."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from moeadiag.algorithms.parameters import Value
from moeadiag.analysis.diagnostics.outcomes import Outcomes, remembered
from moeadiag.analysis.diagnostics.standing import STANDING
from moeadiag.analysis.evidence import AlgorithmDesign, ProblemEvidence
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import unknown_name

_PENALTIES = np.logspace(-1, 3, 9)


def pick_settings(problem: ProblemEvidence, algorithm: str) -> Mapping[str, Value] | None:
    """Every parameter's value in the sample expected to do best on new seeds.

    None if the algorithm has no finished run of a known parameter sample.
    """
    if algorithm not in problem.algorithms:
        raise unknown_name("algorithm", algorithm, problem.algorithms)
    sample = pick_sample(Outcomes(problem), algorithm)
    return None if sample is None else sample_settings(problem.algorithms[algorithm], sample)


def sample_settings(design: AlgorithmDesign, sample: int) -> dict[str, Value]:
    """One sample's parameter values, as plain Python values of the declared types."""
    row = design.samples[design.samples["sample"] == sample].drop(columns="sample")
    values: dict[str, Value] = row.dropna(axis="columns").to_dict("records")[0]
    whole = {parameter.name for parameter in design.swept if parameter.integer}
    return {name: int(value) if name in whole else value for name, value in values.items()}


@remembered
def pick_sample(outcomes: Outcomes, algorithm: str) -> int | None:
    """The sample with the best mean rank, after shrinking each toward the trend of all samples.

    Ranks stop one extreme run from deciding. The less a sample's seeds agree, the more it is
    judged by how similar settings did (an empirical Bayes estimate).
    """
    design = outcomes.problem.algorithms[algorithm]
    if "sample" not in design.samples or len(design.samples.columns) < 2:
        return None
    known = design.samples.loc[design.samples["sample"] > 0, "sample"]
    finals, planned = (
        table[(table["algorithm"] == algorithm) & table["sample"].isin(known)]
        for table in (outcomes.finals, outcomes.problem.runs)
    )
    if finals.empty:
        return None
    # Settings that crash a run are worse than any that finish.
    crashed = planned.loc[planned["status"] == "failed", ["sample"]].assign(**{STANDING: -1.0})
    runs = pd.concat([finals[["sample", STANDING]], crashed], ignore_index=True)
    ranks = runs[STANDING].rank(pct=True).groupby(runs["sample"]).agg(["mean", "var", "size"])
    own = ranks["mean"].to_numpy()
    trend, unexplained = _trend(_features(design, ranks.index), own)
    expected = trend + _trust(ranks, unexplained) * (own - trend)
    expected[~ranks.index.isin(finals["sample"])] = -np.inf
    return int(ranks.index[np.lexsort((-own, -expected.round(12)))[0]])


def _trust(ranks: pd.DataFrame, unexplained: float) -> Floats:
    """The share of each sample's departure from the trend that new seeds should repeat."""
    if ranks["var"].isna().all():
        return np.zeros(len(ranks))  # with one seed, luck and merit cannot be told apart
    noise = np.fmax(ranks["var"].to_numpy(), ranks["var"].mean()) / ranks["size"].to_numpy()
    merit = max(unexplained - float((ranks["var"].mean() / ranks["size"]).mean()), 0.0)
    trust: Floats = np.divide(merit, merit + noise, out=np.ones(len(ranks)), where=noise > 0)
    return trust


def _features(design: AlgorithmDesign, samples: pd.Index) -> Floats:
    """A slope and a bend for each numeric parameter, and an indicator for each choice."""
    values = design.samples.set_index("sample").loc[samples]
    columns = [np.zeros((len(values), 1))]
    for parameter in (p for p in design.swept if p.name in values):
        if parameter.numeric:
            position = 2 * values[parameter.name].rank(pct=True).fillna(0.5).to_numpy() - 1
            columns.append(np.column_stack([position, position**2]))
        else:
            columns.append(pd.get_dummies(values[parameter.name]).to_numpy(dtype=float))
    features = np.hstack(columns)
    centred: Floats = features - features.mean(axis=0)
    return centred


def _trend(features: Floats, scores: Floats) -> tuple[Floats, float]:
    """A ridge fit and its leave-one-out squared error, at the penalty that makes that least."""
    if len(scores) < 2:
        return scores, 0.0
    basis, singular, _ = np.linalg.svd(features, full_matrices=False)
    fits = []
    for penalty in _PENALTIES:
        kept = singular**2 / (singular**2 + penalty)
        fitted = scores.mean() + basis @ (kept * (basis.T @ (scores - scores.mean())))
        leverage = 1 / len(scores) + basis**2 @ kept
        fits.append((fitted, float(np.mean(((scores - fitted) / (1 - leverage)) ** 2))))
    return min(fits, key=lambda fit: fit[1])
