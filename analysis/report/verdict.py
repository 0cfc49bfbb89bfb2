"""The answer that opens the report: which algorithm, how sure, which settings, what budget."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from moeadiag.analysis.diagnostics import checks, curves
from moeadiag.analysis.diagnostics.intervals import bootstrap, difference
from moeadiag.analysis.diagnostics.outcomes import (
    BASIS_WORDS,
    DEFAULT,
    SAMPLED,
    SCORE,
    UNIT_WORDS,
    Outcomes,
    UnavailableError,
)
from moeadiag.analysis.diagnostics.recommendation import pick_sample, sample_settings
from moeadiag.analysis.diagnostics.statistics import Comparison, compare
from moeadiag.analysis.report.wording import counted, listed, number, p_equals, percent, points

_SMALL_GAP = 0.01
_LATE_SHARE = 0.75


@dataclass(frozen=True)
class Verdict:
    headline: str
    clear: bool
    """True if one algorithm is shown to beat all the others."""
    answers: Mapping[str, str] = field(default_factory=dict)
    """Sentences under their headings, in order."""


def verdict(outcomes: Outcomes) -> Verdict:
    if not outcomes.algorithms:
        advice = "Run the study again to retry. The reasons are under “What ran”."
        return Verdict("No answer: no run has finished.", False, {"What to do": advice})
    if outcomes.problem.normalisation is None:
        advice = (
            "Check that the constraints can be met within the bounds (a constraint holds when its "
            "value is at most 0) and that the model does not fail; then try a larger budget."
        )
        return Verdict(
            "No answer: no run found a feasible solution.", False, {"What to do": advice}
        )
    if not outcomes.scored:
        advice = (
            "No final front has a point inside the hypervolume's reference point. Raise that "
            "point or the budget."
        )
        return Verdict(
            "No answer: every run ended with a score of 0.", False, {"What to do": advice}
        )
    comparison = compare(outcomes, outcomes.compared)
    leader = comparison.leader
    answers = {
        "Result": _result(outcomes, comparison),
        "How sure": _certainty(outcomes, comparison),
        "But": " ".join(
            filter(None, [_at_defaults(outcomes, leader), _once_tuned(outcomes, leader)])
        ),
        "Settings": _settings(outcomes, leader),
        "Budget": _budget(outcomes, leader),
    }
    clear = len(comparison.units) > 1 and not comparison.rivals
    headline = _headline(comparison, qualified=bool(answers["But"]))
    return Verdict(headline, clear, {name: text for name, text in answers.items() if text})


def _headline(comparison: Comparison, *, qualified: bool) -> str:
    leader, rivals = comparison.leader, comparison.rivals
    if len(comparison.units) == 1:
        return f"Only {leader} has results, so there is nothing to compare it with."
    if not rivals:
        if qualified:
            return f"{leader} is the safest choice, but not the best at every setting."
        return f"Use {leader}."
    if not any(map(comparison.could_separate, rivals)):
        return "Too little data to name a winner."
    return f"A tie: this study cannot separate {leader} from {listed(rivals, 'or')}."


def _result(outcomes: Outcomes, comparison: Comparison) -> str:
    leader, *others = comparison.units
    mean = bootstrap(comparison.units[leader])
    interval = ""
    if np.isfinite(mean.low):
        interval = f" (95% interval {percent(mean.low)} to {percent(mean.high)})"
    basis = BASIS_WORDS[outcomes.basis].capitalize()
    text = (
        f"{basis}, a run of {leader} reaches on average {percent(mean.value)}{interval} of the "
        "best known hypervolume, a measure of how much of the best trade-offs a run finds."
    )
    if others:
        text += f" Next is {others[0]}, with {percent(comparison.units[others[0]].mean())}."
    return text


def _certainty(outcomes: Outcomes, comparison: Comparison) -> str:
    leader, rivals = comparison.leader, comparison.rivals
    if len(comparison.units) == 1:
        return (
            "The best known front is this algorithm's own, so a high score shows consistency only."
        )
    sizes = sorted({len(units) for units in comparison.units.values()})
    span = f"{sizes[0]:,}" if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
    words = "Sobol' blocks" if outcomes.design == "sobol" and outcomes.basis == SAMPLED else None
    units = words or UNIT_WORDS[outcomes.basis]
    data = f"{span} {units if sizes[-1] > 1 else units.replace('s or', ' or')[:-1]} per algorithm"
    pairs = comparison.pairs[comparison.pairs["first"] == leader].set_index("second")
    if not rivals:
        closest = pairs.iloc[0]
        text = (
            f"It beats every other algorithm by more than chance (largest corrected "
            f"{p_equals(pairs['p_holm'].max())}; {data}), and wins {closest['a12']:.0%} of "
            f"head-to-head comparisons with {pairs.index[0]}."
        )
        small = closest["difference"] < _SMALL_GAP
        return text + (
            " The lead is under one point, which may not matter to you." if small else ""
        )
    if not any(map(comparison.could_separate, rivals)):
        return (
            f"With {data}, no test could separate {leader} from {listed(rivals, 'or')}, however "
            "large the gap. Treat the order as a hint, and add samples or seeds."
        )
    text = (
        f"{leader} has the highest mean, but is not shown to be better than {rivals[0]} "
        f"(corrected {p_equals(pairs.loc[rivals[0], 'p_holm'])}; {data}). That does not prove "
        "them equal: more data may separate them."
    )
    if upsets := [r for r in rivals if pairs.loc[r, "significant"]]:
        text += f" In fact {listed(upsets)} wins more often, but fails worse when it fails."
    if beaten := [label for label in pairs.index if label not in rivals]:
        text += f" {leader} does beat {listed(beaten)}."
    return text


def _at_defaults(outcomes: Outcomes, leader: str) -> str:
    """A warning if the other kind of settings has a different, significant winner."""
    other = DEFAULT if outcomes.basis == SAMPLED else SAMPLED
    runs = outcomes.finals[outcomes.finals["settings"] == other]
    if leader not in set(runs["algorithm"]):
        return ""
    found = compare(outcomes, runs)
    winners = [label for label in found.units if found.beats(label, leader)]
    if not winners:
        return ""
    theirs, ours = (percent(found.units[label].mean()) for label in (winners[0], leader))
    return f"{BASIS_WORDS[other].capitalize()}, {winners[0]} does better: {theirs} against {ours}."


def _once_tuned(outcomes: Outcomes, leader: str) -> str:
    """A warning if another algorithm's picked settings beat both of the leader's on fresh seeds."""
    confirmation = outcomes.problem.confirmation
    if confirmation is None:
        return ""
    runs = confirmation.runs.dropna(subset=SCORE)
    arms = {key: rows.to_numpy() for key, rows in runs.groupby(["algorithm", "arm"])[SCORE]}
    ours = [scores for (label, _), scores in arms.items() if label == leader]
    theirs = {label: s for (label, arm), s in arms.items() if arm == "picked" and label != leader}
    if not ours or not theirs:
        return ""
    best, rival = max(ours, key=np.mean), max(theirs, key=lambda label: theirs[label].mean())
    if not difference(theirs[rival], best).low > 0:
        return ""
    return (
        f"With its picked settings, {rival} does better on fresh seeds: "
        f"{percent(theirs[rival].mean())} against {percent(best.mean())}."
    )


def _settings(outcomes: Outcomes, leader: str) -> str:
    design, confirmation = outcomes.problem.algorithms[leader], outcomes.problem.confirmation
    try:
        gains = checks.confirmed_gains(outcomes).set_index("algorithm")
    except UnavailableError:
        gains = None
    if confirmation is not None and gains is not None and leader in gains.index:
        seeds, gain, low, high = gains.loc[leader, ["seeds", "gain", "low", "high"]]
        fresh = f"on {counted(int(seeds), 'fresh seed')}"
        if np.isnan(low):
            return (
                f"No gain is confirmed for {leader}: the picked settings differ from the defaults "
                f"by {points(gain)} points {fresh}, which is too few to judge. Keep the defaults."
            )
        size = f"{points(gain)} points (95% interval {points(low)} to {points(high)})"
        if low > 0:
            values = confirmation.settings.get(leader, {})
            swept = [
                f"{p.name} = {number(values[p.name])}" for p in design.swept if p.name in values
            ]
            shown = f": {', '.join(swept)}" if 0 < len(swept) <= 6 else " (see “Picked settings”)"
            return (
                f"Run {leader} with the picked settings{shown}. Their confirmed gain over the "
                f"defaults is {size} {fresh}. {confirmation.study_file} is a ready study file."
            )
        outcome = "did worse" if high < 0 else "gave no confirmed gain"
        return f"Keep the defaults of {leader}. The picked settings {outcome} {fresh}: {size}."
    return _unconfirmed_settings(outcomes, leader)


def _unconfirmed_settings(outcomes: Outcomes, leader: str) -> str:
    runs = outcomes.finals[outcomes.finals["algorithm"] == leader]
    default = runs.loc[runs["sample"] == 0, SCORE]
    sample = pick_sample(outcomes, leader)
    if sample is None:
        return f"The study has no parameter samples of {leader}, so it cannot advise on settings."
    picked = runs.loc[runs["sample"] == sample, SCORE].mean()
    design = outcomes.problem.algorithms[leader]
    values = sample_settings(design, sample)
    shown = [f"{p.name} = {number(values[p.name])}" for p in design.swept if p.name in values]
    which = ", ".join(shown) if 0 < len(shown) <= 6 else "see “Picked settings”"
    pick = f"The sweep's pick, sample {sample} ({which}), scored {percent(picked)}"
    check = "`moeadiag recommend DIR` tests it on fresh seeds."
    if default.empty:
        return f"{pick}. That is unconfirmed and likely to flatter it; {check}"
    start = f"Start with the defaults of {leader}, which score {percent(default.mean())}."
    if picked <= default.mean():
        return f"{start} {pick}, which is no better."
    return f"{start} {pick}, but on the runs that it was picked from, so it is unconfirmed; {check}"


def _budget(outcomes: Outcomes, leader: str) -> str:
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
        f"About {enough:,} evaluations will do: by then, {runs} is on average within 1% of the "
        f"best that it reaches in {full:,}."
    )
    if band["mean"].max() - band["mean"].iloc[-1] > curves.NOTABLE_LOSS:
        text += " It loses ground later, so keep its earlier fronts."
    return text
