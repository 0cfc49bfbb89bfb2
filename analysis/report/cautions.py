"""What to distrust in one problem's results."""

from collections.abc import Iterator
from contextlib import suppress

from moeadiag.analysis.diagnostics import completeness, curves
from moeadiag.analysis.diagnostics.advice import shortlist
from moeadiag.analysis.diagnostics.outcomes import (
    MIXED,
    SAMPLED,
    SCORE,
    Outcomes,
    UnavailableError,
    remembered,
    unit_means,
)
from moeadiag.analysis.report import findings
from moeadiag.analysis.report.wording import listed, percent
from moeadiag.core.words import counted, number
from moeadiag.problems.interface.records import KNOWN_FRONT

_FEW_UNITS = 10
_UNEQUAL_BUDGETS = 0.95
_NOTABLE_SHARE = 0.25


def cautions(outcomes: Outcomes) -> list[str]:
    """The most serious first: missing results, then thin data, then the yardstick."""
    found = list(serious_cautions(outcomes))
    if outcomes.scored:
        found += [*_off_the_scale(outcomes), *_thin_data(outcomes), *_behaviour(outcomes)]
    return found + list(_yardstick(outcomes))


@remembered
def serious_cautions(outcomes: Outcomes) -> list[str]:
    """Those that may change the answer, which are also printed with it."""
    return [*_gaps(outcomes), *_no_search(outcomes), *_estimated(outcomes)]


def _no_search(outcomes: Outcomes) -> Iterator[str]:
    budgets = outcomes.finals.groupby("algorithm")["evaluations"].max()
    idle = []
    for label, budget in budgets.items():
        samples = outcomes.problem.algorithms[label].samples
        if "population_size" in samples:
            defaults = samples.loc[samples["sample"] == 0, "population_size"]
            idle += [label] * bool((2 * defaults > budget).any())
    if idle:
        yield (
            f"At default settings, {listed(idle)} spent over half the budget on a first, random "
            "population, and so hardly searched. Raise `evaluations`, or lower `population_size`."
        )


def _estimated(outcomes: Outcomes) -> Iterator[str]:
    scale = outcomes.problem.normalisation
    if scale is None or not scale.approximate:
        return
    text = "Hypervolume is approximate, as the exact value would take too long"
    if not scale.error:
        yield f"{text}. Distrust very small differences."
        return
    text += (
        f": an estimate may be off by {number(float(f'{100 * scale.error:.2g}'))}% of its value."
    )
    found = shortlist(outcomes).contest
    # Both of two scores may err, in opposite directions.
    blur = 2 * scale.error * found.units[found.leader].mean()
    if close := [label for label, lead in found.leads.items() if lead.value < blur]:
        text += f" That could account for the lead of {found.leader} over {listed(close)}."
    yield text


def _gaps(outcomes: Outcomes) -> Iterator[str]:
    counts = completeness.run_counts(outcomes).set_index("algorithm")

    def whose(column: str) -> str:
        return ", ".join(f"{label} {n:,}" for label, n in counts[column].items() if n)

    total, planned = counts.sum(numeric_only=True), counted(int(counts["planned"].sum()), "run")
    if total["failed"]:
        yield (
            f"{total['failed']:,} of {planned} failed ({whose('failed')}). Scores leave them out, "
            "which flatters an algorithm that fails on hard settings. Run the study again to retry."
        )
    if total["missing"]:
        yield (
            f"Results are missing for {total['missing']:,} of {planned} ({whose('missing')}), so "
            "the answer may change. Run the study again to finish it."
        )
    for label, reason in counts["declined"].items():
        if reason:
            yield f"{label} declined this problem and has no runs: {reason.rstrip('.')}."
    if total["failed_evaluations"]:
        yield (
            f"The model failed in {counted(int(total['failed_evaluations']), 'evaluation')}. They "
            "count toward the budget and are in no front; “What ran” has the first traceback."
        )
    if total["nothing_feasible"]:
        yield (
            f"{counted(int(total['nothing_feasible']), 'run')} ended with nothing feasible "
            f"({whose('nothing_feasible')}). Such a run scores 0, and ranks below every feasible "
            "one, by its least constraint violation where that was recorded."
        )


def _off_the_scale(outcomes: Outcomes) -> Iterator[str]:
    runs = outcomes.compared
    beyond = ((runs[SCORE] == 0) & (runs["points"] > 0)).mean()
    if beyond >= _NOTABLE_SHARE:
        yield (
            f"{beyond:.0%} of the compared runs are feasible but score 0: their fronts lie beyond "
            "the hypervolume's reference point. They are ordered by their distance to it, which "
            "the scores do not show. Raise the budget or `reference_point`."
        )


def _thin_data(outcomes: Outcomes) -> Iterator[str]:
    runs = outcomes.compared
    fewest = int(unit_means(runs).groupby("algorithm").size().min())
    if fewest < _FEW_UNITS:
        yield (
            f"An algorithm has only {counted(fewest, 'independent result')}. With fewer than "
            f"{_FEW_UNITS}, the intervals of single scores are too narrow, and with fewer than 3 "
            "none is given. The verdict's test allows for this."
        )
    if outcomes.basis == SAMPLED and runs.groupby(["algorithm", "sample"]).size().max() == 1:
        yield "Each sample ran with one seed, so luck cannot be told from the effect of settings."
    if outcomes.basis == MIXED:
        yield (
            "Some algorithms ran only at sampled settings and others only at one setting, so the "
            "comparison is not like for like."
        )
    ends = runs.groupby("algorithm")["evaluations"].agg(["min", "max"])
    longest = int(ends["max"].max())
    short = ends.loc[ends["min"] < _UNEQUAL_BUDGETS * longest, "min"]
    if len(short):
        which = listed(f"{label} (as few as {count:,})" for label, count in short.items())
        yield (
            f"Budgets differ: runs of {which} stop before the {longest:,} evaluations of the "
            "longest. Each run is scored at its own last snapshot."
        )


def _behaviour(outcomes: Outcomes) -> Iterator[str]:
    with suppress(UnavailableError):
        losses = curves.deterioration_summary(outcomes)
        losing = losses[losses["end_below_peak"] >= _NOTABLE_SHARE]
        if len(losing):
            shares = zip(losing["algorithm"], losing["end_below_peak"], strict=True)
            yield (
                "Some algorithms lose good solutions as they go. The share of runs that end over "
                "one point below their own peak is "
                f"{listed(f'{share:.0%} for {label}' for label, share in shares)}."
            )
    if not outcomes.problem.raced:  # a race weighs the archive itself
        with suppress(UnavailableError):
            yield findings.archive_finding(outcomes)
    try:
        yield findings.reevaluation_finding(outcomes)
    except UnavailableError:
        if outcomes.problem.stochastic:
            yield (
                "The model rests on a sample, and search favours solutions that suit it, so "
                f"the objective values may be optimistic. `{outcomes.command('reevaluate')}` "
                "measures that."
            )


def _yardstick(outcomes: Outcomes) -> Iterator[str]:
    problem, scale = outcomes.problem, outcomes.problem.normalisation
    if problem.epsilons_derived:
        values = ", ".join(f"{o.name} {number(o.epsilon)}" for o in problem.objectives)
        yield (
            f"No epsilons were given, so they were derived from a pilot run ({values}). Set them "
            "to the smallest differences that matter to you."
        )
    if scale is None:
        return
    if len(problem.reference.objectives) == 1:
        yield (
            "The reference set is a single point: the objectives do not conflict, or the epsilons "
            "are too coarse to show it. Scores measure only closeness to that point."
        )
    if scale.widened:
        yield (
            f"The reference set spans less than one epsilon in {listed(scale.widened)}, which may "
            "be constant. Such an objective is scaled by its epsilon instead of its range."
        )
    for target in problem.targets:
        name = f"the {target.source}" if target.source == KNOWN_FRONT else target.source
        yield (
            "Scores are relative to the best front that this study found. The best run reaches "
            f"{percent(target.scores[SCORE].max())} of the hypervolume of {name}."
        )
    if not problem.targets:
        yield (
            "Scores are relative to the best front that this study found. The true front may be "
            "better, and the ranking holds for this problem and budget only."
        )
