"""`moeadiag report` against the first release, in wall time on two cores."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from released import released_command
from timing import Row, side_by_side

OURS = [sys.executable, "-m", "moeadiag"]
SIX = """
problems = ["sfpuc", "nechi", "grand-coulee-robust-flexible", "lower-columbia", "bilevel", "zdt1"]
algorithms = ["nsga2", "nsga3", "moead", "rvea", "adaptive"]
evaluations = 1_000
snapshot_every = 250
samples = 4
seeds = 1
default_seeds = 4
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield _starter(Path(folder))
        yield from _six(Path(folder))


def _starter(folder: Path) -> Row:
    """Each version reports on the study that its own `init` writes."""
    rivals = {}
    for name, command in {"ours": OURS, "release": released_command()}.items():
        _do(command, "init", folder / name)
        _do(command, "run", folder / name / "study.toml", "--out", folder / name / "results")
        rivals[name] = _reporting(command, folder / name / "results")
    seconds = side_by_side(rivals, 9, time.perf_counter)
    return _row("the report of the `init` study", seconds["ours"], seconds["release"], 2.5)


def _six(folder: Path) -> Iterator[Row]:
    """Both report on the same runs, already scored."""
    ours, theirs = folder / "six-ours", folder / "six-release"
    (folder / "six.toml").write_text(SIX)
    _do(released_command(), "sweep", folder / "six.toml", "--out", theirs)
    shutil.copytree(theirs, ours)
    _do(released_command(), "analyze", theirs)
    _do(OURS, "analyze", ours)
    rivals = {
        "release": _reporting(released_command(), theirs),
        "ours": _reporting(OURS, ours),
        "again": lambda: _do(OURS, "report", ours),
    }
    seconds = side_by_side(rivals, 3, time.perf_counter)
    yield _row("the report of six problems", seconds["ours"], seconds["release"], 2.5)
    yield _row("the same, when nothing has changed", seconds["again"], seconds["release"], 10)


def _reporting(command: list[str], results: Path) -> Callable[[], None]:
    """A report with nothing left of an earlier one."""

    def report() -> None:
        for made in ("figures", "tables"):
            shutil.rmtree(results / made, ignore_errors=True)
        for made in ("report.html", "analysis/printed-verdict.parquet"):
            (results / made).unlink(missing_ok=True)
        _do(command, "report", results)

    return report


def _do(command: list[str], *words: object) -> None:
    cores = sorted(os.sched_getaffinity(0))[:2] if hasattr(os, "sched_getaffinity") else []
    pinned = ["taskset", "-c", ",".join(map(str, cores))] if shutil.which("taskset") else []
    subprocess.run([*pinned, *command, *map(str, words)], check=True, capture_output=True)


def _row(work: str, ours: float, theirs: float, least: float) -> Row:
    measured = f"{ours:.3g} s; {theirs / ours:.3g} times the release ({theirs:.3g} s)"
    return Row(work, measured, f"{least:g} times", theirs / ours >= least)
