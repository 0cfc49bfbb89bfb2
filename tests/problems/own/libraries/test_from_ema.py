"""EMA Workbench models, against the Workbench's own evaluations."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from shared_data import ROOT

import moeadiag
from moeadiag import InputError

pytestmark = [pytest.mark.extended, pytest.mark.filterwarnings("ignore:ipyparallel")]
FILE = ROOT / "tests" / "support" / "library_models" / "in_ema.py"


@pytest.fixture
def ema():
    return pytest.importorskip("ema_workbench")


@pytest.fixture
def dike(ema):
    return runpy.run_path(FILE)


def test_it_equals_the_workbench(ema, dike):
    problem = dike["problem"]
    assert [(o.name, o.sense) for o in problem.objectives] == [("cost", "min"), ("safety", "max")]
    choices = {v.name: v.choices for v in problem.variables if v.choices}
    assert choices == {"material": ("clay", "sand"), "bore": (100, 150, 400), "warn": (False, True)}
    designs, outcomes = ema.perform_experiments(dike["model"], dike["reference"], policies=25)
    objectives, constraints = problem.evaluate(designs)
    assert objectives.T.tolist() == [outcomes["cost"].tolist(), outcomes["safety"].tolist()]
    expected = np.column_stack([outcomes["land"] - 12, designs["pumps"].astype(int) - 3]).clip(0)
    np.testing.assert_array_equal(constraints, expected)


def test_a_search_over_uncertainties_holds_the_policy(ema, dike):
    policy = {"raise_by": 1, "pumps": 2, "material": "sand", "bore": 100, "warn": True}
    problem = moeadiag.get_problem(f"{FILE}:model", searchover="uncertainties", reference=policy)
    assert problem.evaluate([[4, 1], [8, 0]]).objectives.tolist() == [[5, -3], [5, -12]]


def test_replications_and_named_categories(ema):
    model = ema.ReplicatorModel("gate", lambda shape, seed: {"y": shape[0] * shape[1] + seed})
    shapes = [
        ema.em_framework.parameters.Category(*each) for each in [("a", (1, 2)), ("b", (3, 4))]
    ]
    model.levers = [ema.CategoricalParameter("shape", shapes)]
    model.replications = [{"seed": 0}, {"seed": 2}]
    model.outcomes = [
        ema.ScalarOutcome(n, -1, "y", f) for n, f in (("mean", np.mean), ("top", max))
    ]
    found = moeadiag.get_problem(model).evaluate([["b"], ["a"]]).objectives
    assert found.tolist() == [[13, 14], [3, 4]]


def test_a_model_of_files_works_in_a_copy_of_its_folder(ema, tmp_path):
    from ema_workbench.em_framework.model import FileModel, SingleReplication

    class Deck(SingleReplication, FileModel):
        def run_experiment(self, experiment):
            folder = Path(self.working_directory)
            (folder / "out.txt").write_text("written")
            factor = float((folder / self.model_file).read_text())
            return {"up": factor * experiment["a"], "down": -experiment["a"]}

    (tmp_path / "deck.txt").write_text("3")
    model = Deck("deck", str(tmp_path), "deck.txt")
    model.levers = [ema.RealParameter("a", 0, 1)]
    model.outcomes = [ema.ScalarOutcome(name, -1) for name in ("up", "down")]
    problem = moeadiag.get_problem(model)
    for _ in range(2):
        assert problem.evaluate([0.5]).objectives.tolist() == [[1.5, -0.5]]
        problem.close()
    assert list(problem.data_files) == list(tmp_path.iterdir()) == [tmp_path / "deck.txt"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no value for 'rain'"),
        ({"reference": {"rian": 3}}, "Did you mean 'rain'"),
        ({"searchover": "lever"}, "Did you mean 'levers'"),
        ({"scenario": {}}, "unknown option 'scenario'"),
        ({"constraints": ["room"]}, "Constraint objects"),
    ],
)
def test_mistakes_are_refused_before_a_run(dike, options, message):
    with pytest.raises(InputError, match=message):
        moeadiag.get_problem(dike["model"], **options)
