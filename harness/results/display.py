"""Results as a notebook shows them."""

from collections.abc import Callable, Iterator
from pathlib import Path

from moeadiag.analysis.diagnostics.suite import Suite
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.core.words import counted
from moeadiag.core.display import card, paragraph, table
from moeadiag.core.errors import InputError
from moeadiag.store.manifest import Manifest

_MOST_ROWS = 40


def extent(manifest: Manifest) -> str:
    algorithms = {label for record in manifest.problems.values() for label in record.algorithms}
    return (
        f"{counted(len(manifest.problems), 'problem')}, {counted(len(algorithms), 'algorithm')}, "
        f"{counted(manifest.evaluations, 'evaluation')} a run"
    )


def results_html(manifest: Manifest, folder: Path, evidence: Callable[[], StudyEvidence]) -> str:
    try:
        parts = list(_findings(evidence()))
    except (InputError, OSError) as error:
        parts = [paragraph(f"The results cannot be read: {error}")]
    return card(f"Results of {manifest.name} in {folder}: {extent(manifest)}", *parts)


def _findings(evidence: StudyEvidence) -> Iterator[str]:
    from moeadiag.analysis.report import across, tables
    from moeadiag.analysis.report.cautions import serious_cautions
    from moeadiag.analysis.report.verdict import verdict

    for alarm in evidence.alarms:
        yield card(f"DO NOT TRUST THESE RESULTS. {alarm}")
    suite, rows = Suite.of(evidence), []
    for each in suite.problems:
        runs, words = each.problem.runs, [verdict(each).headline, *serious_cautions(each)]
        done = f"{(runs['status'] == 'done').sum():,} of {len(runs):,}"
        rows.append((each.problem.label, done, " ".join(words)))
    yield table(["Problem", "Runs done", "Answer"], rows, len(rows), _MOST_ROWS)
    if len(rows) > 1:
        yield paragraph(across.finding(suite).headline)
    elif rows and suite.problems[0].ordered:
        shown = tables.standings(suite.problems[0]).shown
        yield table(list(shown), shown.itertuples(index=False), len(shown), _MOST_ROWS)
    yield paragraph("See also advice(problem), plot(kind), reference_set(problem) and report().")
