"""The thesis's shape on a cheap problem, through to the report: `benchmarks/run.py scale`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Row, ceiling

STUDY = """
evaluations = 280
snapshot_every = 7
samples = {samples}
seeds = 25
default_seeds = 0
[problems.dtlz2]
options = {{ n_var = 6, n_obj = 4 }}
"""


def rows() -> Iterator[Row]:
    small, large = _run(10), _run(100)
    yield Row("1,250 runs of 40 snapshots", f"{small[0]:.0f} s, and {small[1]:.0f} s of CPU")
    yield Row("12,500 runs of 40 snapshots", f"{large[0]:.0f} s, and {large[1]:.0f} s of CPU")
    yield ceiling("growth in time", max(large[0] / small[0], large[1] / small[1]), 12, "times")
    yield ceiling("peak memory of the driver and analysis", large[2], 2, "GB")
    yield ceiling("the report", large[3], 15, "MB")


def _run(samples: int) -> tuple[float, float, float, float]:
    """Wall and CPU seconds, the largest process's peak in GB, and the page's MB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY.format(samples=samples))
        words = [sys.executable, "-m", "moeadiag", "run", "study.toml", "--out", "out"]
        began = time.perf_counter()
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL) as process:
            usage = os.wait4(process.pid, 0)[2]
        page = Path(folder, "out", "report.html").stat().st_size
    seconds = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return *seconds, usage.ru_maxrss * 1024 / 1e9, page / 1e6
