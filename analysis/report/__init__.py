"""The HTML report, and the figure and table files beside it."""

from pathlib import Path

from moeadiag.analysis.digests import digest
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report.outputs import PAGE, Outputs

__all__ = ["write_report"]


def write_report(evidence: StudyEvidence, folder: Path, painters: Painters | None = None) -> Path:
    """Write `report.html`, `figures/` and `tables/` in `folder`, and return the page's path.

    What an earlier report made from the same evidence is kept.
    """
    outputs, inputs = Outputs(folder), digest(evidence)
    if not outputs.keep_all(inputs):
        from moeadiag.analysis.report.page import page_of

        outputs.finish(page_of(evidence, outputs, painters or Painters()), inputs)
    return folder / PAGE
