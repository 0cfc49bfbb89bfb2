"""Assembles the report: one offline page, with its figures and tables as files beside it."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from moeadiag.analysis.diagnostics import completeness, fronts
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.analysis.figures.style import Look
from moeadiag.analysis.report import latex, pictures, tables, wording
from moeadiag.analysis.report.catalogue import KINDS, SECTIONS, Kind, Options, file_stem
from moeadiag.analysis.report.cautions import cautions
from moeadiag.analysis.report.explorer import Explorable, explorer_data
from moeadiag.analysis.report.figure_tables import after_figure
from moeadiag.analysis.report.gaps import blind_spot_table
from moeadiag.analysis.report.outputs import Outputs
from moeadiag.analysis.report.pictures import Picture
from moeadiag.analysis.report.verdict import Verdict, verdict
from moeadiag.core.files import csv_text, write_whole

PAGE_BYTES = 14_500_000
_EXPLORER_SHARE = 0.25
_BASE64_YIELD = 0.75
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class _SavedTable:
    table: tables.Table
    files: dict[str, str]


@dataclass
class _Exhibit:
    """A figure with its files and tables, or the reason why there is none."""

    kind: Kind
    text: str
    tables: list[_SavedTable]
    picture: Picture | None = None
    files: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Chapter:
    """All that the page says about one problem."""

    outcomes: Outcomes
    look: Look
    verdict: Verdict
    cautions: list[str]
    summaries: list[_SavedTable]
    sections: dict[str, list[_Exhibit]]
    runs: _SavedTable
    unfinished: pd.DataFrame
    failures: pd.DataFrame
    fault_files: dict[str, str]
    normalisation: _SavedTable
    explorable: Explorable | None


def write_report(evidence: StudyEvidence, folder: Path) -> Path:
    """Write `report.html`, `figures/` and `tables/` in `folder`, and return the page's path."""
    outputs = Outputs(folder)
    chapters = [_chapter(evidence, label, outputs) for label in evidence.problems]
    ranks = None
    if len(chapters) > 1:
        with suppress(UnavailableError):
            ranks = _save(
                tables.ranks([chapter.outcomes for chapter in chapters]), "ranks", outputs
            )
    path = folder / "report.html"
    write_whole(path, _page(evidence, chapters, ranks))
    outputs.remove_stale()
    return path


def _chapter(evidence: StudyEvidence, label: str, outputs: Outputs) -> _Chapter:
    outcomes, look = Outcomes(evidence.problems[label], evidence.design), Look.of(evidence, label)

    def save(table: tables.Table) -> _SavedTable:
        return _save(table, file_stem(label, table.name), outputs)

    def save_csv(name: str, table: pd.DataFrame) -> str:
        return outputs.write(f"tables/{file_stem(label, name)}.csv", csv_text(table))

    sections: dict[str, list[_Exhibit]] = {}
    for kind in (k for k in KINDS.values() if outcomes.algorithms and k.suits(outcomes)):
        try:
            table = kind.table(outcomes, Options())
        except UnavailableError as reason:
            if not kind.expected:
                continue
            exhibit = _Exhibit(kind, str(reason), [])
        else:
            picture = Picture.of(kind.draw(table, look))
            png = outputs.write(f"figures/{file_stem(label, kind.name)}.png", picture.png)
            files = {"PNG": png, "CSV": save_csv(kind.name, table)}
            exhibit = _Exhibit(kind, kind.caption(outcomes), [], picture, files)
        if outcomes.ordered:
            exhibit.tables += map(save, after_figure(outcomes, kind.name))
        sections.setdefault(kind.section, []).append(exhibit)

    explorable = None
    with suppress(UnavailableError):
        solutions = fronts.solutions_with_decisions(outcomes)
        explorable = Explorable(label, solutions, look, save_csv("solutions", solutions))
    unfinished = completeness.unfinished_runs(outcomes)
    failures = completeness.failed_evaluations(outcomes)
    faults = {"unfinished-runs": unfinished, "failed-evaluations": failures}
    summaries = [tables.standings(outcomes), blind_spot_table(outcomes)] if outcomes.ordered else []
    return _Chapter(
        outcomes=outcomes,
        look=look,
        verdict=verdict(outcomes),
        cautions=cautions(outcomes),
        summaries=[save(table) for table in summaries if table],
        sections={name: sections[name] for name in SECTIONS if name in sections},
        runs=save(tables.run_counts(outcomes)),
        unfinished=unfinished,
        failures=failures,
        fault_files={name: save_csv(name, table) for name, table in faults.items() if len(table)},
        normalisation=save(tables.normalisation(outcomes)),
        explorable=explorable,
    )


def _save(table: tables.Table, stem: str, outputs: Outputs) -> _SavedTable:
    source = latex.latex_table(table.shown, f"{table.title}. {table.note}".strip())
    files = {
        "CSV": outputs.write(f"tables/{stem}.csv", csv_text(table.data)),
        "LaTeX": outputs.write(f"tables/{stem}.tex", source),
    }
    return _SavedTable(table, files)


def _page(evidence: StudyEvidence, chapters: list[_Chapter], ranks: _SavedTable | None) -> str:
    """The page, with its pictures and the explorer's data cut to the room that the text leaves."""
    template = _templates().get_template("report.html.j2")
    explorable = [chapter.explorable for chapter in chapters if chapter.explorable]
    context = {
        "study": evidence,
        "chapters": chapters,
        "ranks": ranks,
        "section_titles": SECTIONS,
        "css": _asset(_HERE / "report.css"),
        "explorer_js": _asset(_HERE / "explorer.js"),
        "plotly_js": Markup(get_plotlyjs()) if explorable else "",
    }
    bare = template.render(context, explorer=explorer_data(explorable, 0), with_pictures=False)
    room = max(0, int((PAGE_BYTES - len(bare.encode())) * _BASE64_YIELD))
    exhibits = (e for chapter in chapters for found in chapter.sections.values() for e in found)
    shown = [exhibit.picture for exhibit in exhibits if exhibit.picture]
    wanted = sum(len(source.solutions) * source.row_bytes for source in explorable)
    pictures.fit(shown, room - min(wanted, int(_EXPLORER_SHARE * room)))
    left = max(0, room - sum(len(picture.content) for picture in shown))
    return template.render(context, explorer=explorer_data(explorable, left), with_pictures=True)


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
        "counted": wording.counted,
        "is_numeric": latex.is_numeric,
    }
    return templates
