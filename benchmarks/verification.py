"""What verification adds to the sweep of a fast model, in wall time."""

import functools
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Row, side_by_side

import moeadiag
from moeadiag.sweeps.driver import sweep

MOST = 3
PAIRS = 12
"""Two equal sweeps can differ by more than the target, so the row gives its standard error."""
MODEL = """
import numpy as np, moeadiag
def make(noise):
    def model(x):
        drawn = np.random.default_rng().normal(0, noise, len(x)) if noise else 0
        return np.transpose([x[:, 0] + drawn, (1 + x[:, 1:].mean(axis=1)) * (1 - x[:, 0] ** 0.5)])
    return moeadiag.Problem.from_function(
        model, [(0, 1)] * 10, ["a", "b"], epsilons=[0.02, 0.02], vectorized=True
    )
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(MODEL)
        for kind, noise in (("deterministic", 0), ("noisy", 0.02)):
            pairs = [_pair(folder, noise, first=bool(turn % 2)) for turn in range(PAIRS)]
            shares = [100 * (seconds[True] / seconds[False] - 1) for seconds in pairs]
            share, error = statistics.mean(shares), statistics.stdev(shares) / PAIRS**0.5
            usual = statistics.median(seconds[False] for seconds in pairs)
            work = f"verifying a fast {kind} model's sweep of {usual:.0f} s"
            yield Row(work, f"{share:.1f} ± {error:.1f} %", f"at most {MOST} %", share <= MOST)


def _pair(folder: str, noise: float, first: bool) -> dict[bool, float]:
    """The seconds with verification and without."""
    rivals = {str(on): functools.partial(_sweep, folder, noise, on) for on in (first, not first)}
    seconds = side_by_side(rivals, 1, time.perf_counter)
    return {on: seconds[str(on)] for on in (True, False)}


def _sweep(folder: str, noise: float, verify: bool) -> None:
    study = moeadiag.Study(
        problems={"fast": {"use": "model.py:make", "options": {"noise": noise}}},
        algorithms=["nsga2"],
        evaluations=20_000,
        samples=0,
        default_seeds=300,
        verify=verify,
        base_folder=folder,
    )
    sweep(study, Path(tempfile.mkdtemp(dir=folder)), jobs=2, quiet=True)
