"""Assembles the report: one offline page, with its figures and tables as files beside it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from moeadiag.analysis.diagnostics import completeness, fronts
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.diagnostics.suite import Suite
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.analysis.figures.look import Look
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report import across, latex, pictures, tables
from moeadiag.analysis.report.catalogue import KINDS, SECTIONS
from moeadiag.analysis.report.cautions import cautions, serious_cautions
from moeadiag.analysis.report.exhibits import Exhibit, SavedTable, Workshop
from moeadiag.analysis.report.explorer import Explorable, explorer_data
from moeadiag.analysis.report.figure_tables import after_figure
from moeadiag.analysis.report.gaps import blind_spot_table
from moeadiag.analysis.report.outputs import Outputs
from moeadiag.analysis.report.verdict import Verdict, verdict
from moeadiag.core.words import counted

PAGE_BYTES = 14_500_000
_EXPLORER_SHARE = 0.25
_BASE64_YIELD = 0.75
_TEMPLATES = ("report.html.j2", "parts.html.j2", "explorer.html.j2")
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class _Chapter:
    """All that the page says about one problem."""

    outcomes: Outcomes
    look: Look
    verdict: Verdict
    cautions: list[str]
    serious: int
    """How many of the cautions may change the answer."""
    summaries: list[SavedTable]
    sections: dict[str, list[Exhibit]]
    runs: SavedTable
    unfinished: pd.DataFrame
    failures: pd.DataFrame
    fault_files: dict[str, str]
    normalisation: SavedTable
    explorable: Explorable | None


@dataclass(frozen=True)
class _Summary:
    """All that it says across problems."""

    look: Look
    verdict: Verdict
    exhibits: list[Exhibit]


def page_of(evidence: StudyEvidence, outputs: Outputs, painters: Painters) -> str:
    """The page's text. Its files are written on the way."""
    workshop, suite = Workshop(outputs, painters), Suite.of(evidence)
    looks = [Look.of(evidence, label) for label in evidence.problems]
    # Every figure is ordered first, so that the other cores draw while this one writes the text.
    problems = list(zip(suite.problems, looks, strict=True))
    figures = [_figures(*each, workshop) for each in problems]
    summary = _summary(suite, looks[0], workshop) if len(problems) > 1 else None
    chapters = [_chapter(*each, own, workshop) for each, own in zip(problems, figures, strict=True)]
    explorable = [chapter.explorable for chapter in chapters if chapter.explorable]
    context: dict[str, Any] = {
        "study": evidence,
        "chapters": chapters,
        "summary": summary,
        "explorable": [source.problem for source in explorable],
        "section_titles": SECTIONS,
        "css": _asset(_HERE / "report.css"),
        "folds_js": _asset(_HERE / "folds.js"),
        "explorer_js": _asset(_HERE / "explorer.js"),
        "plotly_js": Markup(get_plotlyjs()) if explorable else "",
    }
    # All are compiled now, while the other cores still have figures to draw.
    template, *_ = map(_templates().get_template, _TEMPLATES)
    no_solutions = explorer_data(explorable, 0)
    shown = workshop.finish()

    # The pictures and the explorer's data are cut to the room that the text leaves.
    bare = template.render(context, explorer=no_solutions, with_pictures=False)
    room = max(0, int((PAGE_BYTES - len(bare.encode())) * _BASE64_YIELD))
    wanted = sum(len(source.solutions) * source.row_bytes for source in explorable)
    for_pictures = room - min(wanted, int(_EXPLORER_SHARE * room))
    opening = [e.picture for e in summary.exhibits if e.picture] if summary else []
    pictures.fit(shown, for_pictures, painters.jobs, spared=opening)
    left = max(0, room - sum(len(picture.content) for picture in shown))
    return template.render(context, explorer=explorer_data(explorable, left), with_pictures=True)


def _figures(outcomes: Outcomes, look: Look, workshop: Workshop) -> list[Exhibit]:
    """The last kinds are ordered first: they are quick to tabulate and slow to draw."""
    kinds = [kind for kind in KINDS.values() if outcomes.algorithms and kind.suits(outcomes)]
    found = [workshop.exhibit(outcomes.problem.label, k, outcomes, look) for k in reversed(kinds)]
    return [exhibit for exhibit in reversed(found) if exhibit]


def _summary(suite: Suite, look: Look, workshop: Workshop) -> _Summary:
    exhibits = []
    for kind in across.SUITE_KINDS.values():
        if exhibit := workshop.exhibit(None, kind, suite, look):
            exhibit.tables += (
                workshop.save(None, t) for t in across.after_figure(suite, kind.name)
            )
            exhibits.append(exhibit)
    return _Summary(look, across.finding(suite), exhibits)


def _chapter(
    outcomes: Outcomes, look: Look, exhibits: list[Exhibit], workshop: Workshop
) -> _Chapter:
    label = outcomes.problem.label

    def save(table: tables.Table) -> SavedTable:
        return workshop.save(label, table)

    sections: dict[str, list[Exhibit]] = {}
    for exhibit in exhibits:
        if outcomes.ordered:
            exhibit.tables += map(save, after_figure(outcomes, exhibit.kind.name))
        sections.setdefault(exhibit.kind.section, []).append(exhibit)
    explorable = None
    with suppress(UnavailableError):
        solutions = fronts.solutions_with_decisions(outcomes)
        explorable = Explorable(label, solutions, look, workshop.csv(label, "solutions", solutions))
    unfinished = completeness.unfinished_runs(outcomes)
    failures = completeness.failed_evaluations(outcomes)
    faults = {"unfinished-runs": unfinished, "failed-evaluations": failures}
    summaries = [tables.standings(outcomes), blind_spot_table(outcomes)] if outcomes.ordered else []
    return _Chapter(
        outcomes=outcomes,
        look=look,
        verdict=verdict(outcomes),
        cautions=cautions(outcomes),
        serious=len(serious_cautions(outcomes)),
        summaries=[save(table) for table in summaries if table],
        sections={name: sections[name] for name in SECTIONS if name in sections},
        runs=save(tables.run_counts(outcomes)),
        unfinished=unfinished,
        failures=failures,
        fault_files={n: workshop.csv(label, n, table) for n, table in faults.items() if len(table)},
        normalisation=save(tables.normalisation(outcomes)),
        explorable=explorable,
    )


def _asset(path: Path) -> Markup:
    return Markup(path.read_text(encoding="utf-8"))


def _with_commands(sentence: str) -> Markup:
    """A sentence as HTML, with our own commands in backticks set as code."""
    return Markup(re.sub(r"`(moeadiag [^`]*)`", r"<code>\1</code>", str(escape(sentence))))


def _clipped(text: str, length: int) -> str:
    """Long text without its middle: a traceback's last lines matter as much as its first."""
    half = length // 2
    return text if len(text) <= length else f"{text[:half]}\n[…]\n{text[-half:]}"


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "prose": _with_commands,
        "clipped": _clipped,
        "counted": counted,
        "is_numeric": latex.is_numeric,
    }
    return templates
