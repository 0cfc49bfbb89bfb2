"""Large sets are filtered by sorting, and give the rows that comparing every pair gives."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from moeadiag.algorithms import dominance
from moeadiag.algorithms.archive import Archive, epsilon_merge, offer_all
from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.algorithms.points import Points


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("noise", [0, 1e-16, 4e-11])
def test_sorting_keeps_the_same_rows_among_ties_and_near_repeats(monkeypatch, width, noise):
    rng = np.random.default_rng(width)
    for levels in (2, 4, 9, 30) * 5:
        points = rng.integers(-1, levels, (300, width)) / 7
        points[:, -1] = rng.integers(0, 2, 300) / 7 - points[:, :-1].sum(axis=1).round(6)
        points = points[rng.integers(0, 300, 400)]
        points += noise * rng.integers(-2, 3, points.shape) * (rng.random((400, 1)) < 0.2)
        points[(points == 0) & (rng.random(points.shape) < 0.5)] = -0.0
        pairwise = pareto_indices(points)
        with monkeypatch.context() as patch:
            patch.setattr(dominance, "LARGE_SET", 0)
            assert pareto_indices(points).tolist() == pairwise.tolist()


@pytest.mark.extended
def test_a_long_filter_answers_a_signal():
    program = """
import signal, sys, numpy as np
from moeadiag.algorithms.dominance import first_undominated
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
points = np.random.default_rng(0).dirichlet(np.ones(20), 400_000)
first_undominated(points[:2])
print(flush=True)
first_undominated(points)
print("finished")
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGTERM)
            assert (process.wait(20), process.stdout.read()) == (7, b"")
        finally:
            process.kill()


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("epsilon", [0.003, 0.1, 0.25])
def test_a_large_epsilon_merge_keeps_what_an_archive_keeps(width, epsilon):
    count, epsilons = dominance.LARGE_SET + 1, np.full(width, epsilon)
    objectives = (np.random.default_rng(width).dirichlet(np.ones(width), count) - 0.3).round(2)
    points = Points(np.empty((count, 0)), objectives, np.empty((count, 0)), np.zeros(count))
    offer_all(archive := Archive.empty(points, epsilons, count), points)
    assert epsilon_merge(objectives, epsilons).tolist() == sorted(archive.tags[: archive.size])
