"""Follow-up checks: fresh seeds, the external archive and re-evaluation."""

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.advice import PICKED, fresh_gains, unbiased_runs
from moeadiag.analysis.diagnostics.fronts import NOTHING_FEASIBLE, objective_table
from moeadiag.analysis.diagnostics.intervals import bootstrap
from moeadiag.analysis.diagnostics.outcomes import (
    DEFAULT,
    SCORE,
    Outcomes,
    UnavailableError,
    stacked,
    unit_means,
)
from moeadiag.analysis.evidence import Reevaluation
from moeadiag.problems.interface.records import signs


def confirmed_gains(outcomes: Outcomes) -> pd.DataFrame:
    """Picked settings on fresh seeds against every default run: means, gain and its interval."""
    if outcomes.problem.confirmation is None:
        command = outcomes.command("recommend")
        raise UnavailableError(f"No settings have been confirmed. Run `{command}`.")
    arms, rows = unbiased_runs(outcomes).groupby(["algorithm", "settings"])[SCORE], []
    for label, (gain, low, high) in fresh_gains(outcomes).items():
        means = {arm: arms.get_group((label, arm)).mean() for arm in (DEFAULT, PICKED)}
        seeds = len(arms.get_group((label, PICKED)))
        rows.append(dict(algorithm=label, seeds=seeds, **means, gain=gain, low=low, high=high))
    return stacked([pd.DataFrame(rows)], "No algorithm finished fresh runs of picked settings.")


def archive_finals(outcomes: Outcomes) -> pd.DataFrame:
    """The compared runs, scored by the archive of all their evaluations."""
    reason = "The study kept no external archive."
    if outcomes.problem.archive_metrics is None:
        raise UnavailableError(reason)
    outcomes.require_scores()
    return stacked(
        [outcomes.on_basis(outcomes.finals_of(outcomes.problem.archive_metrics))], reason
    )


def archive_scores(outcomes: Outcomes) -> pd.DataFrame:
    """Each algorithm's mean score on its `own` front and on the external `archive`."""
    archived = archive_finals(outcomes)
    own = outcomes.compared[outcomes.compared["algorithm"].isin(archived["algorithm"].unique())]
    return pd.DataFrame(
        {"algorithm": label, "front": front, **bootstrap(units[SCORE].to_numpy())._asdict()}
        for front, finals in (("own", own), ("archive", archived))
        for label, units in outcomes.each(unit_means(finals))
    )


def _reevaluation(outcomes: Outcomes) -> Reevaluation:
    found = outcomes.problem.reevaluation
    if found is None:
        command = outcomes.command("reevaluate")
        raise UnavailableError(f"Nothing has been re-evaluated. Run `{command}`.")
    if not len(found.objectives):
        raise UnavailableError(NOTHING_FEASIBLE)
    return found


def reevaluated_fronts(outcomes: Outcomes) -> pd.DataFrame:
    """Every point twice: with its `original` and its `re-evaluated` values."""
    found = _reevaluation(outcomes)
    about = {
        "algorithm": found.original.origin["algorithm"].to_numpy(),
        "survives": found.survives > 0,
    }
    versions = {"original": found.original.objectives, "re-evaluated": found.objectives}
    tables = [
        objective_table(outcomes.problem, values).assign(values=name, **about)
        for name, values in versions.items()
    ]
    both = pd.concat(tables, ignore_index=True)
    return stacked((points for _, points in outcomes.each(both)), NOTHING_FEASIBLE)


def optimism(outcomes: Outcomes) -> pd.DataFrame:
    """How much better each objective looked in the search than on the new sample, on average."""
    found, objectives = _reevaluation(outcomes), outcomes.problem.objectives
    flattery = pd.DataFrame((found.objectives - found.original.objectives) * signs(objectives))
    flattery["algorithm"] = found.original.origin["algorithm"].to_numpy()
    return pd.DataFrame(
        {
            "algorithm": label,
            "objective": objective.name,
            "optimism": points[column].mean(),
            "in_epsilons": points[column].mean() / (objective.epsilon or np.nan),
            "lost_points": int(points[column].isna().sum()),
        }
        for label, points in outcomes.each(flattery)
        for column, objective in enumerate(objectives)
    )


def reevaluated_ranking(outcomes: Outcomes) -> pd.DataFrame:
    """The re-evaluation's summary, with each set's rank by hypervolume before and after.

    If every run was re-evaluated, the mean scores of the compared runs are there too.
    """
    found = _reevaluation(outcomes)
    table = found.summary[found.summary["algorithm"].isin(outcomes.algorithms)].copy()
    for when in ("before", "after"):
        table[f"rank_{when}"] = table[f"{SCORE}_{when}"].rank(ascending=False, method="min")
        if found.runs is not None:
            runs = outcomes.on_basis(outcomes.finals_of(found.runs))
            table[f"run_mean_{when}"] = table["algorithm"].map(
                runs.groupby("algorithm")[f"{SCORE}_{when}"].mean()
            )
    return table.sort_values("rank_before", kind="stable").reset_index(drop=True)
