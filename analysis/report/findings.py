"""What the sampled settings, the external archive and re-evaluation showed, in words."""

import numpy as np

from moeadiag.analysis.diagnostics import checks
from moeadiag.analysis.diagnostics.advice import contest_of
from moeadiag.analysis.diagnostics.outcomes import BASIS_WORDS, SAMPLED, SCORE, Outcomes, unit_means
from moeadiag.analysis.report.wording import listed, percent, points
from moeadiag.core.words import number


def most_forgiving(outcomes: Outcomes) -> str:
    """Which algorithm does best when its settings are drawn at random."""
    units = unit_means(outcomes.finals[outcomes.finals["settings"] == SAMPLED])
    if outcomes.problem.raced or units["algorithm"].nunique() < 2:
        return ""
    found, means = contest_of(outcomes, units), units.groupby("algorithm")[SCORE].mean()
    leader, second, *_ = found.units
    scores = (
        f"across sampled settings it scores {percent(means[leader])} on average, and {second} "
        f"{percent(means[second])}"
    )
    if found.outcome == "winner":
        return f"{leader} is the most forgiving of its settings: {scores}."
    if found.outcome == "tie":
        return f"{listed([leader, *found.rivals])} are equally forgiving of their settings."
    return (
        f"{leader} may be the most forgiving of its settings: {scores}. Its lead over "
        f"{listed(found.rivals)} could be luck."
    )


def archive_finding(outcomes: Outcomes) -> str:
    """Whether the leader's lead is left once every algorithm remembers all that it found."""
    archived = contest_of(outcomes, unit_means(checks.archive_finals(outcomes)))
    own = contest_of(outcomes, unit_means(outcomes.compared))
    leader = own.leader
    others = [label for label in archived.units if label != leader]
    if leader not in archived.units or not others:
        mean = percent(archived.units[archived.leader].mean())
        return f"With an archive of every evaluation, {archived.leader} scores {mean}."
    before, after = (
        found.units[leader].mean() - max(found.units[label].mean() for label in others)
        for found in (own, archived)
    )
    change = (
        f"With an archive of every evaluation for all, the lead of {leader} over the best of the "
        f"rest {BASIS_WORDS[outcomes.basis]} goes from {points(before)} to {points(after)} points"
    )
    if leader in archived.beaten:
        return f"{change}: {archived.leader} searches better, and only forgets more."
    if archived.leader == leader and not archived.rivals:
        return f"{change}: it searches better, and does not only forget less."
    return f"{change}, which does not show that its search is any better."


def reevaluation_finding(outcomes: Outcomes) -> str:
    """The largest optimism, and whether the order of the algorithms' sets holds."""
    table, found = checks.reevaluated_ranking(outcomes), outcomes.problem.reevaluation
    assert found is not None
    text = f"Re-evaluated on {found.sample}, "
    means = (
        checks.optimism(outcomes).groupby("objective")[["optimism", "in_epsilons"]].mean().dropna()
    )
    if means.empty:
        return f"{text}no solution is still feasible."
    name = means["in_epsilons"].idxmax()
    gap, epsilons = means.loc[name]
    if gap > 0:
        column = [objective.name for objective in outcomes.problem.objectives].index(str(name))
        size = f"{number(float(gap))} {outcomes.problem.objectives[column].unit}".strip()
        boxes = number(float(f"{epsilons:.2g}"))
        text += f"the optimism is largest in {name}: {size} on average, or {boxes} ε."
        if gap > np.ptp(found.original.objectives[:, column]):
            text += (
                " That is more than the solutions differ among themselves, so suspect a "
                "difference between the two samples before you blame the search."
            )
    else:
        text += "no objective is worse on average."
    if len(table) < 2:
        return text
    if table["rank_before"].equals(table["rank_after"]):
        return f"{text} The ranking of the algorithms' reference sets holds."
    order = listed(table.sort_values("rank_after")["algorithm"], "then")
    return f"{text} The ranking of the algorithms' reference sets changes, to {order}."
