"""The problems' cost, for one random decision vector a call through `evaluate`."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from timing import Row, ceiling, side_by_side, speed_up

import moeadiag
from moeadiag.core.arrays import Floats
from moeadiag.problems.registry import BUILT_IN
from moeadiag.problems.systems.sfpuc.generator import generate

VECTORS, REPEATS = 100, 15


def rows() -> Iterator[Row]:
    yield speed_up("`sfpuc`", *_sfpuc_and_numpy(), "NumPy", 25)
    yield speed_up("`sfpuc`, compiled for AVX2 only", *_with_avx2_only(), "NumPy", None)
    yield Row("`sfpuc`, resampled", f"{_seconds('sfpuc', resample=True) * 1e6:.3g} µs")
    yield ceiling("`nechi`, ten years", _seconds("nechi") * 1e3, 0.7, "ms")
    for name in ("lower-columbia", "bilevel"):
        yield ceiling(f"`{name}`", _seconds(name) * 1e6, 50, "µs")
    slowest = max((_seconds(name), name) for name in BUILT_IN if name.startswith("grand-coulee"))
    yield ceiling(f"`{slowest[1]}`, the slowest of its family", slowest[0] * 1e6, 300, "µs")


def _one_at_a_time(evaluate: Callable[[Floats], object], bounds: Floats) -> Callable[[], object]:
    vectors = np.random.default_rng(1).uniform(bounds[:, 0], bounds[:, 1], (VECTORS, len(bounds)))
    evaluate(vectors[0])
    return lambda: [evaluate(vector) for vector in vectors]


def _seconds(name: str, **options: object) -> float:
    problem, rng = moeadiag.get_problem(name, **options), np.random.default_rng(1)
    work = _one_at_a_time(lambda x: problem.evaluate(x, rng), problem.bounds)
    return side_by_side({name: work}, REPEATS)[name] / VECTORS


def _sfpuc_and_numpy() -> tuple[float, float]:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
    from sfpuc_reference import simulate

    problem, scenarios = moeadiag.get_problem("sfpuc"), generate(1000, 20, 1)
    rivals = {
        "ours": _one_at_a_time(problem.evaluate, problem.bounds),
        "numpy": _one_at_a_time(lambda x: simulate(x, scenarios), problem.bounds),
    }
    seconds = side_by_side(rivals, REPEATS)
    return seconds["ours"] / VECTORS, seconds["numpy"] / VECTORS


def _with_avx2_only() -> tuple[float, float]:
    """NumPy keeps whatever instructions the machine has."""
    with tempfile.TemporaryDirectory() as cache:
        target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output([sys.executable, __file__], env=os.environ | target)
    ours, theirs = map(float, printed.split())
    return ours, theirs


if __name__ == "__main__":
    print(*_sfpuc_and_numpy())
