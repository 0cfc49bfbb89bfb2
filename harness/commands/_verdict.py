"""How a command that has results ends."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from moeadiag.analysis.figures.painters import Painters
from moeadiag.core import collector

if TYPE_CHECKING:
    from moeadiag.results.loading import Results


def reported(
    folder: Path, jobs: int | None, *, quiet: bool, more_painters: int = 0
) -> tuple["Results", Path]:
    """The results and their page. The slow imports wait until helpers are starting."""
    sys.setswitchinterval(0.001)  # or helpers idle while this thread keeps their feeders waiting
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(2)
    with Painters(min(2, len(allowed), (jobs or 2) + more_painters)) as painters:
        painters.start_ahead()
        with collector.loading_libraries():
            from moeadiag.results.loading import Results
            from moeadiag.workers.cores import job_count

        results = Results(folder, jobs=jobs, quiet=quiet)
        painters.jobs = min(job_count(jobs) + more_painters, job_count(None))
        painters.start_ahead()
        return results, results._report(painters)


def print_verdict(results: "Results", page: Path | None = None) -> None:
    """Call this after `results.report()`, which writes the file that the next command names."""
    print(results._printed_verdict(str(page) if page else None))
