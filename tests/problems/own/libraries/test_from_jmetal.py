"""jMetalPy's problems, against its own evaluations."""

import importlib

import numpy as np
import pytest
from shared_data import ROOT

import moeadiag

pytestmark = pytest.mark.extended
RE = [21, 22, 23, 24, 25, 31, 32, 33, 34, 35, 36, 37, 41, 42, 61]


def suite(name):
    pytest.importorskip("jmetal")
    return importlib.import_module(f"jmetal.problem.multiobjective.{name}")


@pytest.mark.parametrize(
    ("module", "name"),
    [*(("re", f"RE{n}") for n in RE), ("constrained", "Srinivas"), ("rwa", "Ahmad2017")],
)
def test_a_named_problem_equals_the_librarys(module, name):
    original = getattr(suite(module), name)()
    problem, rng = moeadiag.get_problem(f"jmetal:{name}"), np.random.default_rng(1)
    assert problem.bounds.T.tolist() == [list(original.lower_bound), list(original.upper_bound)]
    minimised = [-1 if o.sense == "max" else 1 for o in problem.objectives]
    assert minimised == [-direction for direction in original.obj_directions]
    for _ in range(5):
        solution = original.evaluate(original.create_solution(rng))
        objectives, constraints = problem.evaluate(solution.variables)
        assert (objectives[0] * minimised).tolist() == solution.objectives
        assert (-constraints[0]).tolist() == solution.constraints


def test_re91_draws_from_the_runs_generator():
    original = suite("re").RE91(np.random.default_rng(5))
    problem = moeadiag.get_problem("jmetal:re91")
    solution = original.create_solution()
    solution.variables = x = problem.bounds.mean(axis=1).tolist()
    assert problem.stochastic
    found = problem.evaluate(x, np.random.default_rng(5)).objectives[0].tolist()
    assert found == original.evaluate(solution).objectives


def test_a_composite_with_a_maximised_objective():
    suite("re")
    problem = moeadiag.get_problem(f"{ROOT}/tests/support/library_models/in_jmetal.py:Depot")
    assert [(o.name, o.sense) for o in problem.objectives] == [("cost", "min"), ("service", "max")]
    objectives, constraints = problem.evaluate([[1.5, 8, 0, 1, 0.9, 0.1, 0.5]] * 2)
    assert objectives.tolist() == [[1.5 + 7 + 2, 14]] * 2
    assert constraints.tolist() == [[2]] * 2


def test_bits_arrive_as_bits():
    problem = moeadiag.get_problem(suite("unconstrained").SubsetSum(10, [1, 2, 4]))
    assert problem.evaluate([1, 0, 1]).objectives.tolist() == [[5, 2]]


def test_a_misspelt_name_gets_a_suggestion():
    suite("re")
    with pytest.raises(moeadiag.InputError, match="Did you mean 'srinivas'"):
        moeadiag.get_problem("jmetal:srinivaz")
