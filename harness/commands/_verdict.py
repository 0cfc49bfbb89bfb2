"""How a command that has results ends."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from moeadiag.results.loading import Results


def print_verdict(results: "Results", page: Path | None = None) -> None:
    """Call this after `results.report()`, which writes the file that the next command names."""
    from moeadiag.analysis.report.printed import printed_verdict

    print(printed_verdict(results.evidence, str(page) if page else None))
