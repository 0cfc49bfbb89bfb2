"""What a reader should know about a figure, given this problem's results."""

from moeadiag.analysis.diagnostics import checks, control, fronts
from moeadiag.analysis.diagnostics.outcomes import BASIS_WORDS, DEFAULT, Outcomes, preferring
from moeadiag.analysis.figures.look import MOST_LINES
from moeadiag.analysis.report import findings
from moeadiag.analysis.report.wording import listed
from moeadiag.core.words import counted


def none(_: object) -> str:
    return ""


def basis(outcomes: Outcomes) -> str:
    return f"From {counted(len(outcomes.compared), 'run')} {BASIS_WORDS[outcomes.basis]}."


def _not_short_runs(outcomes: Outcomes) -> str:
    designs = outcomes.problem.algorithms
    labels = [label for label in outcomes.algorithms if designs[label].budget_dependent]
    if not labels:
        return ""
    return (
        f" The early snapshots of {listed(labels)} are not short runs: such a search is paced by "
        "the whole budget, and would go differently with a smaller one."
    )


def over_time(outcomes: Outcomes) -> str:
    return basis(outcomes) + _not_short_runs(outcomes)


def indicators(outcomes: Outcomes) -> str:
    empty = (outcomes.compared["points"] == 0).any()
    return (
        f"{basis(outcomes)} GD and maximum front error measure how close a front is; additive ε, "
        "IGD and IGD+ also punish gaps. Spacing measures evenness only."
        + (" A run with nothing feasible counts as infinite (∞)." if empty else "")
    )


def surfaces(_: Outcomes) -> str:
    return "From the final fronts of the default runs, or of sampled runs where there are none."


def control_map(outcomes: Outcomes) -> str:
    return (
        "Colours between samples are interpolated. The other parameters vary from sample to "
        "sample too, so upright stripes are their effect." + _not_short_runs(outcomes)
    )


def sensitivity(outcomes: Outcomes) -> str:
    method = (
        "Sobol' indices, with 95% margins on the first order."
        if outcomes.design == "sobol"
        else "First-order RBD-FAST indices, which miss effects that need two parameters together. "
        "The noise floor is what dummy inputs with no effect reach by chance."
    )
    return f"{method} {control.describe_gaps(control.sensitivity_gaps(outcomes))}"


def runtime(outcomes: Outcomes) -> str:
    runs = preferring(outcomes.finals, DEFAULT)
    sampled = list(runs.loc[runs["settings"] != DEFAULT, "algorithm"].unique())
    source = "From the runs at default settings."
    if sampled:
        source = f"From sampled settings for {listed(sampled)}, for want of default runs."
    return source + _not_short_runs(outcomes)


def front(outcomes: Outcomes) -> str:
    size = counted(len(outcomes.problem.reference.objectives), "solution")
    found = "snapshot and archive" if outcomes.problem.raced else "snapshot"
    return f"This is the reference set: {size}, merged by ε-boxes from every {found} of every run."


def contributions(outcomes: Outcomes) -> str:
    unequal = outcomes.finals["algorithm"].value_counts().nunique() > 1
    return "Some algorithms had more runs than others, which favours them here." if unequal else ""


def parallel(outcomes: Outcomes) -> str:
    problem = outcomes.problem
    rule = f"The requirement is {fronts.brushing_rule(problem).text}."
    if problem.requirement is None:
        rule += (
            " The problem states none, so these limits are the worst values in the most balanced "
            "fifth of the reference set."
        )
    defaults = fronts.brushes_default_runs(outcomes)
    sets = problem.default_sets if defaults else problem.algorithm_sets
    source = "runs at default settings" if defaults else "runs"
    thinned = any(len(found.objectives) > MOST_LINES for found in sets.values())
    return f"{rule} Each panel merges all of the algorithm's {source}." + (
        f" At most {MOST_LINES:,} lines of a colour are drawn; the counts take in all."
        if thinned
        else ""
    )


def archive(outcomes: Outcomes) -> str:
    return f"{basis(outcomes)} {findings.archive_finding(outcomes)}"


def reevaluation(outcomes: Outcomes) -> str:
    lost = int(checks.optimism(outcomes).groupby("algorithm")["lost_points"].max().sum())
    text = findings.reevaluation_finding(outcomes)
    if lost:
        text += f" {counted(lost, 'solution')} failed or became infeasible on the new sample."
    if len(outcomes.problem.objectives) > 3:
        text += " The first three objectives are drawn; the table below has them all."
    return text
