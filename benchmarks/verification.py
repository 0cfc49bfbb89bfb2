"""What verification adds to the sweep of a fast model, in wall time."""

import functools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Row, ceiling, side_by_side

import moeadiag
from moeadiag.sweeps.driver import sweep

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
            rivals = {str(on): functools.partial(_sweep, folder, noise, on) for on in (True, False)}
            seconds = side_by_side(rivals, 5, time.perf_counter)
            work = f"verifying a fast {kind} model's sweep of {seconds['False']:.0f} s"
            yield ceiling(work, 100 * (seconds["True"] / seconds["False"] - 1), 3, "%")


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
