"""What the report says across problems: the finding, its figures and their tables."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from moeadiag.analysis.diagnostics import suite as across
from moeadiag.analysis.diagnostics.advice import shortlist
from moeadiag.analysis.diagnostics.friedman import Friedman
from moeadiag.analysis.diagnostics.outcomes import DEFAULT, UnavailableError, preferring
from moeadiag.analysis.diagnostics.statistics import ALPHA
from moeadiag.analysis.diagnostics.suite import Suite
from moeadiag.analysis.figures.named import Drawn
from moeadiag.analysis.report import tables
from moeadiag.analysis.report.catalogue import Kind
from moeadiag.analysis.report.tables import Columns, Table, make_table, whole
from moeadiag.analysis.report.verdict import Verdict, verdict
from moeadiag.analysis.report.wording import listed, p_equals, p_value
from moeadiag.core.words import counted

_MOST_NAMED = 6
_FEW_PROBLEMS = 10


def finding(suite: Suite) -> Verdict:
    try:
        test = suite.test
    except UnavailableError as reason:
        return Verdict("There is no test across the problems.", False, {"Why": str(reason)})
    (first, rank), *_ = test.mean_ranks.items()
    own = test.pairs[test.pairs["first"] == first]
    beaten = list(own.loc[own["significant"], "second"])
    rivals = list(own.loc[~own["significant"], "second"])
    best = list(test.mean_ranks.index[test.mean_ranks == rank])
    if test.problems < test.problems_needed:
        headline = f"{test.problems} problems are too few to rank the algorithms in general."
    elif test.p >= ALPHA:
        headline = "No algorithm is shown to be better across the problems."
    elif not beaten:
        headline = "The algorithms differ across the problems, but no pair is told apart."
    elif rivals:
        headline = f"{first} is ahead of {_some(beaten)} across the problems."
    else:
        headline = f"{first} is ahead of every other across the problems."
    result = f"The best mean rank on {test.problems} problems is {rank:.2f}, for {_some(best)}." + (
        f" {first} is not shown to beat {_some(rivals)}." if beaten and rivals else ""
    )
    answers = {
        "Result": result,
        "How sure": _certainty(test),
        "Clear winners": _winners(suite),
        "Left out": _left_out(suite),
        "Caution": " ".join(_cautions(suite)),
    }
    return Verdict(headline, not rivals, {name: text for name, text in answers.items() if text})


def _certainty(test: Friedman) -> str:
    text = (
        f"Friedman's test gives {p_equals(test.p)}. Two mean ranks must also differ by more than "
        f"{test.critical_difference:.2f} (Nemenyi's test)."
    )
    if test.problems < test.problems_needed:
        return (
            f"{text} With {len(test.mean_ranks)} algorithms, even problems that all agree would "
            f"have to number {test.problems_needed}. Go by each problem's own answer."
        )
    if test.problems < _FEW_PROBLEMS and not test.pairs["significant"].all():
        return f"{text} With so few problems, it can miss a large difference."
    return text


def _winners(suite: Suite) -> str:
    wins: dict[str, list[str]] = {}
    for each in suite.problems:
        if verdict(each).clear:
            wins.setdefault(shortlist(each).contest.leader, []).append(each.problem.label)
    ordered = sorted(wins, key=lambda label: -len(wins[label]))
    texts = [f"{label} on {_some(wins[label])}" for label in ordered]
    return f"{'; '.join(texts)}." if texts else "None, on any single problem."


def _left_out(suite: Suite) -> str:
    table, block = suite.standings, suite.compared
    gaps = table.isna()
    texts = [
        f"{label}, which has no results on {_some(list(table.index[gaps[label]]))}"
        for label in table.columns.difference(block.columns, sort=False)
    ]
    lacking = table.index.difference(block.index, sort=False)
    if len(lacking):
        absent = block.columns[gaps.loc[lacking, block.columns].any()]
        texts.append(f"{_some(list(lacking))}, for want of results of {_some(list(absent), 'or')}")
    if blank := [each.problem.label for each in suite.problems if not each.ordered]:
        texts.append(f"{_some(blank)}, where nothing tells the runs apart")
    return f"The comparison leaves out {'; and '.join(texts)}." if texts else ""


def _cautions(suite: Suite) -> Iterator[str]:
    used = [each for each in suite.problems if each.problem.label in suite.compared.index]
    if short := [e.problem.label for e in used if (e.problem.runs["status"] != "done").any()]:
        yield f"Runs failed or are missing on {_some(short)}, so ranks there may change."
    if sampled := [each.problem.label for each in used if shortlist(each).fell_back]:
        yield f"Ranks on {_some(sampled)} rest on sampled settings, for want of default runs."


def _some(names: list[str], joint: str = "and") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return listed(names, joint)


def _about_ranks(suite: Suite) -> str:
    texts = [
        "Friedman's test shows no difference, so one bar joins all." * (suite.test.p >= ALPHA),
        "Ranks ignore the size of a lead, and depend on which other algorithms took part. The "
        "tests take the problems to be independent.",
        _left_out(suite),
    ]
    return " ".join(texts).strip()


def _about_targets(suite: Suite) -> str:
    used = [each for each in suite.problems if each.problem.label in suite.compared.index]
    runs = pd.concat([preferring(each.finals, DEFAULT) for each in used])
    runs = runs[runs["algorithm"].isin(suite.compared.columns)]
    sampled = list(runs.loc[runs["settings"] != DEFAULT, "algorithm"].unique())
    paced = {n for e in used for n, d in e.problem.algorithms.items() if d.budget_dependent}
    texts = [
        f"Each problem has {len(across.TARGETS)} targets: 10%, 20% and so on to 90%, then 95% and "
        "99%, of the hypervolume of its best run. Problems weigh the same. From "
        f"{counted(len(runs), 'run')} at default settings"
        + (f", or sampled ones where {_some(sampled)} had none." if sampled else ".")
    ]
    if labels := [label for label in suite.compared.columns if label in paced]:
        texts.append(f"The early snapshots of {_some(labels)} are paced by the whole budget.")
    return " ".join([*texts, _left_out(suite)]).strip()


def after_figure(suite: Suite, kind: str) -> list[Table]:
    """The tables that go with one kind of figure, where the results can give them."""
    found: list[Table] = []
    with suppress(UnavailableError):
        if kind == "critical-difference":
            found.append(tables.ranks(suite.problems))
            found += [_friedman(suite.test), _nemenyi(suite.test)]
    return found


def _friedman(test: Friedman) -> Table:
    row = {"problems": test.problems, "algorithms": len(test.mean_ranks)}
    names = "statistic", "p_chi_square", "p", "exact", "critical_difference"
    data = pd.DataFrame([row | {name: getattr(test, name) for name in names}])
    columns: Columns = {
        "problems": ("Problems", whole),
        "algorithms": ("Algorithms", whole),
        "statistic": ("Statistic", "{:.2f}".format),
        "p_chi_square": ("p (chi-squared)", p_value),
        "p": ("p (permutation)", p_value),
        "critical_difference": ("Critical difference", "{:.2f}".format),
    }
    note = (
        "The statistic is corrected for ties. The permutation p decides, since the chi-squared "
        "one is poor with few problems. It counts "
        f"{'every way' if test.exact else 'a sample of the ways'} to shuffle each problem's ranks."
    )
    return make_table("friedman", "Friedman's test", data, columns, note)


def _nemenyi(test: Friedman) -> Table:
    columns: Columns = {
        "first": ("First", str),
        "second": ("Second", str),
        "difference": ("Lead in mean rank", "{:.2f}".format),
        "p": ("p (Nemenyi)", p_value),
        "significant": ("Differ?", lambda differ: "yes" if differ else "not shown"),
    }
    note = (
        f"Each p allows for all the pairs. A pair differs if it and Friedman's are below {ALPHA}."
    )
    return make_table("nemenyi", "Pairs across problems", test.pairs, columns, note)


_ALL: tuple[Kind[Suite], ...] = (
    Kind(
        "critical-difference",
        "across",
        "Mean ranks, and which differ",
        "Further left is better. Algorithms that one black bar joins are not shown to differ.",
        lambda suite, _: across.mean_ranks(suite),
        Drawn("suite", "critical_difference"),
        _about_ranks,
    ),
    Kind(
        "targets",
        "across",
        "Targets reached against evaluations",
        "The highest line at your budget is the algorithm that has got furthest, on average.",
        lambda suite, _: across.targets_reached(suite),
        Drawn("suite", "targets"),
        _about_targets,
    ),
)
SUITE_KINDS = {kind.name: kind for kind in _ALL}
