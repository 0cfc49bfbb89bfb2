"""Which settings and budget to use for the leading algorithm, in words."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics import checks, curves
from moeadiag.analysis.diagnostics.advice import PICKED
from moeadiag.analysis.diagnostics.contest import RISK
from moeadiag.analysis.diagnostics.outcomes import BASIS_WORDS, SCORE, Outcomes, UnavailableError
from moeadiag.analysis.diagnostics.picks import pick_sample, sample_settings
from moeadiag.analysis.diagnostics.safe_ranges import safe_ranges
from moeadiag.analysis.diagnostics.standing import STANDING
from moeadiag.analysis.evidence import AlgorithmDesign
from moeadiag.analysis.report.wording import interval, listed, percent, points
from moeadiag.core.words import counted, number

_LATE_SHARE = 0.75
_MOST_INLINE = 6


def on_settings(outcomes: Outcomes, leader: str) -> str:
    with suppress(UnavailableError):
        gains = checks.confirmed_gains(outcomes).set_index("algorithm")
        if leader in gains.index:
            return _tried_settings(outcomes, leader, gains.loc[leader])
    if outcomes.problem.raced:
        return f"Keep the defaults of {leader}: the race confirmed no better settings for it."
    return _untried_settings(outcomes, leader)


def _tried_settings(outcomes: Outcomes, leader: str, found: pd.Series) -> str:
    confirmation = outcomes.problem.confirmation
    assert confirmation is not None
    seeds, gain, low, high = found[["seeds", "gain", "low", "high"]]
    fresh = f"on {counted(int(seeds), 'fresh seed')}"
    if np.isnan(low):
        return (
            f"Keep the defaults of {leader}. The picked settings differ from them by "
            f"{points(gain)} points {fresh}, which is too few to judge."
        )
    size = f"{points(gain)} points ({interval(low, high, confirmation.risk or RISK)})"
    if low > 0:
        which = _in_brief(outcomes.problem.algorithms[leader], confirmation.settings[leader])
        ready = outcomes.problem.paths.recommended or confirmation.study_file
        return (
            f"Run {leader} with the picked settings ({which}). Their confirmed gain over the "
            f"defaults is {size} {fresh}. {ready} is a ready study file."
        )
    outcome = "did worse" if high < 0 else "gave no confirmed gain"
    return f"Keep the defaults of {leader}. The picked settings {outcome} {fresh}: {size}."


def _untried_settings(outcomes: Outcomes, leader: str) -> str:
    design, sample = outcomes.problem.algorithms[leader], pick_sample(outcomes, leader)
    if sample is None or not design.swept:
        if design.imported:
            return f"The runs of {leader} were imported, with no varied settings to advise from."
        return f"The study varies no parameter of {leader}, so it cannot advise on settings."
    runs = outcomes.finals[outcomes.finals["algorithm"] == leader]
    means = runs.groupby("sample")[[SCORE, STANDING]].mean()
    start = f"Start with the defaults of {leader}."
    if 0 in means.index and means.loc[sample, STANDING] <= means.loc[0, STANDING]:
        return f"{start} The sweep's pick of settings did no better."
    which = _in_brief(design, sample_settings(design, sample))
    text = (
        f"{start} Sample {sample} ({which}) scored {percent(means.loc[sample, SCORE])}, but that "
        "is unconfirmed, and may be the luck that got it picked."
    )
    if design.imported:
        return text
    return f"{text} `{outcomes.command('recommend')}` tests it on fresh seeds."


def on_safe_ranges(outcomes: Outcomes, leader: str) -> str:
    try:
        ranges = safe_ranges(outcomes, leader)
    except UnavailableError:
        return ""
    return " ".join(
        f"Keep {row['parameter']} {safe_values(row)}: there {leader} scores "
        f"{percent(row['mean'])} on average, and elsewhere {percent(row['else'])}."
        for _, row in ranges.iterrows()
    )


def safe_values(row: pd.Series) -> str:
    """One row of `safe_ranges`."""
    if np.isnan(row["low"]):
        return f"at {listed(map(number, row['choices']), 'or')}"
    low, high = (number(float(row[end])) for end in ("low", "high"))
    return f"at {low}" if low == high else f"from {low} to {high}"


def _in_brief(design: AlgorithmDesign, values: Mapping[str, object]) -> str:
    """The values that are not the defaults."""
    usual = sample_settings(design, 0) if (design.samples["sample"] == 0).any() else {}
    changed = [f"{name} = {number(v)}" for name, v in values.items() if usual.get(name) != v]
    if 0 < len(changed) <= _MOST_INLINE:
        return ", ".join(changed)
    return "see “Picked settings” in the report"


def on_budget(outcomes: Outcomes, leader: str, settings: str) -> str:
    if not outcomes.scored:
        return ""
    bands = curves.runtime_bands(outcomes)
    band = bands[bands["algorithm"] == leader]
    if band.empty:
        return ""
    full, enough = int(band["evaluations"].max()), curves.settling_point(band)
    runs = f"{BASIS_WORDS[band['settings'].iloc[0]]}, {leader}"
    if settings == PICKED:
        return f"The settings were confirmed at {full:,} evaluations, and may suit no other budget."
    if not band["mean"].any():
        return f"Use more than {full:,} evaluations: {runs} had not begun to score by then."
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
