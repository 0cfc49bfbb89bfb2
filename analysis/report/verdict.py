"""The answer that opens the report: which algorithm, how sure, which settings, what budget."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from moeadiag.analysis.diagnostics.intervals import bootstrap, difference
from moeadiag.analysis.diagnostics.outcomes import (
    BASIS_WORDS,
    DEFAULT,
    MIXED,
    SAMPLED,
    SCORE,
    Outcomes,
)
from moeadiag.analysis.diagnostics.statistics import Comparison, compare
from moeadiag.analysis.report.settings import on_budget, on_settings
from moeadiag.analysis.report.wording import listed, p_equals, percent
from moeadiag.core.arrays import Floats

_SMALL_GAP = 0.01


@dataclass(frozen=True)
class Verdict:
    headline: str
    clear: bool
    """True if one algorithm is shown to beat all the others."""
    answers: Mapping[str, str] = field(default_factory=dict)
    """Sentences under their headings, in order."""


def verdict(outcomes: Outcomes) -> Verdict:
    if not outcomes.algorithms:
        remedy = "Run the study again to retry. The reasons are under “What ran”."
        return Verdict("No answer: no run has finished.", False, {"What to do": remedy})
    if outcomes.problem.normalisation is None:
        remedy = (
            "Check that the constraints can be met within the bounds (a constraint holds when its "
            "value is at most 0) and that the model does not fail; then try a larger budget."
        )
        return Verdict(
            "No answer: no run found a feasible solution.", False, {"What to do": remedy}
        )
    if not outcomes.scored:
        remedy = (
            "No final front has a point inside the hypervolume's reference point. Raise that "
            "point or the budget."
        )
        return Verdict(
            "No answer: every run ended with a score of 0.", False, {"What to do": remedy}
        )
    comparison = compare(outcomes, outcomes.compared)
    leader = comparison.leader
    answers = {
        "Result": _result(outcomes, comparison),
        "How sure": _certainty(outcomes, comparison),
        "Choice": _tie_break(outcomes, comparison),
        "But": " ".join(
            filter(None, [_at_defaults(outcomes, leader), _once_tuned(outcomes, leader)])
        ),
        "Settings": on_settings(outcomes, leader),
        "Budget": on_budget(outcomes, leader),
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
        named = dict.fromkeys([others[0], *comparison.rivals[:1]])
        means = (f"{label} reaches {percent(comparison.units[label].mean())}" for label in named)
        text += f" By comparison, {listed(means)}."
    return text


def _certainty(outcomes: Outcomes, comparison: Comparison) -> str:
    leader, rivals = comparison.leader, comparison.rivals
    if len(comparison.units) == 1:
        return (
            "The best known front is this algorithm's own, so a high score shows consistency only."
        )
    sizes = sorted({len(units) for units in comparison.units.values()})
    span = f"{sizes[0]:,}" if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
    units = outcomes.unit_words(outcomes.basis) if sizes[-1] > 1 else "result"
    data = f"{span} {units} per algorithm"
    pairs = comparison.pairs[comparison.pairs["first"] == leader].set_index("second")
    closest = pairs.loc[rivals[0]] if rivals else pairs.iloc[0]
    if not rivals:
        text = (
            f"{leader} beats every other algorithm by more than chance (largest corrected "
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
        f"{leader} wins {closest['a12']:.0%} of head-to-head comparisons with {rivals[0]} "
        f"(corrected {p_equals(closest['p_holm'])}; {data})"
    )
    if closest["significant"]:
        text += f", so {rivals[0]} is usually ahead, and has the lower mean from its worst results."
    else:
        text += ", which could be chance. More data may separate them."
    if beaten := [label for label in pairs.index if label not in rivals]:
        text += f" It does beat {listed(beaten)}."
    return text


def _tie_break(outcomes: Outcomes, comparison: Comparison) -> str:
    """What favours the leader when the tests do not settle it."""
    leader, rivals = comparison.leader, comparison.rivals
    if not any(map(comparison.could_separate, rivals)):
        return ""
    ours, theirs = (bootstrap(comparison.units[label], _tenth) for label in (leader, rivals[0]))
    other = _on_other_basis(outcomes, leader)
    reasons = []
    if ours.low > theirs.high:
        reasons.append(
            f"On a bad day (10th percentile) it scores {percent(ours.value)}, and {rivals[0]} "
            f"{percent(theirs.value)}."
        )
    if other and all(other.beats(leader, rival) for rival in rivals):
        reasons.append(f"{_other_words(outcomes)} it does beat {listed(rivals)} in the tests.")
    if reasons:
        return " ".join([f"Lean toward {leader}.", *reasons])
    if comparison.units[leader].mean() - comparison.units[rivals[-1]].mean() < _SMALL_GAP:
        return (
            f"Take whichever you like: the means are within a point. What follows is for {leader}."
        )
    return f"If you must choose now, take {leader}, though its higher mean may be luck."


def _tenth(units: Floats, axis: int) -> Floats:
    return np.asarray(np.percentile(units, 10, axis=axis))


def _on_other_basis(outcomes: Outcomes, leader: str) -> Comparison | None:
    """The tests at defaults if the ranking is across sampled settings, and the other way round."""
    runs = outcomes.finals[outcomes.finals["settings"] != outcomes.basis]
    if outcomes.basis == MIXED or leader not in set(runs["algorithm"]):
        return None
    return compare(outcomes, runs)


def _other_words(outcomes: Outcomes) -> str:
    return BASIS_WORDS[DEFAULT if outcomes.basis == SAMPLED else SAMPLED].capitalize()


def _at_defaults(outcomes: Outcomes, leader: str) -> str:
    """A warning if the other kind of settings has a different, significant winner."""
    found = _on_other_basis(outcomes, leader)
    if found is None:
        return ""
    winners = [label for label in found.units if found.beats(label, leader)]
    if not winners:
        return ""
    theirs, ours = (percent(found.units[label].mean()) for label in (winners[0], leader))
    return f"{_other_words(outcomes)}, {winners[0]} does better: {theirs} against {ours}."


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
