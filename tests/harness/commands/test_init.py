"""`init`, the example model and the libraries' study files."""

from pathlib import Path

import numpy as np
import pytest

import moeadiag
from moeadiag.commands.init import command as init
from moeadiag.sweeps.driver import sweep
from moeadiag.sweeps.plan import make_plan

ROOT = Path(__file__).parents[3]


def test_the_starter_runs_as_it_is(tmp_path, capsys):
    home = tmp_path / "new" / "my study"
    init(str(home))
    assert f"moeadiag check '{home / 'study.toml'}'" in capsys.readouterr().out
    failed = sweep(moeadiag.Study.from_file(home / "study.toml"), home / "out", jobs=1)
    assert not failed
    results = moeadiag.load(home / "out")
    assert results.advice("reservoir").rivals == []  # it has seeds enough for a clear verdict
    front = results.reference_set("reservoir")
    assert len(front) > 10
    assert np.corrcoef(front["energy"], front["shortage"])[0, 1] > 0.5  # a real trade-off


@pytest.mark.parametrize("name", ["model.py", "study.toml"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(moeadiag.InputError, match="nothing was written"):
        init(str(tmp_path))
    with pytest.raises(moeadiag.InputError, match="Name a folder"):
        init(str(tmp_path / name / "below"))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_the_example_model_gives_whole_pumps_within_the_power_limit():
    front = moeadiag.solve(f"{ROOT}/examples/own_model.py:problem", "nsga2", 300)
    pumps, size, _ = front.decisions.T
    assert {1, 2} <= set(pumps) <= {1, 2, 3, 4, 5, 6}
    assert (45 * pumps * size <= 900).all()


@pytest.mark.parametrize(("name", "algorithms"), [("libraries", 5), ("thesis-pymoo", 4)])
def test_the_libraries_studies_can_be_planned(tmp_path, name, algorithms):
    study = moeadiag.Study.from_file(ROOT / "studies" / f"{name}.toml")
    for problem in make_plan(study, tmp_path, None, None).manifest.problems.values():
        assert len(problem.algorithms) == algorithms
        assert not [
            n for n, each in problem.algorithms.items() if each.declined and "pygmo" not in n
        ]
