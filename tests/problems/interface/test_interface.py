import numpy as np
import pandas as pd
import pytest

import moeadiag
from moeadiag import InputError, Objective, Problem, Variable

TWO = {"cost": "min", "yield": "max"}


def test_plain_and_vectorised_functions_agree_in_natural_sign():
    plain = Problem.from_function(lambda x: (x[0], x.sum()), [(0, 1)] * 2, TWO)
    batch = Problem.from_function(
        lambda x: np.c_[x[:, 0], x.sum(1)], [(0, 1)] * 2, TWO, vectorized=True
    )
    for problem in (plain, batch):
        found = problem.evaluate([[0.25, 0.5], [1, 1]])
        assert found.objectives.tolist() == [[0.25, 0.75], [1, 2]]
        assert found.constraints.shape == (2, 0)
        assert problem.bounds.tolist() == [[0, 1], [0, 1]]


def test_records_constraints_rng_and_uncertain_inputs():
    problem = Problem.from_function(
        lambda x, rng, price: ((x[0] * price, rng.random()), x[0] - 2),
        [Variable("pumps", 0, 5, integer=True)],
        [Objective("cost", unit="$", epsilon=1), Objective("luck", "max", epsilon=0.1)],
        constraints=["room"],
        uncertain={"price": 10},
    )
    found = problem.evaluate([2.8], np.random.default_rng(3))
    assert found.objectives.tolist() == [[30, np.random.default_rng(3).random()]]
    assert found.constraints.tolist() == [[1]]
    assert problem.evaluate([1], inputs={"price": 7}).objectives[0, 0] == 7
    assert problem.epsilons.tolist() == [1, 0.1]


def test_a_model_cannot_change_the_callers_decisions():
    x = np.ones((1, 2))
    Problem.from_function(lambda x: x.fill(0) or x, [(0, 1)] * 2, TWO).evaluate(x)
    assert x.tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": [(1, 0)]}, "reversed"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": (0, 1)}, r"must be \(lower, upper\)"),
        ({"bounds": []}, "0 variables"),
        ({"objectives": {"cost": "minimise"}}, "'min' or 'max'"),
        ({"objectives": 2}, "objectives must be like"),
        ({"objectives": ["x0", "b"]}, "'x0' twice"),
        ({"epsilons": [0.1]}, "1 value"),
        ({"epsilons": [0.1, -1]}, "above 0"),
        ({"constraints": 1}, "list of names"),
    ],
)
def test_a_bad_description_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Problem.from_function(abs, **{"bounds": [(0, 1)], "objectives": TWO, **changes})


@pytest.mark.parametrize(
    ("function", "vectorized", "message"),
    [
        (lambda x: [x[:, 0], x[:, 0]], True, r"\(2, 3\) where \(3, 2\)"),
        (lambda x: (1, 2, 3), False, r"\(3,\) where \(2,\)"),
        (lambda x: None, False, "returned None"),
    ],
)
def test_a_wrong_shape_is_never_reshaped(function, vectorized, message):
    problem = Problem.from_function(function, [(0, 1)], TWO, vectorized=vectorized)
    with pytest.raises(InputError, match=message):
        problem.evaluate(np.zeros((3, 1)))


def test_a_file_can_offer_a_factory_and_import_its_neighbours(tmp_path, monkeypatch):
    (tmp_path / "problems.py").write_text(
        "import moeadiag, plant_sizes\n"
        "def build(size=plant_sizes.SIZE):\n"
        "    return moeadiag.get_problem('zdt2', n_var=size)\n"
    )
    monkeypatch.chdir(tmp_path)
    for size in (4, 5):
        (tmp_path / "plant_sizes.py").write_text(f"SIZE = {size}")
        assert len(moeadiag.get_problem("problems.py:build").variables) == size
    assert len(moeadiag.get_problem("problems.py:build", size=7).variables) == 7
    with pytest.raises(InputError, match="Did you mean 'build'"):
        moeadiag.get_problem("problems.py:biuld")


def test_labelled_output_is_matched_by_name():
    for returned in ({"yield": 2, "cost": 1}, pd.Series({"yield": 2, "cost": 1})):
        problem = Problem.from_function(lambda x, returned=returned: returned, [(0, 1)], TWO)
        assert problem.evaluate([0]).objectives.tolist() == [[1, 2]]
    table = pd.DataFrame({"yield": [2, 4], "cost": [1, 3]})
    problem = Problem.from_function(lambda x: table, [(0, 1)], TWO, vectorized=True)
    assert problem.evaluate([[0], [0]]).objectives.tolist() == [[1, 2], [3, 4]]


def test_a_lone_nan_marks_a_failed_point():
    problem = Problem.from_function(lambda x: np.nan, [(0, 1)], TWO, constraints=["room"])
    assert np.isnan(np.hstack(problem.evaluate([0]))).all()


def test_columns_that_bear_the_variables_names_are_taken_by_name():
    problem = moeadiag.Problem.from_function(lambda x: x, {"a": (0, 9), "b": (0, 9)}, ["f", "g"])
    assert problem.evaluate(pd.DataFrame({"b": [2], "a": [1]})).objectives.tolist() == [[1, 2]]
    assert problem.evaluate(pd.DataFrame([[2, 1]])).objectives.tolist() == [[2, 1]]
