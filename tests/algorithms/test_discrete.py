"""Searches among integers, choices and on-off variables."""

import itertools
import shutil
from pathlib import Path

import moocore
import numpy as np
import pytest
from shared_data import GOLDENS
from studies import sweep

import moeadiag
from moeadiag import Problem, Variable
from moeadiag.algorithms import seen
from moeadiag.algorithms.lattice import Lattice
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search import memory
from moeadiag.search.evaluator import Evaluator, answer
from moeadiag.search.space import search_space

OURS = ["nsga2", "nsga3", "rvea", "moead", "adaptive", "random"]
BORES, PRICES = [1, 10, 100, 1000], {"steel": 3, "pvc": 1, "iron": 2}
SMALL = [
    Variable.choice("bore", BORES),
    Variable.choice("material", list(PRICES)),
    Variable("pumps", -1, 2, integer=True),
    Variable("lined", 0, 1, integer=True),
    Variable("fixed", 0.5, 0.5),
]
DESIGNS = list(itertools.product(BORES, PRICES, range(-1, 3), (0, 1), [0.5]))


def pipe(bore, material, pumps, lined, fixed):
    return np.log10(bore) * PRICES[material] + pumps + lined, 9 / bore - pumps - lined * fixed


def counted(function=pipe, variables=SMALL):
    calls = []

    def model(**design):
        calls.append(tuple(design.values()))
        return function(**design)

    return Problem.from_function(
        model, variables, ["a", "b"], epsilons=[1e-4] * 2, named=True
    ), calls


class Sampler(moeadiag.Algorithm):
    """Knows only real numbers, and keeps its own copy of what it asked."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.kept = self.space.blank_points()

    def ask(self):
        self.asked = self.rng.uniform(self.space.lower, self.space.upper, (50, len(SMALL)))
        return self.asked

    def tell(self, points):
        assert (points.decisions == self.asked).all()
        self.kept = self.kept.join(points)

    def result(self):
        return self.kept


@pytest.mark.parametrize("name", [*OURS, Sampler])
def test_a_small_space_is_used_up_with_one_call_a_design(name):
    problem, calls = counted()
    front = moeadiag.solve(problem, name, 1000 if name is Sampler else 300)
    assert sorted(calls) == sorted(DESIGNS)
    np.testing.assert_array_equal(problem.evaluate(front.decisions).objectives, front.objectives)
    if name in ("nsga2", "adaptive", "random", Sampler):
        true = moocore.filter_dominated(np.array([pipe(*design) for design in DESIGNS]))
        assert set(map(tuple, front.objectives)) == set(map(tuple, true))


@pytest.mark.parametrize("name", ["pymoo:nsga2", "deap:nsga2"])
def test_a_librarys_algorithm_searches_among_choices(name):
    problem, calls = counted()
    front = moeadiag.solve(problem, name, 300)
    assert len(calls) == len(set(calls)) > len(DESIGNS) / 2
    assert {call[0] for call in calls} == set(BORES)
    np.testing.assert_array_equal(problem.evaluate(front.decisions).objectives, front.objectives)


@pytest.mark.parametrize("name", OURS[:-1])
def test_a_mixed_problem_is_solved_without_a_repeat(name):
    def mixed(depth, material, pumps, **switches):
        wrong = (material != "pvc") + abs(pumps - 37) / 50 + sum(switches.values())
        return depth + wrong, 1 - depth + wrong

    variables = {
        "depth": (0, 1),
        "material": list(PRICES),
        "pumps": {"range": [0, 100], "integer": True},
        "valve": {"choices": [False, True], "count": 10},
    }
    problem, calls = counted(mixed, variables)
    front = moeadiag.solve(problem, name, 3000)
    assert len(set(calls)) == 3000
    assert np.median(front.objectives.sum(axis=1)) < 1.2  # every switch off, and pvc


def test_a_model_that_says_it_is_noisy_gets_every_evaluation():
    calls = []

    def noisy(x, rng):
        calls.append(x[0])
        return rng.random(2)

    moeadiag.solve(Problem.from_function(noisy, SMALL[2:3], ["a", "b"]), "nsga2", 200)
    assert len(calls) == 200


def test_a_word_mutates_to_any_other_alike_and_is_never_blended():
    problem = Problem.from_function(lambda x, rng: x, {"w": list("abcde")}, ["a"])
    space, rng = search_space(problem, 1), np.random.default_rng(1)
    parents = np.tile([[0.0], [4.0]], (4000, 1, 1))
    blended = Lattice(space, {"pm_rate": 0}, rng).designs(np.full((4000, 1), 2.2), parents)
    mutated = Lattice(space, {"pm_rate": 1}, rng).designs(np.zeros((4000, 1)), parents)
    for found, shares in ((blended, [0.5, 0, 0, 0, 0.5]), (mutated, [0, *[0.25] * 4])):
        np.testing.assert_allclose(np.bincount(found[:, 0].astype(int)) / 4000, shares, atol=0.03)


def test_memory_is_bounded_and_gives_a_failure_a_second_call(monkeypatch):
    monkeypatch.setattr(memory, "MOST_BYTES", 600)  # two designs
    problem, calls = counted(lambda n: (1 / n, n), [Variable("n", 0, 9, integer=True)])
    held, rng = memory.Memory(problem), np.random.default_rng(1)
    for batch in ([0], [0, 0], [0.2], [1, 2, 1, 4], [4, 1]):
        x = np.array(batch, float)[:, None]
        found = held.answers(x, lambda new: answer(problem, new, rng))[0]
        np.testing.assert_array_equal(found[:, 1], [round(n) or np.nan for n in batch])
    assert [n for (n,) in calls] == [0, 0, 1, 2, 4, 1]


def test_the_table_of_seen_designs_grows_to_its_limit_and_then_forgets(monkeypatch):
    monkeypatch.setattr(seen, "MOST_SLOTS", 4096)
    table, designs = seen.Seen.empty(), np.arange(4096.0).reshape(-1, 2)
    for design in designs:
        assert not seen.holds(table, design)
        table = table.with_room(1)
        seen.add(table, design)
    assert all(seen.holds(table, design) for design in designs)
    assert len(table.with_room(1).slots) == 4096
    assert not seen.holds(table.with_room(1), designs[0])


@pytest.mark.parametrize("name", ["adaptive", "moead"])
@pytest.mark.parametrize("workers", [7, 300])
def test_proposals_may_return_in_any_order_or_never(name, workers):
    def run():
        problem, rng = moeadiag.get_problem("zdt1", n_var=4), np.random.default_rng(1)
        kind, space = find_algorithm(name, Path()), search_space(problem, 6000)
        algorithm = kind(space, complete(kind.parameters(space), {"population_size": 30}), rng)
        evaluator, out = Evaluator(problem, rng), [algorithm.propose() for _ in range(workers)]
        while evaluator.count < 6000:
            x, ticket = out.pop(rng.integers(workers))
            if rng.random() > 0.05:
                algorithm.accept(evaluator.evaluate(x), ticket)
            out.append(algorithm.propose())
        return algorithm.result().objectives

    found = run()
    np.testing.assert_array_equal(found, run())
    assert moocore.hypervolume(found, ref=1.1) > 0.9 * (0.21 + 2 / 3)  # of the true front's


@pytest.mark.extended
def test_a_sweep_of_a_used_up_space_has_every_snapshot(tmp_path):
    study = moeadiag.Study(
        problems={"pipe": Problem.from_function(pipe, SMALL, ["a", "b"], named=True)},
        algorithms=["nsga2", "adaptive", "pymoo:nsga2"],
        evaluations=1000,
        snapshot_every=250,
        samples=1,
        seeds=1,
    )
    results = sweep(study, tmp_path)
    assert (results.runs.status == "done").all()
    assert len(results.metrics) == 4 * len(results.runs)
    assert set(results.reference_set("pipe").material) <= set(PRICES)


@pytest.mark.extended
def test_a_study_searches_discretely_unless_it_began_by_rounding(tmp_path):
    stored = shutil.copytree(GOLDENS / "store-format-1", tmp_path / "copy")
    old, new = (sweep(stored / "study.toml", stored / folder) for folder in ("results", "new"))
    assert any("round real numbers" in note for note in old.evidence.notes)
    assert not any("round real numbers" in note for note in new.evidence.notes)
    assert not old.front("pond", "nsga2", sample=1).equals(new.front("pond", "nsga2", sample=1))
