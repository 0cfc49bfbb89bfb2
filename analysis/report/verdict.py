"""The answer that opens the report: which algorithm, how sure, which settings, and what next."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from moeadiag.analysis.diagnostics.advice import (
    FEWEST_DEFAULT_RUNS,
    PICKED,
    Shortlist,
    short_of_defaults,
    shortlist,
)
from moeadiag.analysis.diagnostics.contest import Contest
from moeadiag.analysis.diagnostics.outcomes import DEFAULT, SAMPLED, SCORE, Outcomes, remembered
from moeadiag.analysis.diagnostics.standing import POINT
from moeadiag.analysis.report import findings, gaps, next_steps, race
from moeadiag.analysis.report.next_steps import Step
from moeadiag.analysis.report.settings import on_budget, on_safe_ranges, on_settings
from moeadiag.analysis.report.wording import interval, listed, percent, points
from moeadiag.core.words import counted

_RUN_AS = {
    DEFAULT: "at its defaults",
    PICKED: "at its confirmed settings",
    SAMPLED: "across sampled settings",
}
_INFEASIBLE = (
    "Check that the constraints can be met within the bounds (a constraint holds when its value "
    "is at most 0) and that the model does not fail; then try a larger budget."
)
_OUTSIDE = (
    "No final front has a point inside the hypervolume's reference point. Raise that point or "
    "the budget."
)


@dataclass(frozen=True)
class Verdict:
    headline: str
    clear: bool
    """True if one algorithm is shown to beat all the others."""
    answers: Mapping[str, str] = field(default_factory=dict)
    """Sentences under their headings, in order."""
    steps: tuple[Step, ...] = ()


@remembered
def verdict(outcomes: Outcomes) -> Verdict:
    if not outcomes.algorithms:
        remedy = f"`{outcomes.command('status')}` says why. Run the study again to retry."
        return Verdict("No answer: no run has finished.", False, {"What to do": remedy})
    nothing_feasible = outcomes.problem.normalisation is None
    remedy = "" if outcomes.scored else _INFEASIBLE if nothing_feasible else _OUTSIDE
    if not outcomes.ordered:
        why = "no run found a feasible solution" if nothing_feasible else "every run scored 0"
        return Verdict(f"No answer: {why}.", False, {"What to do": remedy})
    found = shortlist(outcomes)
    leader = found.contest.leader
    answers = {
        "Result": _result(outcomes, found),
        "Basis": _fallback(outcomes, found),
        "How sure": _certainty(outcomes, found),
        "Blind spots": gaps.on_blind_spots(outcomes, leader, found.settings_of(leader)),
        "Settings": on_settings(outcomes, leader),
        "Safe ranges": on_safe_ranges(outcomes, leader),
        "Most forgiving": "" if found.fell_back else findings.most_forgiving(outcomes),
        "Budget": on_budget(outcomes, leader, found.settings_of(leader)),
        "The race": race.in_brief(outcomes),
        "What to do": remedy,
    }
    headline = _headline(found)
    if nothing_feasible:
        headline = f"No run found a feasible solution. {leader} came closest."
    clear = bool(found.contest.leads) and not found.contest.rivals and not nothing_feasible
    filled = {name: text for name, text in answers.items() if text}
    return Verdict(headline, clear, filled, next_steps.after(outcomes, found))


def _headline(found: Shortlist) -> str:
    leader, rivals = found.contest.leader, found.contest.rivals
    if not found.contest.leads:
        return f"Only {leader} has results, so there is nothing to compare it with."
    tuned = " with its confirmed settings" if found.settings_of(leader) == PICKED else ""
    return {
        "winner": f"Use {leader}{tuned}.",
        "tie": f"Use any of {listed([leader, *rivals], 'or')}: they are within a point.",
        "unsure": f"Cannot tell yet between {listed([leader, *rivals])}.",
    }[found.contest.outcome]


def _result(outcomes: Outcomes, found: Shortlist) -> str:
    leader, *others = found.contest.units
    how = _RUN_AS[found.settings_of(leader)]
    if not found.units[SCORE].any():
        measure = "their distance to the region that hypervolume measures"
        if (outcomes.finals["points"] == 0).all():
            measure = "their least constraint violation"
        elif (outcomes.finals["points"] == 0).any():
            measure += ", or with nothing feasible by their least constraint violation"
        order = f" The order is {listed(found.contest.units, 'then')}." if others else ""
        return f"All compared runs score 0, so they are ordered by {measure}.{order}"
    text = (
        f"{how.capitalize()}, a run of {leader} scores {percent(found.scores_of(leader).mean())} "
        "on average, where 100% is the best set of trade-offs that the whole study found "
        "(by hypervolume)."
    )

    def mean(label: str) -> str:
        own, score = _RUN_AS[found.settings_of(label)], percent(found.scores_of(label).mean())
        return f"{label} ({score})" if own == how else f"{label} ({score} {own})"

    return f"{text} It is followed by {listed(map(mean, others))}." if others else text


def _fallback(outcomes: Outcomes, found: Shortlist) -> str:
    if not found.fell_back:
        return ""
    short = short_of_defaults(outcomes)
    whose = "each algorithm" if len(short) == len(outcomes.algorithms) else listed(short)
    return (
        f"There are too few runs at default settings (under {FEWEST_DEFAULT_RUNS} for {whose}), so "
        "this falls back on the mean across sampled settings. That shows which is most forgiving "
        "of its settings, and another may be better at its defaults."
    )


def _certainty(outcomes: Outcomes, found: Shortlist) -> str:
    contest = found.contest
    if not contest.leads:
        return (
            "The best known front is this algorithm's own, so a high score shows consistency only."
        )
    sizes = sorted({len(units) for units in contest.units.values()})
    span = f"{sizes[0]:,}" if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
    unit = outcomes.unit_words(SAMPLED if found.fell_back else DEFAULT)
    data = f"{span} {unit if sizes[-1] > 1 else 'result'} each"
    leader = contest.leader
    if contest.outcome == "winner":
        closest = min(contest.leads, key=lambda label: contest.leads[label].low)
        return f"With {data}, it beats every other by more than chance. {_lead(found, closest)}"
    beaten = f" It does beat {listed(contest.beaten)}." if contest.beaten else ""
    if contest.outcome == "tie":
        return (
            f"With {data}, any gap between them is under one percentage point. "
            f"{_lead(found, contest.level[-1])}{beaten} What follows is for {leader}."
        )
    rival = contest.in_doubt[0]
    doubt = f"With {data}, the order could be luck. {_lead(found, rival)}"
    if np.isnan(contest.leads[rival].low):
        doubt = f"With {data}, no gap, however large, could be told from luck."
    return (
        f"{doubt}{beaten} {_what_would_tell(contest, found.fell_back)} Until then, take {leader}."
    )


def _lead(found: Shortlist, rival: str) -> str:
    leader, (gap, low, high) = found.contest.leader, found.contest.leads[rival]
    if not found.scores_of(leader).any():
        return f"The nearest to {leader} is {rival}."
    bounds = interval(low, high, found.contest.risk)
    text = f"{leader} leads {rival} by {points(gap).lstrip('+')} points ({bounds})"
    small = found.contest.outcome == "winner" and gap < POINT
    return text + (", which may be too little to matter to you." if small else ".")


def _what_would_tell(contest: Contest, fell_back: bool) -> str:
    seeds = contest.seeds_needed()
    if fell_back:
        return "Runs at default settings would answer the question directly."
    if seeds is None:
        return "More seeds are unlikely to tell them apart; a larger budget may."
    return f"About {counted(seeds, 'seed')} each should tell."
