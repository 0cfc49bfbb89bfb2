"""Steady-state search on sixteen simulated workers, whose clock costs nothing."""

import heapq
from pathlib import Path

import moocore
import numpy as np
import pytest

import moeadiag
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search.asynchronous import AsynchronousSearch
from moeadiag.search.attended import AttendedEvaluator, Finished, Halted
from moeadiag.search.evaluator import answer
from moeadiag.search.journal import Journal
from moeadiag.search.space import search_space
from moeadiag.store.journal_file import header_for

PROBLEM = moeadiag.get_problem("dtlz2")
BEST_VOLUME = 1.1**3 - np.pi / 6


class Simulated:
    """Calls take from 0.075 to 0.525 seconds."""

    def __init__(self, seed, workers=16, dies_after=None):
        self.rng, self.workers, self.dies_after = np.random.default_rng(seed), workers, dies_after
        self.running, self.now, self.busy, self.sent, self.received = [], 0.0, 0.0, 0, 0

    @property
    def room(self):
        return self.workers - len(self.running)

    def send(self, number, x, seed):
        seconds = self.rng.uniform(0.075, 0.525)
        self.busy, self.sent = self.busy + seconds, self.sent + 1
        finished = Finished(number, x, answer(PROBLEM, x, self.rng), seconds)
        heapq.heappush(self.running, (self.now + seconds, finished))

    def receive(self):
        if self.received == self.dies_after:
            raise Halted
        self.received += 1
        self.now, finished = heapq.heappop(self.running)
        return finished


def search(name, evaluations, spread, seed=1, path=None):
    kind, space = find_algorithm(name, Path()), search_space(PROBLEM, evaluations)
    algorithm = kind(space, complete(kind.parameters(space), {}), np.random.default_rng(seed))
    journal = path and Journal(path, header_for(PROBLEM))
    rng = np.random.default_rng(0)
    evaluator = AttendedEvaluator(PROBLEM, rng, journal, lambda _: True, spread)
    try:
        return AsynchronousSearch(algorithm, evaluator, seed, None).run()
    finally:
        if journal:
            journal.close()


@pytest.mark.parametrize("name", ["adaptive", "moead"])
def test_workers_stay_busy_and_the_front_is_as_good_as_in_series(name):
    gaps = []
    for seed in range(4):
        spread = Simulated(seed)
        fronts = search(name, 4000, spread, seed), moeadiag.solve(PROBLEM, name, 4000, seed=seed)
        gaps.append(np.diff([moocore.hypervolume(f.objectives, [1.1] * 3) for f in fronts]))
        assert spread.sent == 4000
        assert spread.busy / spread.now / 16 > 0.99
    assert np.mean(gaps) / BEST_VOLUME < 0.02


@pytest.mark.parametrize("name", ["adaptive", "moead"])
def test_a_run_is_repeatable_from_its_journal_on_any_number_of_workers(name, tmp_path):
    path = tmp_path / "journal"
    with pytest.raises(Halted):
        search(name, 600, Simulated(1, dies_after=250), path=path)
    front = search(name, 600, resumed := Simulated(2, workers=3), path=path)
    assert resumed.sent == 600 - 250
    again = search(name, 600, idle := Simulated(3), path=path)
    assert idle.sent == 0
    np.testing.assert_array_equal(again.decisions, front.decisions)
    search(name, 700, longer := Simulated(4), path=path)
    assert longer.sent == 100
