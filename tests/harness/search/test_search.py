"""One run: budget, snapshots and failed evaluations."""

import random
from pathlib import Path

import moocore
import numpy as np
import pytest
from shared_data import GOLDENS

import moeadiag
from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search, snapshot_counts
from moeadiag.search.recorder import Recorder
from moeadiag.search.seeding import global_streams
from moeadiag.search.space import search_space
from moeadiag.store import run_file
from moeadiag.store.sealed import checksum

BUILT_IN = ["nsga2", "nsga3", "moead", "rvea", "adaptive", "random"]


def new_search(problem, name, budget, every):
    kind, space = find_algorithm(name, Path()), search_space(problem, budget)
    algorithm = kind(space, complete(kind.parameters(space), {}), np.random.default_rng(1))
    evaluator = Evaluator(problem, np.random.default_rng(2))
    return Search(
        algorithm,
        evaluator,
        Recorder(problem, space, True),
        snapshot_counts(budget, every),
        lambda: 0.0,
    )


def finished(search):
    search.run()
    return search.recorder.record(search.evaluator.failures)


def two_objectives(function, bounds=((0, 1),) * 3, **options):
    return moeadiag.Problem.from_function(function, bounds, {"a": "min", "b": "max"}, **options)


def noisy(seen=None):
    def model(x, rng):
        noise = rng.normal(size=(2, len(x))).T + np.random.rand() + random.random()
        values = np.column_stack([x[:, 0], x[:, 0] ** 0.5 - x[:, 1]]) + 0.01 * noise
        values[x[:, 2] > 0.95] = np.nan
        if seen is not None:
            seen.extend(values)
        return values

    return two_objectives(model, vectorized=True, epsilons=[0.02, 0.02])


@pytest.mark.parametrize("name", BUILT_IN)
def test_snapshots_fall_on_their_counts_and_change_nothing(name):
    records, seen = [], []
    for every in (1001, 37):
        seen.clear()
        with global_streams(1):
            records.append(finished(new_search(noisy(seen), name, 1001, every)))
    once, often = records
    assert often.evaluations == [*range(37, 1001, 37), 1001]
    np.testing.assert_array_equal(once.final.decisions, often.final.decisions)

    evaluated = np.array(seen)
    assert often.failures.count == np.isnan(evaluated[:, 0]).sum() > 0
    snapshots = zip(
        often.evaluations,
        often.history.snapshots(28),
        often.archive_history.snapshots(28),
        strict=True,
    )
    for count, front, archive in snapshots:
        so_far = evaluated[:count][np.isfinite(evaluated[:count, 0])]
        assert set(map(tuple, front)) <= set(map(tuple, so_far))
        assert moocore.is_nondominated(front, maximise=[False, True]).all()
        merged = so_far[epsilon_merge(so_far * [1, -1], np.array([0.02, 0.02]))]
        assert set(map(tuple, archive)) == set(map(tuple, merged))
        if count == 37 and name != "adaptive":  # within the first population
            assert len(front) == moocore.is_nondominated(so_far, maximise=[False, True]).sum()


@pytest.mark.parametrize("name", ["moead", "adaptive"])
def test_the_compiled_loop_equals_ask_and_tell(name):
    problem = moeadiag.get_problem(
        "sfpuc", scenarios=GOLDENS / "sfpuc/scenarios.csv", resample=True
    )
    fused, stepped = (new_search(problem, name, 2500, 700) for _ in range(2))
    assert fused.evaluator.can_drive(fused.algorithm)
    stepped.evaluator.can_drive = lambda _: False
    assert run_file.encode(finished(fused), "") == run_file.encode(finished(stepped), "")


def test_adaptive_records_its_shares_and_restarts():
    record = finished(new_search(moeadiag.get_problem("zdt1", n_var=30), "adaptive", 20_000, 5000))
    for numbers in record.diagnostics:
        shares = [value for name, value in numbers.items() if name.startswith("share_")]
        assert len(shares) == 6
        assert sum(shares) == pytest.approx(1)
    last = record.diagnostics[-1]
    assert last["restarts"] > record.diagnostics[0]["restarts"]
    assert last["archive_size"] == len(record.final.objectives)
    assert last["archive_size"] <= last["population_size"] <= 1.25 * 4 * last["archive_size"]


def test_a_run_file_reads_back_and_shows_any_damage():
    with global_streams(1):
        record = finished(new_search(noisy(), "nsga2", 900, 200))
    content = run_file.encode(record, "key")
    back = run_file.decode(content)
    assert (back.failures, back.diagnostics) == (record.failures, record.diagnostics)
    for part in ("final", "best", "archive", "history"):
        rows = (sorted(np.column_stack(getattr(each, part)).tolist()) for each in (record, back))
        assert next(rows) == next(rows)
    assert checksum(content, "key")
    assert not checksum(content, "another key")
    for position in range(0, len(content), 97):
        assert not checksum(content[:position], "key")
        flipped = content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]
        assert not checksum(flipped, "key")


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_costs_only_its_own_evaluation(vectorized):
    def model(x):
        if (x[..., 1] > 0.9).any():
            raise ZeroDivisionError("dry year")
        return np.stack([x[..., 0], x[..., 0] - x[..., 1]], axis=-1)

    x = np.array([[0.1, 0.5, 0], [0.2, 0.95, 0], [0.3, 0.5, 0]])
    evaluator = Evaluator(two_objectives(model, vectorized=vectorized), np.random.default_rng(0))
    assert evaluator.evaluate(x).violation.tolist() == [0, np.inf, 0]
    assert (evaluator.failures.count, evaluator.failures.first_decisions) == (1, [0.2, 0.95, 0])
    assert "in model" in evaluator.failures.first_traceback
    with pytest.warns(RuntimeWarning, match="(?s)evaluations failed.*dry year"):
        assert (moeadiag.solve(evaluator.problem, "nsga2", 300).decisions[:, 1] <= 0.9).all()


def test_a_model_that_always_fails_stops_early():
    calls = []
    with pytest.raises(moeadiag.RunError, match=r"(?s)all of its first 100.*KeyError"):
        moeadiag.solve(two_objectives(lambda x: calls.append(x) or {}["inflow"]), "moead", 10**6)
    assert len(calls) == 100


@pytest.mark.parametrize("name", BUILT_IN)
def test_integers_arrive_whole_and_reach_both_ends(name):
    seen = []
    bounds = [moeadiag.Variable("pumps", 1, 4, integer=True), (0, 1)]
    problem = two_objectives(lambda x: seen.append(x[0]) or (x[0], x[0] - x[1]), bounds)
    front = moeadiag.solve(problem, name, 600)
    assert len(seen) == 600  # the pilot that derives epsilons is within the budget
    assert set(seen) == set(front.decisions[:, 0]) == {1, 2, 3, 4}


def test_solve_seeds_the_global_streams_and_puts_them_back():
    np.random.seed(5)
    expected = np.random.rand()
    np.random.seed(5)
    with pytest.warns(RuntimeWarning):
        first, second = (moeadiag.solve(noisy(), "nsga2", 300) for _ in range(2))
    np.testing.assert_array_equal(first.objectives, second.objectives)
    assert np.random.rand() == expected


def test_solve_on_several_cores_gives_the_same_front():
    problem = two_objectives(lambda x: (x[0], x[0] ** 0.5 - x[1]))
    alone, spread = (moeadiag.solve(problem, "nsga2", 300, jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(alone.objectives, spread.objectives)
