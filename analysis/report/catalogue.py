"""Every kind of figure: its table, its drawing and its words. The report and `plot` read this."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from moeadiag.analysis.diagnostics import checks, control, curves, fronts, race, scores, statistics
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.figures.look import Look
from moeadiag.analysis.figures.named import Drawn
from moeadiag.analysis.report import captions
from moeadiag.analysis.report import race as race_words
from moeadiag.core.files import file_name
from moeadiag.problems.interface.records import Objective

Subject = TypeVar("Subject")
"""One problem's `Outcomes`, or a `Suite` of them."""

_OF_A_RACE = ("confirmation", "front", "contributions", "sets", "parallel", "reevaluation")


@dataclass(frozen=True)
class Options:
    """A user's choices for `plot`. The report uses none."""

    parameters: tuple[str, ...] = ()
    objectives: tuple[Objective, ...] = ()
    requirement: str | None = None
    pooled: bool = False


@dataclass(frozen=True)
class Kind(Generic[Subject]):
    name: str
    section: str
    title: str
    how_to_read: str
    table: Callable[[Subject, Options], pd.DataFrame]
    """Raises `UnavailableError` if the results cannot give the figure."""
    draw: Drawn
    caption: Callable[[Subject], str] = captions.none
    """What else to know about the figure for this problem."""
    expected: bool = True
    """Whether the report explains its absence. Not so for what only some studies have."""

    def suits(self, outcomes: Outcomes) -> bool:
        """Whether the report shows it. A race's few, chosen runs do not bear the diagnostics."""
        return not outcomes.problem.raced or self.section == "race" or self.name in _OF_A_RACE

    def look(self, usual: Look, options: Options) -> Look:
        """Attainment surfaces have no axes to choose; the others show the chosen objectives."""
        chosen = options.objectives and self.name not in ("surfaces", "distribution")
        return replace(usual, objectives=options.objectives) if chosen else usual


def file_stem(problem: str | None, name: str) -> str:
    # No figure or table has an underscore in its name, so two problems never share a stem.
    return name if problem is None else f"{file_name(problem)}_{name}"


def _distribution(outcomes: Outcomes, options: Options) -> pd.DataFrame:
    chosen = dict.fromkeys([*options.objectives, *reversed(outcomes.problem.objectives)])
    if len(chosen) < 2:
        raise UnavailableError("The problem has one objective.")
    return fronts.distribution(outcomes, *list(chosen)[:2])


def _always(
    table: Callable[[Outcomes], pd.DataFrame],
) -> Callable[[Outcomes, Options], pd.DataFrame]:
    return lambda outcomes, _: table(outcomes)


SECTIONS = {
    "race": "How the race went",
    "algorithms": "How the algorithms compare",
    "settings": "How much settings matter",
    "progress": "How the search unfolds",
    "solutions": "The trade-offs found",
    "checks": "Memory and noise",
}

_ALL: tuple[Kind[Outcomes], ...] = (
    Kind(
        "comparison",
        "algorithms",
        "Final hypervolume",
        "Further right is better. The black bar is the mean; a tight cluster means few surprises.",
        _always(statistics.unit_scores),
        Drawn("comparison", "comparison"),
    ),
    Kind(
        "scores",
        "algorithms",
        "Effectiveness, reliability, efficiency and controllability",
        "Further right is better in every panel. Lines are 95% intervals.",
        _always(scores.scores),
        Drawn("comparison", "scores"),
        captions.basis,
    ),
    Kind(
        "attainment",
        "algorithms",
        "Attainment",
        "A bar that stays dark far to the right marks an algorithm whose runs nearly all do well. "
        "The white dot is its best run.",
        lambda outcomes, options: scores.attainment(outcomes, pooled=options.pooled),
        Drawn("comparison", "attainment"),
        captions.basis,
    ),
    Kind(
        "indicators",
        "algorithms",
        "Distance to the reference set, and spacing",
        "Further left is better. The dot is the median run, the box holds half of the runs and "
        "the line 90%.",
        _always(scores.indicator_spread),
        Drawn("comparison", "indicators"),
        captions.indicators,
    ),
    Kind(
        "distance",
        "algorithms",
        "Distance to a front from outside the study",
        "This shows how good the runs are in absolute terms, which the study's own reference set "
        "cannot. The dot is the median run, the box holds half of the runs and the line 90%.",
        _always(scores.target_distances),
        Drawn("comparison", "indicators"),
        captions.basis,
        expected=False,
    ),
    Kind(
        "surfaces",
        "algorithms",
        "Empirical attainment surfaces",
        "Each staircase bounds the trade-offs that this many runs matched or beat. Nearer the "
        "preferred corner is better.",
        _always(fronts.attainment_surfaces),
        Drawn("fronts", "attainment_surfaces"),
        captions.surfaces,
        expected=False,
    ),
    Kind(
        "control-map",
        "settings",
        "Control maps",
        "An evenly dark panel is an algorithm that works early, however it is set. Ticks along "
        "the foot show where the samples lie.",
        lambda outcomes, options: control.control_map(outcomes, options.parameters),
        Drawn("control", "control_map"),
        captions.control_map,
    ),
    Kind(
        "sensitivity",
        "settings",
        "Which parameters matter",
        "Tune the parameters with coloured bars first. Grey bars could be chance, though with few "
        "samples they can also hide a real effect.",
        _always(control.sensitivity),
        Drawn("control", "sensitivity"),
        captions.sensitivity,
    ),
    Kind(
        "confirmation",
        "settings",
        "Picked settings against the defaults, on fresh seeds",
        "A gain is confirmed only where the whole interval lies right of zero.",
        _always(checks.confirmed_gains),
        Drawn("comparison", "confirmation"),
        expected=False,
    ),
    Kind(
        "runtime",
        "progress",
        "Runtime dynamics",
        "A high line with a thin band is best. The line is the mean, and the band spans the 5th "
        "to the 95th percentile of runs.",
        _always(curves.runtime_bands),
        Drawn("progress", "runtime"),
        captions.runtime,
    ),
    Kind(
        "time-to-target",
        "progress",
        "Time to reach the target",
        "A line that climbs early is fast. One that ends below 100% has runs that never got there.",
        _always(curves.time_to_target),
        Drawn("progress", "time_to_target"),
        captions.over_time,
    ),
    Kind(
        "deterioration",
        "progress",
        "Deterioration",
        "Each dot is a run and the black bar their mean. Dots away from zero are runs that lost "
        "good solutions they had already found.",
        _always(curves.deterioration),
        Drawn("comparison", "deterioration"),
        captions.basis,
    ),
    Kind(
        "operators",
        "progress",
        "Operator shares and restarts",
        "A wide band is an operator that earned its use. Restarts show where the search stalled.",
        _always(curves.operator_shares),
        Drawn("progress", "operators"),
        expected=False,
    ),
    Kind(
        "front",
        "solutions",
        "The best known trade-offs",
        "Each mark is a solution that no other beats in every objective. The star joins the best "
        "value of each.",
        _always(fronts.reference_front),
        Drawn("fronts", "front"),
        captions.front,
    ),
    Kind(
        "contributions",
        "solutions",
        "Who found the reference set",
        "A longer bar is more of the best known trade-offs. Shares can sum above 100%, as two "
        "algorithms can find the same one.",
        _always(fronts.contributions),
        Drawn("fronts", "contributions"),
        captions.contributions,
    ),
    Kind(
        "sets",
        "solutions",
        "Each algorithm's own reference set",
        "The best of all of an algorithm's runs, with their number in brackets. A gap is a "
        "region that it never found.",
        _always(fronts.algorithm_fronts),
        Drawn("fronts", "algorithm_sets"),
    ),
    Kind(
        "distribution",
        "solutions",
        "One objective by groups of another",
        "If the histograms differ, a choice in the grouping objective limits the other.",
        _distribution,
        Drawn("fronts", "distribution"),
    ),
    Kind(
        "parallel",
        "solutions",
        "Solutions that meet a requirement",
        "Each line is a solution, and up is better on every axis. Coloured lines meet the "
        "requirement and grey ones do not.",
        lambda outcomes, options: fronts.brushed_fronts(outcomes, options.requirement),
        Drawn("parallel", "brushed"),
        captions.parallel,
    ),
    Kind(
        "archive",
        "checks",
        "Search apart from memory",
        "Filled dots compare search alone, since nothing is forgotten. The gap to the hollow dot "
        "is what the algorithm found and did not keep.",
        _always(checks.archive_scores),
        Drawn("comparison", "archive"),
        captions.archive,
        expected=False,
    ),
    Kind(
        "reevaluation",
        "checks",
        "Original and re-evaluated sets",
        "Where the dark points sit on the light ones, the solutions hold up on new data.",
        _always(checks.reevaluated_fronts),
        Drawn("fronts", "reevaluation"),
        captions.reevaluation,
        expected=False,
    ),
    Kind(
        "race",
        "race",
        "Every run of the race",
        race_words.HOW_TO_READ,
        _always(race.course),
        Drawn("race", "course"),
        race_words.in_brief,
        expected=False,
    ),
)
KINDS = {kind.name: kind for kind in _ALL}
