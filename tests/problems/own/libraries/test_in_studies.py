"""Each library's model through `solve` and a two-worker sweep, from a file and as an object."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from shared_data import ROOT
from studies import SMALL, sweep

import moeadiag
from moeadiag.workers.objects import fingerprint

pytestmark = [pytest.mark.extended, pytest.mark.filterwarnings("ignore:ipyparallel")]
MODELS = ROOT / "tests" / "support" / "library_models"


@pytest.fixture(params=["platypus", "rhodium", "pywr", "ema_workbench", "jmetal"])
def file(request, tmp_path):
    pytest.importorskip(request.param)
    shutil.copy(MODELS / "basin.json", tmp_path)
    return Path(shutil.copy(MODELS / f"in_{request.param.partition('_')[0]}.py", tmp_path))


def assert_true_to_the_model(front, problem):
    objectives, constraints = problem.evaluate(front[[v.name for v in problem.variables]])
    assert len(front) > 1
    np.testing.assert_allclose(front[[o.name for o in problem.objectives]], objectives)
    assert (constraints <= 0).all()


def test_solve_and_a_sweep_store_what_the_model_gives(file, tmp_path):
    original = runpy.run_path(str(file))["problem"]
    problem = moeadiag.get_problem(original)
    forms = {"file": f"{file}:problem", "object": original}
    for use in forms.values():
        front = moeadiag.solve(use, "nsga2", 100, population_size=20)
        assert_true_to_the_model(front.to_frame(), problem)
    entries = {label: {"use": use, "epsilons": [0.1, 0.1]} for label, use in forms.items()}
    small = SMALL | {"evaluations": 100, "samples": 0, "default_seeds": 2}
    study = moeadiag.Study(problems=entries, base_folder=str(tmp_path), **small)
    results = sweep(study, tmp_path / "out", jobs=2)
    for label in forms:
        for seed in (1, 2):
            assert_true_to_the_model(results.front(label, "nsga2", seed=seed), problem)


def test_an_objects_fingerprint_follows_its_code_and_not_its_use(file):
    def load():
        return moeadiag.get_problem(runpy.run_path(str(file))["problem"])

    used = load()
    before = fingerprint(used)
    used.evaluate(used.bounds[:, 1])
    np.random.random()
    assert before == fingerprint(used) == fingerprint(load())
    if file.stem != "in_pywr":  # its model is a data file, which has a fingerprint of its own
        file.write_text(file.read_text().replace("* crews", "/ crews").replace("3 * h", "4 * h"))
        assert fingerprint(load()) != before
