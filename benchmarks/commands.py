"""Whole commands, in wall time: start-up, and the gain from a second worker."""

import functools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Row, ceiling, side_by_side

COMMAND = [sys.executable, "-m", "moeadiag"]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _commands(Path(folder))


def _commands(folder: Path) -> Iterator[Row]:
    def command(*words: str) -> None:
        subprocess.run([*COMMAND, *words], check=True, capture_output=True)

    def sweep(evaluations: int, seeds: int, jobs: int) -> None:
        study = folder / "study.toml"
        study.write_text(
            f"problems = ['sfpuc']\nevaluations = {evaluations}\nsamples = 0\nseeds = {seeds}"
        )
        command("sweep", str(study), "--out", tempfile.mkdtemp(dir=folder), "--jobs", str(jobs))

    sweep(200, 1, 1)
    quick = {"help": lambda: command("--help"), "start": lambda: sweep(200, 1, 1)}
    seconds = side_by_side(quick, 5, time.perf_counter)
    yield ceiling("`moeadiag --help`", seconds["help"], 0.5, "s")
    yield ceiling("a second sweep, five tiny runs, start to end", seconds["start"], 3, "s")
    rivals = {str(jobs): functools.partial(sweep, 10_000, 10, jobs) for jobs in (1, 2)}
    seconds = side_by_side(rivals, 1, time.perf_counter)
    ratio = seconds["1"] / seconds["2"]
    measured = f"{ratio:.3g} times one worker ({seconds['2']:.0f} s against {seconds['1']:.0f} s)"
    yield Row("a sweep of 50 runs on two workers", measured, "1.8 times", ratio >= 1.8)
