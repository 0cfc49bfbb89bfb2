"""The tables that follow a figure."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics import checks, curves, scores, statistics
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
from moeadiag.analysis.diagnostics.safe_ranges import safe_ranges
from moeadiag.analysis.report import race, wording
from moeadiag.analysis.report.settings import safe_values
from moeadiag.analysis.report.tables import ALGORITHM, Columns, Table, make_table, whole
from moeadiag.analysis.report.wording import p_value, percent, points
from moeadiag.core.words import number


def summary(outcomes: Outcomes) -> Table:
    """The thesis's scores."""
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
        if kind in _AFTER_FIGURE and (outcomes.scored or kind in ("comparison", "sensitivity")):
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
            "second: 0.5 is no difference. These test ranks; the verdict tests means."
        )
        if not found.could_separate:
            note += " There are too few results for any gap to be shown, however large."
        data = found.pairs.assign(kruskal_h=found.kruskal_h, kruskal_p=found.kruskal_p)
        yield make_table(
            f"tests-{kind}", f"Statistical tests {BASIS_WORDS[kind]}", data, columns, note
        )


def _settings(outcomes: Outcomes) -> Iterator[Table]:
    with suppress(UnavailableError):
        data = safe_ranges(outcomes)
        columns: Columns = {
            **ALGORITHM,
            "parameter": ("Parameter", str),
            "values": ("Keep it", str),
            "samples": ("Samples there", whole),
            "mean": ("Mean there", percent),
            "worst": ("Worst there", percent),
            "else": ("Mean elsewhere", percent),
        }
        data["values"] = [safe_values(row) for _, row in data.iterrows()]
        note = (
            "For each parameter that matters, the sampled values that did well while the other "
            "parameters varied too. Values beyond the swept range were not tried."
        )
        yield make_table("safe-ranges", "Safe ranges", data.drop(columns="choices"), columns, note)
    yield from _picks(outcomes)


def _picks(outcomes: Outcomes) -> Iterator[Table]:
    problem, rows = outcomes.problem, []
    for label in outcomes.ranking:
        design = problem.algorithms[label]
        values = problem.confirmation.settings.get(label) if problem.confirmation else None
        if (
            values is None
            and not problem.raced
            and (sample := pick_sample(outcomes, label)) is not None
        ):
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
        archived = (
            values and values.get("archive") and all(p.name != "archive" for p in design.swept)
        )
        if problem.raced and archived:
            rows.append(
                {"algorithm": label, "parameter": "archive", "picked": True, "default": False}
            )
    data = stacked([pd.DataFrame(rows, dtype=object)], "No settings were picked.")
    each = data["parameter"] + " = " + data["picked"].map(number)
    joined = each.groupby(data["algorithm"], sort=False).agg(", ".join)
    shown = pd.DataFrame({"Algorithm": joined.index, "Settings": joined.to_numpy()})
    note = (
        "For each algorithm, the sample expected to do best on new seeds, judged by its own runs "
        "and by those of similar samples. Trust a pick only once fresh seeds have confirmed it."
    )
    if problem.raced:
        note = "The settings that the race tried on fresh seeds. Trust only a confirmed gain."
    yield Table("picked-settings", "Picked settings", data, shown, note)


def _gains(outcomes: Outcomes) -> Iterator[Table]:
    data = checks.confirmed_gains(outcomes)
    cases = [data["low"] > 0, data["high"] < 0, data["low"].isna()]
    data["outcome"] = np.select(cases, ["gain", "loss", "too few seeds"], "no confirmed gain")
    columns: Columns = {
        **ALGORITHM,
        "seeds": ("Seeds", whole),
        "default": ("Defaults", percent),
        "picked": ("Picked", percent),
        "gain": ("Gain (points)", points),
        "low": ("From", points),
        "high": ("To", points),
        "outcome": ("Outcome", str),
    }
    note = (
        "Picked settings on fresh seeds against every default run. From and To bound the "
        "interval of a permutation test, for each algorithm on its own."
    )
    yield make_table("confirmed-gains", "Confirmed gains", data, columns, note)
    if outcomes.problem.raced:
        yield from _picks(outcomes)


def _times(outcomes: Outcomes) -> Iterator[Table]:
    def when(value: float) -> str:
        return "not reached" if np.isinf(value) else number(float(value))

    columns: Columns = {
        **ALGORITHM,
        "runs": ("Runs", whole),
        "reached": ("Ever reach it", percent),
        "evaluations": ("Median evaluations", when),
        "seconds": ("Median seconds", when),
    }
    note = (
        "Medians count the runs that never reach the target as slowest. Times are known only at "
        "snapshots, and seconds depend on the machine and its load."
    )
    title = f"Time to reach {percent(outcomes.target)} of the best known hypervolume"
    yield make_table("median-times", title, curves.time_to_target_summary(outcomes), columns, note)


def _losses(outcomes: Outcomes) -> Iterator[Table]:
    columns: Columns = {
        **ALGORITHM,
        "ever_fall": ("Runs that ever fall", percent),
        "end_below_peak": ("End over 1 point below peak", percent),
        "mean_final_loss": ("Mean final loss (points)", lambda loss: f"{100 * loss:.2f}"),
        "largest_fall": ("Largest fall (points)", lambda loss: f"{100 * loss:.2f}"),
    }
    yield make_table(
        "losses", "Losses of hypervolume", curves.deterioration_summary(outcomes), columns
    )


def _noise(outcomes: Outcomes) -> Iterator[Table]:
    columns = {**ALGORITHM}
    measures = {SCORE: "Hypervolume", "contribution": "Contribution", "run_mean": "Mean run"}
    for column, name in measures.items():
        columns |= {f"{column}_{when}": (f"{name} {when}", percent) for when in ("before", "after")}
    columns |= {f"rank_{when}": (f"Rank {when}", number) for when in ("before", "after")}
    note = "Ranks go by the hypervolume of each algorithm's set, against its own side's merged set."
    ranking = checks.reevaluated_ranking(outcomes)
    yield make_table("reevaluated-ranks", "Before and after re-evaluation", ranking, columns, note)
    data = checks.optimism(outcomes)
    shown = pd.DataFrame({"Algorithm": data["algorithm"].unique()})
    for objective in outcomes.problem.objectives:
        gaps = data.loc[data["objective"] == objective.name, "optimism"]
        shown[f"{objective.name} ({objective.unit or 'no unit'})"] = list(map(number, gaps))
    note = "How much better the solutions looked in the search than on the new sample, on average."
    yield Table("optimism", "Optimism", data, shown, note)


_AFTER_FIGURE: dict[str, Callable[[Outcomes], Iterator[Table]]] = {
    "race": race.tables,
    "comparison": _tests,
    "scores": lambda outcomes: iter([summary(outcomes)]),
    "sensitivity": _settings,
    "confirmation": _gains,
    "time-to-target": _times,
    "deterioration": _losses,
    "reevaluation": _noise,
}
