"""DEAP's traps that the shared contract does not reach."""

import pytest
from deap import creator

import moeadiag
from moeadiag.algorithms.adapters.from_deap import Nsga2, Nsga3
from moeadiag.search.space import search_space


@pytest.mark.parametrize("name", ["deap:nsga2", "deap:nsga3", "deap:spea2"])
def test_objective_counts_can_alternate_and_creator_is_untouched(name):
    before = set(vars(creator))
    for count in (2, 4, 2):
        problem = moeadiag.get_problem("dtlz2", n_obj=count)
        assert moeadiag.solve(problem, name, 40, population_size=10).objectives.shape[1] == count
    assert set(vars(creator)) == before


@pytest.mark.parametrize("size", [4, 5, 6, 7])
def test_the_population_need_not_be_a_multiple_of_four(size):
    rows = []
    problem = moeadiag.Problem.from_function(
        lambda x: rows.append(len(x)) or x, [(0, 1)] * 2, ["a", "b"], vectorized=True
    )
    moeadiag.solve(problem, Nsga2, 40, population_size=size)
    assert rows[:3] == [size, size + size % 2, size + size % 2]


def test_nsga3_rounds_its_directions_up_as_published():
    space = search_space(moeadiag.get_problem("dtlz2"), 1000)
    assert Nsga3.first_population(space, {p.name: p.default for p in Nsga3.parameters(space)}) == 92


def test_a_problem_with_nothing_to_vary_is_declined():
    problem = moeadiag.Problem.from_function(lambda x: x, [(1, 1)] * 2, ["a", "b"])
    with pytest.raises(moeadiag.InputError, match="every variable has equal bounds"):
        moeadiag.solve(problem, Nsga2)
