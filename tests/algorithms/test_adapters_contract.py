"""What every library's algorithm owes the runner."""

import functools
import importlib.util
import random
from pathlib import Path

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moeadiag
from moeadiag.algorithms.registry import ALGORITHMS, find_algorithm
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.space import search_space


def marks(name):
    library = name.partition(":")[0]
    absent = pytest.mark.skipif(not importlib.util.find_spec(library), reason=f"no {library}")
    return [absent, *[pytest.mark.extended] * (library == "platypus" or "agemoea" in name)]


# TPE has no population, and has tests of its own.
NAMES = [name for name in ALGORITHMS if ":" in name and name != "optuna:tpe"]
each_adapter = pytest.mark.parametrize("name", [pytest.param(n, marks=marks(n)) for n in NAMES])
UNCONSTRAINED = {"pymoo:moead", "pygmo:nsga2", "pygmo:moead", "pygmo:nspso", "platypus:ibea"}
WITH_ARCHIVE = {"platypus:epsnsga2", "platypus:epsmoea", "platypus:smpso"}
BOUNDS = [(-5, 3), (2.5, 2.5), (0, 1e6), (0, 1e-6), (0, 1)]
kind_of = functools.partial(find_algorithm, folder=Path())


def logged(calls, shape="wavy", n_variables=5, n_objectives=2):
    def model(x):
        calls.append(x.copy())
        objectives = np.sin(x.sum(axis=1, keepdims=True) + np.arange(n_objectives))
        if shape == "flat":
            objectives[:] = 7
        if shape == "failing":
            objectives[x[:, 0] > 0] = np.nan
            objectives[x[:, 0] > 2] = -np.inf
        return (objectives, x[:, :1] > -4) if shape == "constrained" else objectives

    return moeadiag.Problem.from_function(
        model,
        BOUNDS[:n_variables],
        [f"f{j}" for j in range(n_objectives)],
        constraints=["limit"] * (shape == "constrained"),
        epsilons=[0.02] * n_objectives,
        vectorized=True,
    )


def asked(name, budget, **parameters):
    calls = []
    moeadiag.solve(logged(calls), name, budget, **parameters)
    return np.concatenate(calls)


@each_adapter
def test_it_conforms(name):
    moeadiag.check_algorithm(kind_of(name), population_size=13)


@pytest.mark.filterwarnings("error", "ignore:.*evaluations failed")
@each_adapter
@settings(max_examples=10)
@given(
    data=st.data(),
    n_variables=st.integers(1, 5),
    n_objectives=st.sampled_from([2, 3, 4, 7]),
    shape=st.sampled_from(["wavy", "flat", "constrained", "failing"]),
    seed=st.integers(0, 2**64),
)
def test_any_settings_run_to_the_budget(name, data, n_variables, n_objectives, shape, seed):
    calls, kind = [], kind_of(name)
    if name in UNCONSTRAINED and shape == "constrained":
        shape = "failing"
    n_objectives = min(n_objectives, 4) if "smsemoa" in name else n_objectives
    problem = logged(calls, shape, n_variables, n_objectives)
    declared = kind.parameters(search_space(problem, 100))
    fractions = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
    values = {p.name: p.at(data.draw(fractions, p.name)) for p in declared if p.swept}
    values["population_size"] = data.draw(st.integers(10, 23))  # the largest has its own test
    front = moeadiag.solve(problem, name, 97, seed=seed, **values)
    assert sum(map(len, calls)) == 97
    assert (np.abs(front.objectives) <= 7).all()
    assert (front.constraints <= 0).all()


@each_adapter
def test_the_top_of_every_range_and_the_least_of_every_limit(name):
    declared = kind_of(name).parameters(search_space(logged([]), 1000))
    assert len(asked(name, 505, **{p.name: p.at(1) for p in declared})) == 505
    least = {p.name: p.limits[0] for p in declared if p.numeric}
    assert len(asked(name, 41, **least)) == 41


@each_adapter
def test_no_declared_parameter_is_ignored(name):
    usual = {"population_size": 12}
    baseline = asked(name, 96, **usual)
    others = {"population_size": 14, "divisions": 5, "inner_divisions": 30, "eta": 1}
    others |= {"neighborhood_size": 0.9, "sbx_swap": False, "decomposition": "pbi", "leaders": 2}
    for parameter in kind_of(name).parameters(search_space(logged([]), 96)):
        value = others.get(parameter.name, parameter.at(0.05))
        changed = asked(name, 96, **usual | {parameter.name: value})
        assert not np.array_equal(changed, baseline), parameter.name


@each_adapter
def test_shared_names_keep_their_defaults_and_meanings(name):
    space = search_space(logged([]), 100)
    family = name.partition(":")[2]
    ours = family if family in ALGORITHMS else "moead" if family == "gde3" else "nsga2"
    shared = {p.name: p for p in kind_of(ours).parameters(space)}
    pairs = [(p, shared[p.name]) for p in kind_of(name).parameters(space) if p.name in shared]
    assert pairs
    assert all((a.default, a.meaning) == (b.default, b.meaning) for a, b in pairs)


@each_adapter
def test_it_beats_random_search_on_a_maximised_objective(name):
    zdt1 = moeadiag.get_problem("zdt1", n_var=5)
    problem = moeadiag.Problem.from_function(
        lambda x: zdt1.evaluate(x).objectives * [1, -1],
        zdt1.bounds,
        {"cost": "min", "gain": "max"},
        epsilons=[0.01, 0.01],
        vectorized=True,
    )
    sizes = {"divisions": 19} if name.endswith(("nsga3", "rvea")) else {"population_size": 20}
    fronts = moeadiag.solve(problem, name, 800, **sizes), moeadiag.solve(problem, "random", 800)
    found, floor = (moocore.hypervolume(f.objectives * [1, -1], [1.1, 1.1]) for f in fronts)
    assert found > floor


@each_adapter
def test_constraints_are_followed_or_declined(name):
    # One random point in 6,000 is feasible.
    problem = moeadiag.Problem.from_function(
        lambda x: (-x[:, :2], x.sum(axis=1) - 0.1),
        [(0, 1)] * 3,
        ["a", "b"],
        constraints=["sum"],
        epsilons=[0.001, 0.001],
        vectorized=True,
    )
    if name in UNCONSTRAINED:
        with pytest.raises(moeadiag.InputError, match="cannot handle constraints"):
            moeadiag.solve(problem, name, 600)
    else:
        bold = {"de_crossover_rate": 0.9} if "gde3" in name else {"pm_index": 5}
        front = moeadiag.solve(problem, name, 600, population_size=20, **bold)
        assert len(front.decisions) > 1
        assert (front.decisions.sum(axis=1) <= 0.1).all()


@each_adapter
def test_the_population_is_recorded_and_failures_leave_it(name):
    problem, kind = logged([], "failing"), kind_of(name)
    space = search_space(problem, 150)
    values = {p.name: p.default for p in kind.parameters(space)} | {"population_size": 15}
    values |= {"divisions": 14} if "divisions" in values else {}
    algorithm = kind(space, values, np.random.default_rng(1))
    Search(algorithm, Evaluator(problem, np.random.default_rng(1))).run()
    size = algorithm.diagnostics()["population_size"]
    held = algorithm.diagnostics()["archive_size"] if name in WITH_ARCHIVE else size
    assert held == algorithm.result().size
    assert 1 < size <= 15 if name == "pymoo:rvea" else size == 15
    assert np.isfinite(algorithm.result().objectives).all()
    assert (algorithm.result().violation == 0).mean() > 0.5


@each_adapter
def test_the_models_global_streams_are_left_alone(name):
    def draws(algorithm):
        seen = []

        def model(x):
            seen.append((random.random(), np.random.random()))
            return x

        problem = moeadiag.Problem.from_function(model, [(0, 1)] * 2, ["a", "b"], epsilons=[1, 1])
        moeadiag.solve(problem, algorithm, 40, population_size=10)
        return seen

    assert draws(name) == draws("nsga2")


@each_adapter
def test_a_fault_in_the_model_gets_through_the_library(name):
    calls = []

    def model(x):
        calls.append(x)
        if len(calls) > 25:
            raise moeadiag.RunError("the simulator has gone")
        return x

    problem = moeadiag.Problem.from_function(model, [(0, 1)] * 2, ["a", "b"])
    with pytest.raises(moeadiag.RunError, match=r"^the simulator has gone$"):
        moeadiag.solve(problem, name, 100, population_size=10)
