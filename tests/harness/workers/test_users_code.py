"""A study notices every change to the user's model, and no run sees another's state."""

import datetime
import functools
import multiprocessing
import shutil
import subprocess
import sys
import textwrap
import types
from concurrent.futures import ProcessPoolExecutor
from dataclasses import make_dataclass

import pandas as pd
import pytest
from scipy.interpolate import interp1d
from studies import MODEL, SMALL, sweep, write_model, write_study

import moeadiag
from moeadiag.problems.own.user_code import load_object
from moeadiag.workers import objects
from moeadiag.workers.objects import fingerprint
from moeadiag.workers.source import load_problem

ONE_EACH = {"samples": 0, "default_seeds": 3}


def test_an_edit_during_a_sweep_stops_it_and_keeps_no_mixed_run(tmp_path):
    body = """
        if list(Path(__file__).parent.glob("out/runs/*/*/*.parquet")):
            Path(__file__).write_text(SOURCE + "# edited")
        time.sleep(0.001)
    """
    study = write_model(tmp_path, body, "SOURCE = Path(__file__).read_text()", **ONE_EACH)
    with pytest.raises(moeadiag.InputError, match=r"model\.py changed while the study ran"):
        sweep(study, tmp_path / "out")
    assert moeadiag.load(tmp_path / "out").runs.status.tolist() == ["done", "failed", "missing"]


def test_a_package_and_its_late_imports_are_fresh_and_fingerprinted(tmp_path, monkeypatch):
    package = tmp_path / "src" / "basin_model"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "tally.py").write_text("CALLS = []")
    body = "    from . import tally; tally.CALLS.append(1); assert len(tally.CALLS) <= 200"
    (package / "main.py").write_text(MODEL.format(top="", body=body))
    monkeypatch.syspath_prepend(package.parent)
    study = write_study(tmp_path, problems=["basin_model.main:problem"], **ONE_EACH)
    assert sweep(study, tmp_path / "out").runs.failed_evaluations.tolist() == [0, 0, 0]
    (package / "tally.py").write_text("CALLS = [1]")
    with pytest.raises(moeadiag.InputError, match=r"tally\.py has changed"):
        sweep(study, tmp_path / "out")


def test_a_factory_and_files_above_the_study_and_what_changes_them(tmp_path):
    home = tmp_path / "study"
    (tmp_path / "data").mkdir()
    home.mkdir()
    for path in (tmp_path / "data" / "2001.txt", home / "scale.txt"):
        path.write_text("1")
    top = "def build(path, start): np.loadtxt(path); assert start.year == 2020; return problem"

    def study(day):
        options = {"path": "scale.txt", "start": datetime.date(2020, 1, day)}
        entry = {"use": "model.py:build", "options": options, "files": ["../data"]}
        body = "assert len(os.listdir('../data')) == 1"
        return write_model(home, body, top, problems={"mine": entry}, samples=0)

    assert sweep(study(1), tmp_path / "out").runs.failed_evaluations.tolist() == [0]
    with pytest.raises(moeadiag.InputError, match="start changed from 2020-01-01 to 2020-01-05"):
        sweep(study(5), tmp_path / "out")
    (tmp_path / "data" / "2002.txt").write_text("1")
    with pytest.raises(moeadiag.InputError, match="what `files` lists has changed"):
        sweep(study(1), tmp_path / "out")


def test_a_models_own_numba_cache_survives_us_and_a_move(tmp_path):
    (tmp_path / "a").mkdir()
    top = "import numba\n@numba.njit(cache=True)\ndef twice(v): return 2 * v"
    write_model(tmp_path / "a", "x[1] = twice(x[1])", top)
    first = moeadiag.get_problem(f"{tmp_path}/a/model.py:problem").evaluate([0, 1, 0])
    assert first.objectives.tolist() == [[0, 3]]
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    code = "import model, moeadiag; model.twice(1.0)\n"
    code += "moeadiag.get_problem('model.py:problem').evaluate([0] * 3)"
    subprocess.run([sys.executable, "-c", code], cwd=moved, check=True)


def module_with(value):
    module = types.ModuleType("users_helper")
    module.SCALE = value
    return module


@pytest.mark.parametrize(
    "holder",
    [
        lambda v: types.SimpleNamespace(scale=v),
        lambda v: make_dataclass("Plant", ["scale"], slots=True)(v),
        lambda v: interp1d([0, 1], [0, v]),
        lambda v: {v},
        lambda v: datetime.date(2020, 1, v),
        lambda v: functools.cache(lambda: v),
        lambda v: functools.partial(max, v),
        lambda v: pd.DataFrame({"flow": [v]}),
        module_with,
    ],
)
def test_a_notebook_models_fingerprint_follows_what_it_holds(holder):
    def model_of(held):
        return lambda x: held

    same, again, other = (fingerprint(model_of(holder(value))) for value in (1, 1, 2))
    assert same == again != other


def test_an_option_that_is_an_object_travels_and_counts(tmp_path):
    top = "def build(curve): return moeadiag.Problem.from_function(curve, [(0, 1)], ['a', 'b'])"
    write_model(tmp_path, top=top)
    options = ({"curve": lambda x: (1, 2)}, {"curve": lambda x: (1, 3)})
    first, second = (load_problem("model.py:build", each, [], tmp_path)[1] for each in options)
    assert second.problem().evaluate([0]).objectives.tolist() == [[1, 3]]
    assert first.fingerprint != second.fingerprint


def test_a_cached_factory_is_a_factory(tmp_path):
    (tmp_path / "model.py").write_text(
        "import functools, moeadiag\n"
        "@functools.cache\n"
        "def build(n): return moeadiag.get_problem('zdt1', n_var=n)\n"
    )
    problem, _ = load_problem("model.py:build", {"n": 7}, [], tmp_path)
    assert len(problem.variables) == 7


POOLED = """
import multiprocessing, joblib, moeadiag
def one(row): return row[0], 1 - row[0] + row[1]
def make(how):
    def batch(x):
        if how == "joblib": return joblib.Parallel(2)(joblib.delayed(one)(row) for row in x)
        with multiprocessing.get_context(how).Pool(1) as pool: return pool.map(one, x)
    return moeadiag.Problem.from_function(
        batch, [(0, 1)] * 2, ["a", "b"], epsilons=[0.1, 0.1], vectorized=True
    )
"""


@pytest.mark.extended
@pytest.mark.parametrize(
    ("how", "as_object"), [("joblib", False), ("spawn", False), ("spawn", True)]
)
def test_a_model_may_start_its_own_processes(tmp_path, how, as_object):
    (tmp_path / "model.py").write_text(POOLED)
    entry = {"use": f"{tmp_path}/model.py:make", "options": {"how": how}}
    if as_object:
        entry = {"use": moeadiag.get_problem(entry["use"], how=how)}
    settings = SMALL | {"evaluations": 20, "samples": 0, "run_timeout": 120, "verify": False}
    results = sweep(moeadiag.Study(problems={"p": entry}, **settings), tmp_path / "out")
    front = results.reference_set("p")
    assert len(front)
    assert (front.a == front.x0).all()


def test_a_child_process_finds_a_function_of_a_loaded_file(tmp_path):
    (tmp_path / "model.py").write_text("def twice(value): return 2 * value")
    twice = load_object("model.py:twice", tmp_path)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(twice, 4).result(timeout=60) == 8


def test_a_comment_changes_no_fingerprint_and_a_released_one_is_recognised():
    source = textwrap.dedent("""
        class Plant:
            def __init__(self): self.head, self.flow, self.loss = 1, 2, 3
        def model():
            class Turbine:
                size = {size}
            return Plant, Turbine
    """)

    def model_of(text):
        exec(text, names := {"__name__": "__main__"})
        return names["model"]

    plain, commented = (model_of("# a note\n" * n + source.format(size=5)) for n in (0, 300))
    assert (
        fingerprint(plain) == fingerprint(commented) != fingerprint(model_of(source.format(size=6)))
    )
    released = objects._digest(objects.ingredients(plain, incidental=True))
    assert objects.up_to_date(released) == fingerprint(plain)
