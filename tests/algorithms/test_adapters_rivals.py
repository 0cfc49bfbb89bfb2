"""Platypus's algorithms and Optuna's TPE, against those libraries run in their own way."""

import random
import sys
from pathlib import Path

import moocore
import numpy as np
import pytest

import moeadiag
from moeadiag.algorithms.adapters.common import library_seed
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.space import search_space


def curve(x):
    return [x[0], (1 + x[1] + x[2]) * (1 - x[0] ** 0.5)]


def logged(calls):
    def model(x):
        calls.append(list(x[:]))
        return curve(x)

    return model


def asked(name, budget, **given):
    """The decisions of a run, and the seed that its library was given."""
    calls, kind = [], find_algorithm(name, Path())
    problem = moeadiag.Problem.from_function(
        logged(calls), [(0, 1)] * 3, ["a", "b"], epsilons=[0.1, 0.1]
    )
    space = search_space(problem, budget)
    algorithm = kind(space, complete(kind.parameters(space), given), np.random.default_rng(1))
    Search(algorithm, Evaluator(problem, np.random.default_rng(1))).run()
    return calls, library_seed(np.random.default_rng(1))


@pytest.mark.extended
@pytest.mark.parametrize("name", ["EpsNSGAII", "EpsMOEA", "SMPSO", "GDE3", "IBEA"])
def test_a_run_is_the_run_that_platypus_makes(name):
    platypus = pytest.importorskip("platypus")
    budget = 1300 if name == "EpsNSGAII" else 100  # past its first restart, at generation 100
    every = {} if name == "GDE3" else {"pm_rate": 1.0}  # so that Platypus evaluates every child
    ours = f"platypus:{name.lower().replace('ii', '2')}"
    calls, seed = asked(ours, budget, population_size=10, **every)
    theirs = []
    problem = platypus.Problem(3, 2, 0, logged(theirs))
    problem.types[:] = platypus.Real(0, 1)
    mutation = platypus.PM(1.0, 20)
    options = {"variator": platypus.GAOperator(platypus.SBX(1.0, 30), mutation)}
    options = {"SMPSO": {"mutate": mutation}, "GDE3": {}}.get(name, options)
    random.seed(seed)
    epsilons = [[0.1, 0.1]] * name.startswith("Eps")
    algorithm = getattr(platypus, name)(problem, *epsilons, 10, **options)
    algorithm.run(budget)
    assert calls == theirs[:budget]
    assert name != "EpsNSGAII" or algorithm.population_size != 10


@pytest.mark.extended
class TestTpe:
    @pytest.fixture(autouse=True)
    def optuna(self):
        return pytest.importorskip("optuna")

    def test_it_conforms(self):
        moeadiag.check_algorithm(find_algorithm("optuna:tpe", Path()))

    def test_a_run_is_the_run_that_optuna_makes(self, optuna, capfd):
        calls, seed = asked("optuna:tpe", 30)
        assert capfd.readouterr() == ("", "")
        theirs, sampler = [], optuna.samplers.TPESampler(seed=seed)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        model = logged(theirs)
        study.optimize(lambda t: model([t.suggest_float(f"x{i}", 0, 1) for i in range(3)]), 30)
        assert calls == theirs

    def test_known_designs_are_its_first_trials(self, optuna):
        space = search_space(moeadiag.get_problem("zdt1", n_var=3), 20)
        kind, known = find_algorithm("optuna:tpe", Path()), np.random.default_rng(2).random((10, 3))
        ours = kind(space, complete(kind.parameters(space), {}), np.random.default_rng(1))
        ours.ask()
        ours.tell(Points(known, np.array(list(map(curve, known))), np.empty((10, 0)), np.zeros(10)))
        sampler = optuna.samplers.TPESampler(seed=library_seed(np.random.default_rng(1)))
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        for row in known:
            study.enqueue_trial({f"x{i}": value for i, value in enumerate(row)})
        study.optimize(lambda t: curve([t.suggest_float(f"x{i}", 0, 1) for i in range(3)]), 11)
        assert ours.ask()[0].tolist() == list(study.trials[-1].params.values())

    def test_it_beats_random_search_in_a_small_budget(self):
        problem = moeadiag.get_problem("zdt1", n_var=5)
        fronts = (moeadiag.solve(problem, name, 150) for name in ("optuna:tpe", "random"))
        found, floor = (moocore.hypervolume(each.objectives, [1.1, 5]) for each in fronts)
        assert found > floor

    def test_choices_constraints_and_batches(self):
        problem = moeadiag.Problem.from_function(
            lambda bore, wood, n: ([bore + n, -n * (1 + (wood == "oak"))], [n - 5]),
            [
                moeadiag.Variable.choice("bore", [100, 150, 400]),
                moeadiag.Variable.choice("wood", ["ash", "oak", "elm"]),
                moeadiag.Variable("n", 1, 9, integer=True),
            ],
            ["cost", "loss"],
            constraints=["most"],
            named=True,
        )
        known = [{"bore": 400, "wood": "elm", "n": 2}]
        front = moeadiag.solve(problem, "optuna:tpe", 80, batch_size=4, start=known)
        assert [105, -10] in front.objectives.tolist()


@pytest.mark.parametrize("name", ["pymoo:nsga2", "platypus:gde3"])
def test_known_designs_are_bred_from(name):
    pytest.importorskip(name.partition(":")[0])
    calls, known = [], np.column_stack([np.linspace(0.1, 0.9, 10), np.zeros((10, 2))])
    problem = moeadiag.Problem.from_function(logged(calls), [(0, 1)] * 3, ["a", "b"])
    moeadiag.solve(problem, name, 30, start=known, population_size=10)
    assert np.median(np.array(calls)[10:, 1:]) < 0.2  # 0.5 for a first population at random


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("platypus:ibea", 'pip install "Platypus-Opt'),
        ("optuna:tpe", 'pip install "optuna'),
        ("pygmo:nsga2", "pip install pygmo"),
    ],
)
def test_a_missing_library_declines_with_its_command(name, command, monkeypatch):
    monkeypatch.setitem(sys.modules, name.partition(":")[0], None)
    with pytest.raises(moeadiag.InputError, match=f"is not installed.*{command}"):
        moeadiag.solve("zdt1", name, 200)


@pytest.mark.parametrize("name", ["jmetal:re21", "pygmo:zdt1"])
def test_so_does_a_missing_librarys_problem(name, monkeypatch):
    library = name.partition(":")[0]
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(moeadiag.InputError, match=f"pip install {library}"):
        moeadiag.get_problem(name)
