"""The report's tables: exact values for CSV, and formatted text for the page and LaTeX."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics import completeness, statistics
from moeadiag.analysis.diagnostics.advice import shortlist
from moeadiag.analysis.diagnostics.intervals import Estimate
from moeadiag.analysis.diagnostics.outcomes import (
    Outcomes,
)
from moeadiag.analysis.report.wording import percent, points
from moeadiag.core.words import BLANK, number

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]
"""For each column of the data to show, its heading and how to write its values."""


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    data: pd.DataFrame
    shown: pd.DataFrame
    note: str = ""


def make_table(
    name: str, title: str, data: pd.DataFrame, columns: Columns, note: str = ""
) -> Table:
    shown = {head: list(map(write, data[c])) for c, (head, write) in columns.items() if c in data}
    return Table(name, title, data, pd.DataFrame(shown), note)


ALGORITHM: Columns = {"algorithm": ("Algorithm", str)}
whole = "{:,}".format


def standings(outcomes: Outcomes) -> Table:
    """The table of the answer."""
    found = shortlist(outcomes)
    contest, rows = found.contest, []
    words = {
        "beaten": contest.beaten,
        "within a point": contest.level,
        "in doubt": contest.in_doubt,
    }
    for label, units in contest.units.items():
        behind, low, high = contest.leads.get(label, Estimate(np.nan))
        outcome = next((word for word, labels in words.items() if label in labels), "leads")
        about = {"algorithm": label, "settings": found.settings_of(label), "units": len(units)}
        gap = {"behind": behind, "low": low, "high": high, "outcome": outcome}
        rows.append({**about, "mean": found.scores_of(label).mean(), **gap})
    columns: Columns = {
        **ALGORITHM,
        "settings": ("Settings", str),
        "units": ("Results" if found.fell_back else "Seeds", whole),
        "mean": ("Mean score", percent),
        "behind": ("Leader's lead (points)", points),
        "low": ("From", points),
        "high": ("To", points),
        "outcome": ("Outcome", str),
    }
    note = (
        "A run's score is its final hypervolume as a share of the best known, and a point is one "
        f"percentage point. From and To bound the lead's {1 - 2 * contest.risk:.0%} interval, "
        "by a permutation test of the means. Runs that score 0 count as up to a point below 0, "
        "by how far they are from scoring."
    )
    return make_table("verdict", "What the verdict compares", pd.DataFrame(rows), columns, note)


def run_counts(outcomes: Outcomes) -> Table:
    data = completeness.run_counts(outcomes)
    counts = ["planned", "done", "failed", "missing", "nothing_feasible", "failed_evaluations"]
    columns = {**ALGORITHM, "implementation": ("Implementation", str)}
    columns |= {name: (name.replace("_", " ").capitalize(), whole) for name in counts}
    if data["declined"].any():
        columns["declined"] = ("Declined", str)
    return make_table("runs", "Runs of each algorithm", data, columns)


def normalisation(outcomes: Outcomes) -> Table:
    problem, scale = outcomes.problem, outcomes.problem.normalisation
    data = pd.DataFrame(
        {"objective": o.name, "unit": o.unit, "sense": o.sense, "epsilon": o.epsilon}
        for o in problem.objectives
    )
    note = "Nothing was normalised, for want of a feasible solution."
    if scale is not None:
        widened = data["objective"].isin(scale.widened)
        data = data.assign(best=scale.best, worst=scale.worst, widened=widened)
        note = (
            f"Hypervolume is {'approximate' if scale.approximate else 'exact'}, up to the "
            f"reference point {scale.reference_point:g} in every normalised objective; values "
            f"better than 0 are {'' if scale.clipped else 'not '}clipped. The reference set's own "
            f"is {scale.reference_hypervolume:.4g}. A run can score above 100%, since the "
            "reference set keeps one point for each ε-box."
        )
    columns: Columns = {
        "objective": ("Objective", str),
        "unit": ("Unit", lambda unit: unit or BLANK),
        "sense": ("Goal", {"min": "minimise", "max": "maximise"}.__getitem__),
        "epsilon": ("Epsilon (derived)" if problem.epsilons_derived else "Epsilon", number),
        "best": ("Maps to 0", "{:.6g}".format),
        "worst": ("Maps to 1", "{:.6g}".format),
        "widened": ("Scaled by", lambda widened: "epsilon" if widened else "range"),
    }
    return make_table("normalisation", f"Normalisation of {problem.label}", data, columns, note)


def ranks(problems: Sequence[Outcomes]) -> Table:
    """Problems down the side and algorithms across, the best mean rank first."""
    data = statistics.rank_table(problems)
    means = data.groupby("algorithm", sort=False)["mean_rank"].first().sort_values(kind="stable")
    cells = data.assign(text=data["rank"].map(number) + np.where(data["with_leader"], "*", ""))
    grid = cells.pivot(index="problem", columns="algorithm", values="text")
    grid = grid.loc[data["problem"].unique(), means.index].fillna(BLANK)
    rows = [[label, *texts] for label, texts in grid.iterrows()]
    rows.append(["Mean rank", *(f"{mean:.2f}" for mean in means)])
    note = (
        "Rank 1 leads the problem's verdict. A star marks the leader and those that it is not "
        "shown to beat. A mean rank covers only the problems that the algorithm ran on."
    )
    shown = pd.DataFrame(rows, columns=["Problem", *means.index])
    return Table("ranks", "Ranks across problems", data, shown, note)
