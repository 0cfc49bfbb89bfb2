"""Whole studies: what they store, and that workers, order and growth do not change it."""

import json
import shutil
import threading

import moocore
import numpy as np
import pytest
from studies import SMALL, assert_same_results, run_files, sweep, write_model, write_study

import moeadiag
from moeadiag.results.snapshots import Scorer
from moeadiag.store.manifest import FORMAT

TWO = {"nsga2": SMALL["algorithms"]["nsga2"], "adaptive": {"parameters": {"population_size": 20}}}


def test_metrics_equal_moocores_on_the_stored_fronts(tmp_path):
    results = sweep(write_study(tmp_path, algorithms=TWO, evaluations=230), tmp_path / "out")
    metrics, reference = results.metrics, results.reference_set("zdt3")
    assert len(metrics) == 2 * 5 * 5
    assert metrics.evaluations.unique().tolist() == [50, 100, 150, 200, 230]
    problem, values = moeadiag.get_problem("zdt3"), reference[["f1", "f2"]].to_numpy()
    np.testing.assert_array_equal(
        problem.evaluate(reference.filter(regex=r"^x")).objectives, values
    )

    def scaled(points):
        return (points - values.min(axis=0)) / np.ptp(values, axis=0)

    whole = moocore.hypervolume(scaled(values), [1.1, 1.1])
    for row in metrics[metrics.evaluations == 230].itertuples():
        front = scaled(
            results.front("zdt3", row.algorithm, row.sample, row.seed)
            .to_numpy()[:, :2]
            .astype(float)
        )
        assert row.hypervolume_ratio == pytest.approx(
            moocore.hypervolume(front, [1.1, 1.1]) / whole
        )
        assert row.igd == pytest.approx(moocore.igd(front, scaled(values)))


def test_one_worker_and_two_agree_on_a_model_with_global_state(tmp_path):
    top = """
        import numba, threading
        LOCK, DRAWN_AT_LOAD, OWN = threading.Lock(), np.random.rand(), np.random.default_rng(0)
        compiled_draw = numba.njit(lambda: np.random.rand())
    """
    body = """
        with LOCK:
            Path("scratch.txt").write_text(repr(float(x[1])))
        x[2] += random.random() + np.random.rand() + OWN.random() + DRAWN_AT_LOAD + compiled_draw()
        x[1] = float(Path("scratch.txt").read_text()) * float(Path("scale.txt").read_text())
    """
    (tmp_path / "scale.txt").write_text("2")
    study = write_model(tmp_path, body, top, samples=1, algorithms=TWO)
    for jobs in (1, 2):
        assert not sweep(study, tmp_path / str(jobs), jobs).runs.failed_evaluations.any()
    assert_same_results(tmp_path / "1", tmp_path / "2")
    assert not (tmp_path / "scratch.txt").exists()


def test_a_notebook_model_with_a_lock_and_no_epsilons(tmp_path):
    def study(power):
        lock = threading.Lock()

        def model(x, rng):
            with lock:
                return x[0], 100 * (x[0] ** power - x[1]) + rng.normal()

        problem = moeadiag.Problem.from_function(model, [(0, 1)] * 2, {"a": "min", "b": "max"})
        return moeadiag.Study(problems=[problem], **SMALL)

    for jobs in (1, 2):
        evidence = sweep(study(0.5), tmp_path / str(jobs), jobs).evidence.problems["model"]
    assert_same_results(tmp_path / "1", tmp_path / "2")
    assert evidence.epsilons_derived
    assert [o.epsilon for o in evidence.objectives] == pytest.approx([0.01, 1], rel=0.5)
    before = run_files(tmp_path / "1")
    sweep(study(0.5), tmp_path / "1")
    assert run_files(tmp_path / "1") == before
    with pytest.raises(moeadiag.InputError, match="its Python code or data has changed"):
        sweep(study(0.6), tmp_path / "1")


def test_runs_with_nothing_feasible_score_worst_and_stay_counted(tmp_path):
    problem = moeadiag.Problem.from_function(
        lambda x: (x[:2], 1 if x[2] > 0.004 else 0),
        [(0, 1)] * 3,
        ["a", "b"],
        constraints=["c"],
        epsilons=[0.1] * 2,
    )
    study = moeadiag.Study(
        problems=[problem], algorithms=["random"], evaluations=150, samples=0, default_seeds=12
    )
    last = sweep(study, tmp_path).metrics.query("evaluations == 150")
    empty = last[last.points == 0]
    assert len(last) == 12 > len(empty) > 0
    assert (empty.hypervolume == 0).all()
    assert (empty[["gd", "igd", "epsilon"]] == np.inf).all(axis=None)


def test_a_grown_study_redoes_nothing_and_equals_one_run_from_nothing(tmp_path):
    sweep(write_study(tmp_path), tmp_path / "grown").metrics  # noqa: B018
    before = run_files(tmp_path / "grown")
    larger = write_study(
        tmp_path,
        problems=["zdt2", "zdt3"],
        algorithms=TWO,
        samples=[2, 1],
        seeds=3,
        default_seeds=2,
    )
    for name in ("grown", "fresh"):
        sweep(larger, tmp_path / name)
    assert before.items() < run_files(tmp_path / "grown").items()
    assert_same_results(tmp_path / "grown", tmp_path / "fresh")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "flows.csv").write_text("1.5")
    (folder / "turbine_table.py").write_text("LOSS = 0.1")
    sweep(write_model(folder, top="import turbine_table; np.loadtxt('flows.csv')"), folder / "out")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved")


def rewrite(folder, **settings):
    return write_study(folder, **{"problems": {"mine": {"use": "model.py:problem"}}, **settings})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"evaluations": 300}, "evaluations changed from 200 to 300"),
        ({"seed": 2}, "seed changed"),
        ({"samples": 5}, r"write samples = \[2, 3\]"),
        (
            {"problems": {"mine": {"use": "model.py:problem", "epsilons": [1, 1]}}},
            "epsilons changed",
        ),
        (
            {"algorithms": {"nsga2": {"parameters": {"population_size": 30}}}},
            "population_size changed",
        ),
        ({"algorithms": {"nsga2": {"use": "random"}}}, "use changed from nsga2 to random"),
    ],
)
def test_a_changed_setting_is_refused(copy, settings, message):
    manifest = (copy / "out/manifest.json").read_bytes()
    with pytest.raises(moeadiag.InputError, match=f"{message}.*--out"):
        sweep(rewrite(copy, **settings), copy / "out")
    assert (copy / "out/manifest.json").read_bytes() == manifest


@pytest.mark.parametrize("name", ["model.py", "flows.csv", "turbine_table.py"])
def test_a_changed_model_or_data_file_is_refused(copy, name):
    with (copy / name).open("a") as file:
        file.write("\n1")
    with pytest.raises(moeadiag.InputError, match=f"{name} has changed"):
        sweep(copy / "study.toml", copy / "out")


def test_a_smaller_study_keeps_the_other_runs(copy):
    before = run_files(copy / "out")
    assert len(sweep(rewrite(copy, seeds=1), copy / "out").runs) == 3
    assert len(sweep(rewrite(copy), copy / "out").runs) == 5
    assert run_files(copy / "out") == before


def test_analysis_is_reused_and_never_stale(copy, monkeypatch):
    first = moeadiag.load(copy / "out").metrics
    with monkeypatch.context() as patched:
        patched.setattr(Scorer, "_score_run", None)
        assert moeadiag.load(copy / "out").metrics.equals(first)

    entry = {"use": "model.py:problem", "reference_point": 2}
    wider = sweep(rewrite(copy, problems={"mine": entry}), copy / "out").metrics
    assert (wider.hypervolume > first.hypervolume).all()

    next(iter(run_files(copy / "out"))).unlink()
    shutil.copytree(copy / "out", copy / "bare", ignore=shutil.ignore_patterns("analysis"))
    assert_same_results(copy / "out", copy / "bare")
    assert len(moeadiag.load(copy / "out").metrics) == 16


def test_damaged_run_files_are_set_aside_and_redone(copy, finished):
    truncated, flipped, swapped, *_, other = sorted(run_files(copy / "out"))
    truncated.write_bytes(truncated.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[300] ^= 1
    flipped.write_bytes(content)
    shutil.copy(other, swapped)
    assert moeadiag.load(copy / "out").runs.reason.str.contains("damaged").sum() == 3
    sweep(copy / "study.toml", copy / "out")
    assert len(list((copy / "out/set-aside").rglob("*.damaged"))) == 3
    assert_same_results(copy / "out", finished / "out")


def test_reading_results_runs_no_model(copy):
    (copy / "model.py").write_text("raise SystemExit")
    assert len(moeadiag.load(copy / "out").metrics) == 20


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_with_other_things_is_not_written_over(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("{}")
    with pytest.raises(moeadiag.InputError, match="folder"):
        sweep(write_study(tmp_path), tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == [name]


def test_a_newer_format_is_refused(copy):
    path = copy / "out/manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": FORMAT + 1}))
    for attempt in (
        lambda: moeadiag.load(copy / "out"),
        lambda: sweep(copy / "study.toml", copy / "out"),
    ):
        with pytest.raises(moeadiag.InputError, match=rf"format {FORMAT + 1}.*Upgrade"):
            attempt()


def test_odd_labels_stay_inside_the_folder(tmp_path):
    labels = ["../a", "=1+1", "A", "a"]
    study = write_study(
        tmp_path,
        problems={"<b>/..": {"use": "zdt2"}},
        algorithms={n: {"use": "random"} for n in labels},
        samples=0,
    )
    assert sweep(study, tmp_path / "out").metrics.algorithm.unique().tolist() == labels
    assert len({path.parent.name.lower() for path in run_files(tmp_path / "out")}) == 4
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "study.toml"]
