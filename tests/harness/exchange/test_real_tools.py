"""Files that the real libraries write, against what those libraries hold in memory."""

import os
import random
from pathlib import Path

import moocore
import numpy as np
import pytest
from file_commands import run, stored

from moeadiag.core.errors import InputError
from moeadiag.store.folder import Store

pytestmark = pytest.mark.extended

NEW = "--out out --epsilons 0.001,0.001"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random.seed(1)
    np.random.seed(1)


def library(name):
    return __import__(name) if os.environ.get("CI") else pytest.importorskip(name)


def front(points, maximise=False):
    return sorted(moocore.filter_dominated(np.array(points, float), maximise=maximise).tolist())


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-13, atol=1e-15)


def test_platypus_algorithm_and_solutions():
    platypus = library("platypus")
    problem = platypus.Problem(2, 2, 1)
    problem.types[:] = [platypus.Integer(1, 12), platypus.Integer(0, 5)]
    problem.directions[:] = [platypus.Direction.MINIMIZE, platypus.Direction.MAXIMIZE]
    problem.constraints[:] = "<=0"

    class Plant(platypus.Problem):  # a function would not go into JSON
        def evaluate(self, solution):
            x, y = solution.variables
            solution.objectives[:], solution.constraints[:] = [x, x * x - y], [x - 9]

    problem.__class__ = Plant
    algorithm = platypus.NSGAII(problem, population_size=30)
    algorithm.run(60)
    platypus.save_json("algorithm.json", algorithm)
    platypus.save_json("solutions.json", algorithm.result, indent=2)
    theirs = front([s.objectives[:] for s in algorithm.result if s.feasible], [False, True])
    rows = run("merge algorithm.json --decisions").rows
    assert [row[:2] for row in rows] == theirs
    assert [[x, x * x - y] for _, _, x, y in rows] == theirs
    with pytest.raises(InputError, match="--feasible nonpositive"):
        run("merge solutions.json")
    assert run("merge solutions.json --feasible nonpositive --maximize 2").rows == theirs
    run(f"import algorithm.json {NEW}")
    assert stored() == {("NSGAII", 1): {algorithm.nfe: theirs}}


def test_platypus_experiment():
    platypus = library("platypus")
    results = platypus.experiment(
        [platypus.NSGAII, platypus.SPEA2], [platypus.ZDT1, platypus.DTLZ2(3)], seeds=2, nfe=100
    )
    platypus.save_json("all.json", results)
    with pytest.raises(InputError, match="--problem"):
        run("merge all.json")
    run(f"import all.json {NEW} --problem ZDT1 --evaluations 100")
    assert stored() == {
        (label, seed): {100: front([s.objectives[:] for s in solutions])}
        for label in results
        for seed, solutions in enumerate(results[label]["ZDT1"], start=1)
    }


@pytest.mark.parametrize("names", [None, ["risk", "gain"]])
def test_optuna_with_failed_pruned_and_infeasible_trials(names):
    optuna = library("optuna")

    def objective(trial):
        x, kind = trial.suggest_float("x", 0, 1), trial.suggest_categorical("kind", ["a", "b"])
        y = trial.suggest_float("y", 0, 0.1) if kind == "a" else 0
        if trial.number % 7 == 3:
            raise (ValueError if trial.number % 2 else optuna.TrialPruned)()
        return x, x - y

    sampler = optuna.samplers.NSGAIISampler(
        seed=1, constraints_func=lambda trial: (trial.params["x"] - 0.7, -1.0)
    )
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    if names:
        study.set_metric_names(names)
    study.optimize(objective, n_trials=40, catch=ValueError)
    study.trials_dataframe().to_csv("trials.csv.gz")
    said = run("merge trials.csv.gz --maximize 2 --decisions")
    assert_same([row[:2] for row in said.rows], sorted(t.values for t in study.best_trials))
    assert set(said.table["params_kind"]) == {"a", "b"}
    assert "6 row(s)" in said.warnings


def test_jmetal_experiment():
    library("jmetal")
    from jmetal.algorithm.multiobjective.random_search import RandomSearch
    from jmetal.lab.experiment import Job
    from jmetal.problem import ZDT1, ZDT2
    from jmetal.util.termination_criterion import StoppingByEvaluations

    theirs = {}
    for label in ("one", "two_b"):
        for problem in (ZDT1(3), ZDT2(3)):
            for number in (0, 1, 10):
                search = RandomSearch(problem, StoppingByEvaluations(20))
                Job(search, label, problem.name(), number).execute(f"data/{label}/{problem.name()}")
                if problem.name() == "ZDT2":
                    theirs[label, number + 1] = {20: front([s.objectives for s in search.result()])}
    with pytest.raises(InputError, match=r"ZDT1, ZDT2.*--problem"):
        run(f"import data {NEW} --evaluations 20")
    run(f"import data {NEW} --evaluations 20 --problem ZDT2")
    assert stored() == theirs
    final = Store("out").read_run(next(Store("out").manifest().runs())).final
    assert final.decisions[:, 0].tolist() == final.objectives[:, 0].tolist()


def lake(release=0.0, store=0.0):
    return {"cost": release + store, "gain": release**0.5}


def test_ema_workbench_archives():
    ema = library("ema_workbench")
    from ema_workbench.em_framework.optimization import ArchiveLogger

    model = ema.Model("lake", function=lake)
    model.levers = [ema.RealParameter("release", 0, 1), ema.RealParameter("store", 0, 1)]
    model.outcomes = [
        ema.ScalarOutcome("cost", ema.ScalarOutcome.MINIMIZE),
        ema.ScalarOutcome("gain", ema.ScalarOutcome.MAXIMIZE),
    ]
    Path("archives").mkdir()
    for seed in (0, 1):
        logger = ArchiveLogger("archives", ["release", "store"], ["cost", "gain"], f"{seed}.tar.gz")
        with ema.SequentialEvaluator(model) as evaluator:
            evaluator.optimize(
                nfe=300, epsilons=[0.05] * 2, convergence=[logger], convergence_freq=100
            )
    with pytest.raises(InputError, match="--objectives"):
        run("merge archives/0.tar.gz")
    run(f"import archives {NEW} --algorithm A --objectives cost,gain --maximize gain --keep-counts")
    for seed in (0, 1):
        ours = stored()["A", seed + 1]
        for count, table in ArchiveLogger.load_archives(f"archives/{seed}.tar.gz").items():
            assert_same(ours[count], sorted(table[["cost", "gain"]].to_numpy().tolist()))
