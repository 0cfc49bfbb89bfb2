"""Assembles the report."""

from pathlib import Path

from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.analysis.files import write_whole


def write_report(evidence: StudyEvidence, folder: Path) -> Path:
    """Write `report.html` in `folder`, and return its path."""
    tables = [Outcomes(p).finals.to_html(max_rows=50) for p in evidence.problems.values()]
    write_whole(folder / "report.html", "<!doctype html><meta charset=utf-8>" + "".join(tables))
    return folder / "report.html"
