"""The adapter runs pymoo's own algorithms, and steps round their traps."""

import warnings

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import moeadiag
from moeadiag.algorithms.adapters import from_pymoo

LATTICE = get_reference_directions("das-dennis", 3, n_partitions=4)


def batches(name, budget, *, n_variables=4, violation=None, **parameters):
    calls = []

    def model(x):
        calls.append(x.copy())
        objectives = np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)])
        return (objectives, violation(x)) if violation else objectives

    problem = moeadiag.Problem.from_function(
        model,
        [(0, 1)] * n_variables,
        ["a", "b"],
        constraints=["limit"] if violation else [],
        vectorized=True,
    )
    moeadiag.solve(problem, f"pymoo:{name}", budget, **parameters)
    return calls


@pytest.mark.parametrize(
    ("name", "direct", "ours", "theirs"),
    [
        ("nsga2", NSGA2, {"population_size": 15}, {"pop_size": 15}),
        ("smsemoa", SMSEMOA, {"population_size": 15}, {"pop_size": 15}),
        ("nsga3", NSGA3, {"divisions": 4}, {"ref_dirs": LATTICE}),
        ("rvea", RVEA, {"divisions": 4, "alpha": 1}, {"ref_dirs": LATTICE, "alpha": 1}),
    ],
)
def test_a_run_is_the_one_that_pymoo_makes_itself(name, direct, ours, theirs, monkeypatch):
    monkeypatch.setattr(from_pymoo, "library_seed", lambda rng: 7)
    through, alone = [], []
    problem = get_problem("dtlz2", n_var=6, callback=lambda x, out: through.append(x))
    moeadiag.solve(problem, f"pymoo:{name}", 150, sbx_rate=0.8, sbx_index=12, pm_rate=0.3, **ours)
    algorithm = direct(
        crossover=SBX(prob=0.8, eta=12),
        mutation=PM(prob=1.0, prob_var=0.3, eta=20),
        eliminate_duplicates=False,
        **theirs,
    )
    problem.callback = lambda x, out: alone.append(x)
    with warnings.catch_warnings():
        minimize(problem, algorithm, ("n_gen", 10), seed=7)
    np.testing.assert_array_equal(through, alone)


def test_nsga3_repeats_when_violations_tie():
    runs = [batches("nsga3", 100, divisions=9, violation=lambda x: x[:, 1] > 0.1) for _ in "ab"]
    np.testing.assert_array_equal(*runs)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "moead", "rvea", "smsemoa"])
def test_the_budget_is_exact_even_if_every_child_is_a_clone(name):
    asked = np.concatenate(batches(name, 100, population_size=30, sbx_rate=0, pm_rate=0))
    assert (len(asked), len(np.unique(asked, axis=0))) == (100, 30)


def test_the_mutation_rate_is_for_each_variable():
    parents, children = batches("nsga2", 400, n_variables=30, population_size=200, sbx_rate=0)
    mutated = ~np.isin(children, parents)
    assert mutated.mean() == pytest.approx(1 / 30, abs=4 * np.sqrt(1 / 30 / mutated.size))


def test_only_rvea_depends_on_its_budget():
    for name, kind in (("nsga3", from_pymoo.Nsga3), ("rvea", from_pymoo.Rvea)):
        short, long = (batches(name, budget, divisions=9) for budget in (100, 400))
        assert np.array_equal(short, long[:10]) != kind.budget_dependent


def test_nsga3_prints_nothing_and_leaves_the_warning_filters(capsys):
    before = list(warnings.filters)
    batches("nsga3", 60, population_size=20)
    assert warnings.filters == before
    assert capsys.readouterr() == ("", "")


def test_what_pymoo_would_accept_in_silence_or_assert_on_is_refused():
    for name, budget, parameters, message in [
        ("nsga2", 200, {"popsize": 10}, "unknown parameter"),
        ("nsga2", 200, {"sbx_rate": 1.7}, "from 0 to 1"),
        ("rvea", 50, {}, "below the population of 100"),
    ]:
        with pytest.raises(moeadiag.InputError, match=message):
            batches(name, budget, **parameters)
    with pytest.raises(moeadiag.InputError, match="too slow above 4 objectives"):
        moeadiag.solve(moeadiag.get_problem("dtlz2", n_obj=5), "pymoo:smsemoa")


@pytest.mark.parametrize("name", ["nsga3", "moead", "rvea"])
def test_one_rule_makes_every_front(name):
    front = moeadiag.solve("pymoo:dtlz2", f"pymoo:{name}", 120, population_size=30).objectives
    assert (front[:, None] <= front).all(axis=2).sum() == len(front) > 1


def test_nothing_feasible_gives_an_empty_front():
    problem = moeadiag.Problem.from_function(
        lambda x: (x, 1), [(0, 1)] * 2, ["a", "b"], constraints=["never"]
    )
    assert moeadiag.solve(problem, "pymoo:rvea", 40, divisions=9).objectives.shape == (0, 2)
