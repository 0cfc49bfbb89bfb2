"""Which settings and budget to use for the leading algorithm, in words."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics import checks, curves
from moeadiag.analysis.diagnostics.intervals import difference
from moeadiag.analysis.diagnostics.outcomes import (
    BASIS_WORDS,
    DEFAULT,
    SAMPLED,
    SCORE,
    Outcomes,
    UnavailableError,
    unit_means,
)
from moeadiag.analysis.diagnostics.picks import pick_sample, sample_settings
from moeadiag.analysis.evidence import AlgorithmDesign
from moeadiag.analysis.report.wording import counted, number, percent, points
from moeadiag.core.arrays import Floats

_LATE_SHARE = 0.75
_MOST_INLINE = 6


def on_settings(outcomes: Outcomes, leader: str) -> str:
    with suppress(UnavailableError):
        gains = checks.confirmed_gains(outcomes).set_index("algorithm")
        if leader in gains.index:
            return _confirmed_settings(outcomes, leader, gains.loc[leader])
    return _unconfirmed_settings(outcomes, leader)


def _confirmed_settings(outcomes: Outcomes, leader: str, found: pd.Series) -> str:
    confirmation = outcomes.problem.confirmation
    assert confirmation is not None
    seeds, gain, low, high = found[["seeds", "gain", "low", "high"]]
    fresh = f"on {counted(int(seeds), 'fresh seed')}"
    if np.isnan(low):
        return (
            f"No gain is confirmed for {leader}: the picked settings differ from the defaults by "
            f"{points(gain)} points {fresh}, which is too few to judge. Keep the defaults."
        )
    size = f"{points(gain)} points (95% interval {points(low)} to {points(high)})"
    if low > 0:
        which = _in_brief(
            outcomes.problem.algorithms[leader], confirmation.settings.get(leader, {})
        )
        return (
            f"Run {leader} with the picked settings ({which}). Their confirmed gain over the "
            f"defaults is {size} {fresh}. {confirmation.study_file} is a ready study file."
        )
    outcome = "did worse" if high < 0 else "gave no confirmed gain"
    return f"Keep the defaults of {leader}. The picked settings {outcome} {fresh}: {size}."


def _unconfirmed_settings(outcomes: Outcomes, leader: str) -> str:
    design, sample = outcomes.problem.algorithms[leader], pick_sample(outcomes, leader)
    if sample is None or not design.swept:
        return f"The study varies no parameter of {leader}, so it cannot advise on settings."
    runs = outcomes.finals[outcomes.finals["algorithm"] == leader]
    means = runs.groupby("sample")[SCORE].mean()
    which = _in_brief(design, sample_settings(design, sample))
    pick = f"sample {sample} ({which}), which scored {percent(means[sample])}"
    doubt = (
        "That figure is unconfirmed, and flatters the pick, as it comes from the runs that chose "
        "it. `moeadiag recommend DIR` tests it on fresh seeds."
    )
    if 0 not in means.index:
        return f"Try {leader} with the settings of {pick}. {doubt}"
    # The mean over all samples involves no choosing, so it can overrule the defaults unconfirmed.
    if means[sample] > means[0] and difference(*_sampled_and_default(runs)).low > 0:
        return (
            f"The defaults of {leader} score {percent(means[0])}, less than its average sampled "
            f"setting. Start instead with {pick}. {doubt}"
        )
    start = f"Start with the defaults of {leader}, which score {percent(means[0])}."
    if means[sample] <= means[0]:
        return f"{start} The sweep's pick is no better: {pick}."
    return f"{start} The sweep's pick is {pick}. {doubt}"


def _sampled_and_default(runs: pd.DataFrame) -> list[Floats]:
    units = unit_means(runs)
    return [units.loc[units["settings"] == kind, SCORE].to_numpy() for kind in (SAMPLED, DEFAULT)]


def _in_brief(design: AlgorithmDesign, values: Mapping[str, object]) -> str:
    swept = [f"{p.name} = {number(values[p.name])}" for p in design.swept if p.name in values]
    return ", ".join(swept) if 0 < len(swept) <= _MOST_INLINE else "listed under “Picked settings”"


def on_budget(outcomes: Outcomes, leader: str) -> str:
    bands = curves.runtime_bands(outcomes)
    band = bands[bands["algorithm"] == leader]
    full, enough = int(band["evaluations"].max()), curves.settling_point(band)
    runs = f"{BASIS_WORDS[band['settings'].iloc[0]]}, {leader}"
    if len(band) < 3:
        return (
            f"Use the full {full:,} evaluations: too few snapshots to tell whether fewer would do."
        )
    if outcomes.problem.algorithms[leader].budget_dependent:
        return (
            f"Use the full {full:,} evaluations. {leader} paces its search by the budget, so its "
            "early snapshots do not show what a shorter run would give."
        )
    if enough > _LATE_SHARE * full:
        return (
            f"Use at least {full:,} evaluations: {runs} was still improving in the last quarter "
            "of that budget."
        )
    text = (
        f"About {enough:,} evaluations give most of the gain: by then, {runs} is on average "
        f"within 1% of the best that it reaches in {full:,}. The study says nothing of longer runs."
    )
    if band["mean"].max() - band["mean"].iloc[-1] > curves.NOTABLE_LOSS:
        text += " It loses ground later, so keep its earlier fronts."
    return text
