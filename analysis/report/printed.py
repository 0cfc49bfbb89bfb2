"""The verdict as plain text, for a terminal or a log."""

import re
import textwrap

from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.diagnostics.suite import Suite
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.analysis.report.across import finding
from moeadiag.analysis.report.cautions import serious_cautions
from moeadiag.analysis.report.next_steps import Step, in_order
from moeadiag.analysis.report.verdict import Verdict, verdict

_WIDTH = 100
_INDENT = 18
_IN_BRIEF = ("Result", "Basis", "Blind spots", "What to do", "Caution")
_MOST_NOTES = 3
_GLUE = "\0"


def printed_verdict(evidence: StudyEvidence, page: str | None = None) -> str:
    """Any alarms, each problem's answer, where the `page` is, and last the commands to paste."""
    blocks = [f"DO NOT TRUST THESE RESULTS. {alarm}" for alarm in evidence.alarms]
    steps: list[Step] = []
    several = len(evidence.problems) > 1
    for label in evidence.problems:
        outcomes = Outcomes.of(evidence, label)
        found = verdict(outcomes)
        blocks.append(_answer(label, found, serious_cautions(outcomes), brief=several))
        where = f" on {label}" if several else ""
        steps += [step._replace(purpose=step.purpose + where) for step in found.steps]
    if several:
        blocks.append(_answer("Across problems", finding(Suite.of(evidence)), [], brief=False))
    notes = [_paragraph("Note", note) for note in evidence.notes[:_MOST_NOTES]]
    if len(evidence.notes) > _MOST_NOTES:
        notes.append(_paragraph("Note", "The report has more."))
    if notes:
        blocks.append("\n".join(notes))
    if page:
        blocks.append(f"Report: {page}")
    if steps and not evidence.alarms:
        blocks.append("\n".join(f"{s.purpose}:\n  {s.command}" for s in in_order(steps)))
    return "\n\n".join(blocks)


def _answer(label: str, found: Verdict, cautions: list[str], *, brief: bool) -> str:
    parts = [*found.answers.items(), *(("Caution", text) for text in cautions)]
    if brief:
        kept = _IN_BRIEF if found.clear else (*_IN_BRIEF, "How sure")
        parts = [(heading, text) for heading, text in parts if heading in kept]
    return "\n".join([f"{label}: {found.headline}", *(_paragraph(*part) for part in parts)])


def _paragraph(heading: str, text: str) -> str:
    """A command stays on one line, so that it can be copied."""
    glued = re.sub(r"`moeadiag [^`]*`", lambda found: found[0].replace(" ", _GLUE), text)
    return textwrap.fill(
        glued,
        _WIDTH,
        initial_indent=f"  {heading}".ljust(_INDENT),
        subsequent_indent=" " * _INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    ).replace(_GLUE, " ")
