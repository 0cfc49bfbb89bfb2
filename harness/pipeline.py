"""Sweep, analyse and report in turn."""

import warnings
from pathlib import Path

from moeadiag.results import Results
from moeadiag.study import Study, as_study, output_folder
from moeadiag.sweep import sweep


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    quiet: bool = False,
) -> Results:
    """Run a study, or what it still lacks, in the folder `out`, and write its report there.

    `out` defaults to results/NAME and `jobs` to every core. Failed runs give a warning, and are
    listed in `Results.runs`.
    """
    study = as_study(study)
    folder = output_folder(study, out)
    failed = sweep(study, folder, jobs=jobs, scheduler=scheduler, quiet=quiet)
    results = Results(folder, jobs=jobs, quiet=quiet)
    if report:
        results.report()
    if failed:
        first, reason = next(iter(failed.items()))
        warnings.warn(
            f"{len(failed):,} run(s) failed; run again to retry them. {first}: {reason}",
            RuntimeWarning,
            stacklevel=2,
        )
    return results
