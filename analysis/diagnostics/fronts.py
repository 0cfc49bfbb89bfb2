"""Tables of solutions: the reference set, each algorithm's set, and attainment surfaces."""

import math
from collections.abc import Mapping, Sequence

import moocore
import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError, stacked
from moeadiag.analysis.evidence import MOST_RUNS_IN_DETAIL, RUN_KEY, ProblemEvidence, Solutions
from moeadiag.analysis.requirement import Condition, Requirement, Term, parse_requirement
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.decisions import shown_frame
from moeadiag.problems.interface.records import Objective, Variable, signs

NOTHING_FEASIBLE = "No run found a feasible solution."
_OWN_COLUMNS = {*RUN_KEY, "meets", "requirement", "group", "surface", "values", "survives"}
_BALANCED_SHARE = 0.2


def column_of(objective: Objective) -> str:
    """The objective's column in these tables: its name, unless one of our columns has that."""
    return f"{objective.name} (objective)" if objective.name in _OWN_COLUMNS else objective.name


def objective_table(problem: ProblemEvidence, values: Floats) -> pd.DataFrame:
    columns = [column_of(objective) for objective in problem.objectives]
    return pd.DataFrame(values.reshape(-1, len(columns)), columns=columns)


def _points(problem: ProblemEvidence, solutions: Solutions) -> pd.DataFrame:
    origin = solutions.origin[RUN_KEY].reset_index(drop=True)
    return origin.join(objective_table(problem, solutions.objectives))


def reference_front(outcomes: Outcomes) -> pd.DataFrame:
    """The best known trade-offs, each with the run that found it."""
    return stacked([_points(outcomes.problem, outcomes.problem.reference)], NOTHING_FEASIBLE)


def algorithm_fronts(
    outcomes: Outcomes, sets: Mapping[str, Solutions] | None = None
) -> pd.DataFrame:
    """Each algorithm's own reference set. `algorithm` is categorical, to keep those with none."""
    sets = outcomes.problem.algorithm_sets if sets is None else sets
    labels = [label for label in outcomes.ranking if label in sets]
    tables = (_points(outcomes.problem, sets[label]).assign(algorithm=label) for label in labels)
    table = stacked(tables, NOTHING_FEASIBLE)
    return table.assign(algorithm=pd.Categorical(table["algorithm"], outcomes.ranking))


def solutions_with_decisions(outcomes: Outcomes) -> pd.DataFrame:
    """`algorithm_fronts`, then a column for each decision variable."""
    problem = outcomes.problem
    table = algorithm_fronts(outcomes)
    sets = (problem.algorithm_sets.get(label) for label in outcomes.ranking)
    decisions = np.vstack([s.decisions for s in sets if s is not None and len(s.objectives)])
    names = [f"{v.name} (variable)" if v.name in table else v.name for v in problem.variables]
    return table.join(decision_table(problem.variables, decisions).set_axis(names, axis="columns"))


def decision_table(variables: Sequence[Variable], decisions: Floats) -> pd.DataFrame:
    """Choices are shown as their values, and are blank where an imported run lacks them."""
    table = pd.DataFrame(decisions, columns=[variable.name for variable in variables])
    for variable in (each for each in variables if each.choices):
        known = table[variable.name].dropna()
        table[variable.name] = shown_frame([variable], known)[variable.name].set_axis(known.index)
    return table


def contributions(outcomes: Outcomes) -> pd.DataFrame:
    problem = outcomes.problem
    if not len(problem.reference.objectives):
        raise UnavailableError(NOTHING_FEASIBLE)
    table = problem.contributions[problem.contributions["algorithm"].isin(outcomes.algorithms)]
    return table.sort_values("share", ascending=False, kind="stable").reset_index(drop=True)


def distribution(outcomes: Outcomes, shown: Objective, by: Objective) -> pd.DataFrame:
    """The reference set's values of one objective, grouped by thirds of another's range."""
    table = reference_front(outcomes)[[column_of(shown), column_of(by)]]
    values = table[column_of(by)]
    if values.min() == values.max():
        raise UnavailableError(f"The reference set has one value of {by.name}, so no groups.")
    edges = np.linspace(values.min(), values.max(), 4)
    third = np.searchsorted(edges[1:3], values.to_numpy(), side="right")
    digits = 3 + max(0, int(math.log10(np.abs(edges).max() / np.ptp(edges))))
    ends = [np.format_float_positional(e, digits, fractional=False, trim="-") for e in edges]
    names = [
        f"{word}: {ends[i]} to {ends[i + 1]}" for i, word in enumerate(["low", "middle", "high"])
    ]
    return table.assign(group=pd.Categorical.from_codes(third, names))


def brushing_rule(problem: ProblemEvidence, text: str | None = None) -> Requirement:
    """The given requirement, else the problem's, else limits that keep the balanced solutions.

    Those limits are the worst values among the fifth of the reference set that is closest to
    the best in its weakest objective.
    """
    text = problem.requirement if text is None else text
    if text is not None:
        return parse_requirement(text, [objective.name for objective in problem.objectives])
    if not len(problem.reference.objectives):
        raise UnavailableError(NOTHING_FEASIBLE)
    sign = signs(problem.objectives)
    costs = problem.reference.objectives * sign
    span = np.ptp(costs, axis=0)
    weakest = ((costs - costs.min(axis=0)) / np.where(span > 0, span, 1)).max(axis=1)
    limits = sign * costs[weakest <= np.quantile(weakest, _BALANCED_SHARE)].max(axis=0)
    conditions, words = [], []
    for column, (objective, limit) in enumerate(zip(problem.objectives, limits, strict=True)):
        relation = "<=" if objective.sense == "min" else ">="
        conditions.append(Condition((Term(1.0, column),), relation, (Term(limit, None),)))
        words.append(f"{objective.name} {relation} {limit:.5g}")
    return Requirement(" and ".join(words), tuple(conditions))


def brushes_default_runs(outcomes: Outcomes) -> bool:
    """Whether all algorithms ran at their defaults, which is what their user would have seen."""
    finals, sets = outcomes.finals, outcomes.problem.default_sets
    everyone = set(outcomes.algorithms) <= set(finals.loc[finals["sample"] == 0, "algorithm"])
    return everyone and any(len(found.objectives) for found in sets.values())


def brushed_fronts(outcomes: Outcomes, requirement: str | None = None) -> pd.DataFrame:
    """Each algorithm's solutions, with whether each `meets` the brushing rule."""
    problem = outcomes.problem
    rule = brushing_rule(problem, requirement)
    sets = problem.default_sets if brushes_default_runs(outcomes) else None
    table = algorithm_fronts(outcomes, sets)
    values = table[[column_of(objective) for objective in problem.objectives]].to_numpy()
    return table.assign(meets=rule.holds(values), requirement=rule.text)


def attainment_surfaces(outcomes: Outcomes) -> pd.DataFrame:
    """The corners of what at least one run (best), half (median) and all (worst) attain."""
    problem = outcomes.problem
    if problem.final_fronts is None or len(problem.objectives) != 2:
        raise UnavailableError("Attainment surfaces need exactly two objectives.")
    sign = signs(problem.objectives)
    defaults = outcomes.finals.loc[outcomes.finals["sample"] == 0, "algorithm"].value_counts()
    tables = []
    for label, fronts in outcomes.each(problem.final_fronts.sort_values(RUN_KEY)):
        run = fronts.groupby(["sample", "seed"]).ngroup().to_numpy() + 1
        costs = fronts[["first", "second"]].to_numpy(dtype=float) * sign
        read = min(defaults.get(label, 0), MOST_RUNS_IN_DETAIL)
        total = max(run.max(), read)  # runs with nothing feasible count too
        for name, needed in _surface_levels(total):
            if needed <= run.max():
                percentile = 100 * (needed - 0.5) / run.max()  # moocore rounds up to a whole run
                corners = moocore.eaf(costs, run, percentiles=[percentile])[:, :2] * sign
                table = objective_table(problem, corners)
                tables.append(table.assign(algorithm=label, surface=name))
    return stacked(tables, NOTHING_FEASIBLE)


def _surface_levels(runs: int) -> Sequence[tuple[str, int]]:
    return [("best", 1), ("median", math.ceil(runs / 2)), ("worst", runs)]
