"""The report's tables: exact values for CSV, and formatted text for the page and LaTeX."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics import checks, completeness, curves, scores, statistics
from moeadiag.analysis.diagnostics.outcomes import (
    BASIS_WORDS,
    DEFAULT,
    MIXED,
    SAMPLED,
    SCORE,
    Outcomes,
    UnavailableError,
    stacked,
)
from moeadiag.analysis.diagnostics.picks import pick_sample, sample_settings
from moeadiag.analysis.report import wording
from moeadiag.analysis.report.wording import BLANK, number, p_value, percent, points

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]
"""For each column of the data to show, its heading and how to write its values."""


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    data: pd.DataFrame
    shown: pd.DataFrame
    note: str = ""


def _table(name: str, title: str, data: pd.DataFrame, columns: Columns, note: str = "") -> Table:
    shown = {head: list(map(write, data[c])) for c, (head, write) in columns.items() if c in data}
    return Table(name, title, data, pd.DataFrame(shown), note)


_ALGORITHM: Columns = {"algorithm": ("Algorithm", str)}
_whole = "{:,}".format


def summary(outcomes: Outcomes) -> Table:
    """The one table of the answer."""
    found = scores.scores(outcomes)
    data = pd.DataFrame(index=pd.Index(outcomes.ranking, name="algorithm"))
    shown = data.rename_axis("Algorithm")
    defaults = outcomes.finals[outcomes.finals["settings"] == DEFAULT]
    for name, rows in found.groupby("score", sort=False):
        estimates = rows[["value", "low", "high"]].to_numpy()
        data[[name, f"{name}_low", f"{name}_high"]] = estimates
        heading = "Mean score" if name == "typical" else name.capitalize()
        shown[heading] = [wording.percent_with_interval(*row) for row in estimates]
        if name == "typical" and outcomes.basis == SAMPLED and len(defaults):
            data["at_defaults"] = defaults.groupby("algorithm")[SCORE].mean()
            shown["At defaults"] = data["at_defaults"].map(percent).to_numpy()
    note = (
        f"Higher is better; brackets hold 95% intervals. A run's score is its final hypervolume as "
        f"a share of the best known. Mean score: {BASIS_WORDS[outcomes.basis]}. Effectiveness: "
        f"the 90th percentile over {outcomes.unit_words(outcomes.basis)}. Reliability: the share "
        f"of runs that end at or above the target of {percent(outcomes.target)}, which is 90% of "
        "the best run's score. Efficiency: the share of the budget left on first reaching that "
        "target, 0 if never. Controllability: the score of poor settings (10th percentile) as a "
        "share of good ones (90th); it needs parameter samples."
    )
    return Table(
        "summary", "Scores of each algorithm", data.reset_index(), shown.reset_index(), note
    )


def after_figure(outcomes: Outcomes, kind: str) -> list[Table]:
    """The tables that go with one kind of figure, where the results can give them."""
    found: list[Table] = []
    with suppress(UnavailableError):
        if kind in _AFTER_FIGURE:
            found.extend(_AFTER_FIGURE[kind](outcomes))
    return found


def _tests(outcomes: Outcomes) -> Iterator[Table]:
    finals = outcomes.finals
    groups = {kind: finals[finals["settings"] == kind] for kind in (SAMPLED, DEFAULT)}
    for kind, runs in ({MIXED: outcomes.compared} if outcomes.basis == MIXED else groups).items():
        if runs["algorithm"].nunique() < 2:
            continue
        found = statistics.compare(outcomes, runs)
        overall = f"Kruskal-Wallis H = {found.kruskal_h:.1f}, {wording.p_equals(found.kruskal_p)}."
        if np.isnan(found.kruskal_p):
            overall = "There are too few results for a Kruskal-Wallis test."
        columns: Columns = {
            "first": ("First", str),
            "second": ("Second", str),
            "difference": ("Lead (points)", points),
            "a12": ("First wins (A12)", "{:.2f}".format),
            "p_holm": ("p (Holm)", p_value),
            "significant": ("Differ?", lambda differ: "yes" if differ else "not shown"),
        }
        note = (
            f"{overall} Pairs have two-sided Mann-Whitney tests over {outcomes.unit_words(kind)}, "
            "with Holm's correction. The effect size A12 is the chance that the first beats the "
            "second: 0.5 is no difference."
        )
        if not any(map(found.could_separate, list(found.units)[1:])):
            note += " There are too few results for any gap to be shown, however large."
        data = found.pairs.assign(kruskal_h=found.kruskal_h, kruskal_p=found.kruskal_p)
        yield _table(f"tests-{kind}", f"Statistical tests {BASIS_WORDS[kind]}", data, columns, note)


def _picks(outcomes: Outcomes) -> Iterator[Table]:
    problem, rows = outcomes.problem, []
    for label in outcomes.ranking:
        design = problem.algorithms[label]
        values = problem.confirmation.settings.get(label) if problem.confirmation else None
        if values is None and (sample := pick_sample(outcomes, label)) is not None:
            values = sample_settings(design, sample)
        rows += [
            {
                "algorithm": label,
                "parameter": p.name,
                "picked": values[p.name],
                "default": p.default,
            }
            for p in design.swept
            if values and p.name in values
        ]
    data = stacked([pd.DataFrame(rows, dtype=object)], "No settings were picked.")
    each = data["parameter"] + " = " + data["picked"].map(number)
    joined = each.groupby(data["algorithm"], sort=False).agg(", ".join)
    shown = pd.DataFrame({"Algorithm": joined.index, "Settings": joined.to_numpy()})
    note = (
        "For each algorithm, the sample expected to do best on new seeds, judged by its own runs "
        "and by those of similar samples. Trust a pick only once fresh seeds have confirmed it."
    )
    yield Table("picked-settings", "Picked settings", data, shown, note)


def _gains(outcomes: Outcomes) -> Iterator[Table]:
    data = checks.confirmed_gains(outcomes)
    cases = [data["low"] > 0, data["high"] < 0, data["low"].isna()]
    data["outcome"] = np.select(cases, ["gain", "loss", "too few seeds"], "no confirmed gain")
    columns: Columns = {
        **_ALGORITHM,
        "seeds": ("Seeds", _whole),
        "default": ("Defaults", percent),
        "picked": ("Picked", percent),
        "gain": ("Gain (points)", points),
        "low": ("From", points),
        "high": ("To", points),
        "outcome": ("Outcome", str),
    }
    note = "From and To bound Welch's 95% interval for each algorithm on its own."
    yield _table("confirmed-gains", "Confirmed gains", data, columns, note)


def _times(outcomes: Outcomes) -> Iterator[Table]:
    def when(value: float) -> str:
        return "not reached" if np.isinf(value) else number(float(value))

    columns: Columns = {
        **_ALGORITHM,
        "runs": ("Runs", _whole),
        "reached": ("Ever reach it", percent),
        "evaluations": ("Median evaluations", when),
        "seconds": ("Median seconds", when),
    }
    note = (
        "Medians count the runs that never reach the target as slowest. Times are known only at "
        "snapshots, and seconds depend on the machine and its load."
    )
    title = f"Time to reach {percent(outcomes.target)} of the best known hypervolume"
    yield _table("median-times", title, curves.time_to_target_summary(outcomes), columns, note)


def _losses(outcomes: Outcomes) -> Iterator[Table]:
    columns: Columns = {
        **_ALGORITHM,
        "ever_fall": ("Runs that ever fall", percent),
        "end_below_peak": ("End over 1 point below peak", percent),
        "mean_final_loss": ("Mean final loss (points)", lambda loss: f"{100 * loss:.2f}"),
        "largest_fall": ("Largest fall (points)", lambda loss: f"{100 * loss:.2f}"),
    }
    yield _table("losses", "Losses of hypervolume", curves.deterioration_summary(outcomes), columns)


def _noise(outcomes: Outcomes) -> Iterator[Table]:
    columns = {**_ALGORITHM}
    measures = {SCORE: "Hypervolume", "contribution": "Contribution", "run_mean": "Mean run"}
    for column, name in measures.items():
        columns |= {f"{column}_{when}": (f"{name} {when}", percent) for when in ("before", "after")}
    columns |= {f"rank_{when}": (f"Rank {when}", number) for when in ("before", "after")}
    note = "Ranks go by the hypervolume of each algorithm's set, against its own side's merged set."
    ranking = checks.reevaluated_ranking(outcomes)
    yield _table("reevaluated-ranks", "Before and after re-evaluation", ranking, columns, note)
    data = checks.optimism(outcomes)
    shown = pd.DataFrame({"Algorithm": data["algorithm"].unique()})
    for objective in outcomes.problem.objectives:
        gaps = data.loc[data["objective"] == objective.name, "optimism"]
        shown[f"{objective.name} ({objective.unit or 'no unit'})"] = list(map(number, gaps))
    note = "How much better the solutions looked in the search than on the new sample, on average."
    yield Table("optimism", "Optimism", data, shown, note)


_AFTER_FIGURE: dict[str, Callable[[Outcomes], Iterator[Table]]] = {
    "comparison": _tests,
    "sensitivity": _picks,
    "confirmation": _gains,
    "time-to-target": _times,
    "deterioration": _losses,
    "reevaluation": _noise,
}


def run_counts(outcomes: Outcomes) -> Table:
    data = completeness.run_counts(outcomes)
    counts = ["planned", "done", "failed", "missing", "nothing_feasible", "failed_evaluations"]
    columns = {**_ALGORITHM, "implementation": ("Implementation", str)}
    columns |= {name: (name.replace("_", " ").capitalize(), _whole) for name in counts}
    if data["declined"].any():
        columns["declined"] = ("Declined", str)
    return _table("runs", "Runs of each algorithm", data, columns)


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
    return _table("normalisation", f"Normalisation of {problem.label}", data, columns, note)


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
        "Rank 1 has the highest mean score. A star marks the leader and those that the tests "
        "cannot separate from it. A mean rank covers only the problems that the algorithm ran on."
    )
    shown = pd.DataFrame(rows, columns=["Problem", *means.index])
    return Table("ranks", "Ranks across problems", data, shown, note)
