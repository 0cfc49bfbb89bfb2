"""`import` and `export`."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import moeadiag
from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.exporting import export
from moeadiag.exchange.import_options import ImportOptions
from moeadiag.exchange.importing import import_runs
from moeadiag.exchange.metrics_file import read_metrics
from moeadiag.exchange.point_files import read_points
from moeadiag.exchange.run_names import RunName, parse_name
from moeadiag.store.folder import Store
from moeadiag.store.manifest import RunId
from moeadiag.study import Study
from moeadiag.sweeps.driver import sweep

pytestmark = pytest.mark.filterwarnings("ignore:Imported ")

TOY = ImportOptions(epsilons=[0.1, 0.1])
MODEL = """
import moeadiag

def f(x):
    return [x[0], 5 + x[0] ** 0.5 - x[1]], [x[1] - 0.9]

problem = moeadiag.Problem.from_function(
    f, bounds=[(0, 1)] * 2, objectives={"cost": "min", "yield": "max"},
    constraints=["cap"], epsilons=[0.05, 0.05],
)
"""
STUDY = """
evaluations = 60
snapshot_every = 20
samples = 2
seeds = 1
[problems.my_farm]
use = "model.py:problem"
[algorithms.nsga2]
parameter_file = "ranges.txt"
"""


def runtime(*snapshots):
    """A 2.x file. Each snapshot is a count and one point, whose variable is its first objective."""
    entries = (f"//NFE={n}\n//SBX=0.75\n//Restarts={n}\n{a} {a} {b}\n#\n" for n, a, b in snapshots)
    return "# Variables = 1\n# Objectives = 2\n" + "".join(entries)


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and p.parent.name != ".locks")
    return {path.relative_to(folder): path.read_bytes() for path in files}


def statuses(folder):
    store = Store(folder)
    return {run: state.status for run, state in store.states(store.manifest())}


@pytest.fixture
def files(tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    (folder / "Borg_toy_S1_P2.data").write_text(runtime((100, 9, 9), (203, 0, 7), (305, 3, 3)))
    (folder / "Borg_toy_S2_P2.data").write_text(runtime((104, 8, 8), (208, 7, 0)))
    (folder / "Borg_toy_S1_P2.txt").write_text("#Hypervolume GenerationalDistance\n1 2\n")
    return folder


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "model.py").write_text(MODEL)
    (folder / "ranges.txt").write_text("populationSize 6 12.999\nsbx.rate 0.5 1\n")
    (folder / "study.toml").write_text(STUDY.replace("seeds = 1", "seeds = 1\ndefault_seeds = 0"))
    assert sweep(Study.from_file(folder / "study.toml"), folder / "out", jobs=1, quiet=True) == {}
    return folder


@pytest.fixture
def ours(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "study") / "out"


def test_names_tell_the_run():
    assert parse_name(Path("NSGAII_my_lake_S10_P3.data")) == RunName("NSGAII", "my_lake", 3, 10)
    assert parse_name(Path("my_ga_lake_S1"), ["lake"]) == RunName("my_ga", "lake", 0, 1)
    assert parse_name(Path("DPS2.runtime")) == RunName()


def test_each_count_shows_the_last_snapshot_at_or_before_it(files, tmp_path):
    done = import_runs([files], tmp_path / "out", TOY)
    assert (done.problem, done.grid, done.runs) == ("toy", (400, 100), {"Borg": 2})
    first, second = (Store(tmp_path / "out").read_run(RunId("toy", "Borg", 2, s)) for s in (1, 2))
    assert (first.evaluations, second.evaluations) == ([100, 200, 300, 400], [200, 300, 400])
    shown = [points.tolist() for points in first.history.snapshots(4)]
    assert shown == [[[9, 9]], [[9, 9]], [[0, 7]], [[3, 3]]]
    assert first.diagnostics[2] == {"share_sbx": 0.75, "restarts": 203}
    assert first.seconds == [None] * 4
    reference = moeadiag.load(tmp_path / "out", jobs=1).reference_set("toy")
    assert reference[["f1", "f2", "x1"]].to_numpy().tolist() == [[0, 7, 0], [3, 3, 3], [7, 0, 7]]


def test_snapshots_between_counts_reach_the_reference_set_and_later_ones_do_not(files, tmp_path):
    (files / "Borg_toy_S2_P2.data").write_text(runtime((10, 7, 0), (20, 8, 8), (301, 0, 0)))
    with pytest.warns(UserWarning, match=r"2 run\(s\) go beyond 300"):
        import_runs([files], tmp_path / "out", replace(TOY, evaluations=300, snapshot_every=300))
    results = moeadiag.load(tmp_path / "out", jobs=1)
    assert results.reference_set("toy")[["f1", "f2"]].to_numpy().tolist() == [[0, 7], [7, 0]]
    assert any("go beyond 300" in note for note in results.evidence.notes)


def test_the_files_own_counts_can_be_kept(files, tmp_path):
    import_runs([files], tmp_path / "out", replace(TOY, keep_counts=True))
    record = Store(tmp_path / "out").read_run(RunId("toy", "Borg", 2, 2))
    assert record.evaluations == [104, 208, 400]


def test_entries_without_counts_are_snapshots_or_samples_as_told(tmp_path):
    path = tmp_path / "GA_toy_S1.txt"
    path.write_text("1 4\n#\n0 1\n#\n")
    with pytest.raises(InputError, match=r"--frequency N.*--entry-per-sample"):
        import_runs([path], tmp_path / "a", TOY)
    assert import_runs([path], tmp_path / "a", replace(TOY, frequency=50)).grid == (100, 50)
    import_runs([path], tmp_path / "b", replace(TOY, entry_per_sample=True, evaluations=70))
    front = moeadiag.load(tmp_path / "b", jobs=1).front("toy", "GA", sample=2)
    assert front[["f1", "f2"]].to_numpy().tolist() == [[0, 1]]


def test_tables_and_files_with_a_blank_entry_are_runs_too(tmp_path):
    (tmp_path / "GA_toy_S1.csv").write_text("NFE,a,b\n10,1,4\n20,0,1\n")
    (tmp_path / "GA_toy_S2.csv").write_text("b,a,NFE\n5,2,10\n")
    (tmp_path / "GA_toy_S3.data").write_text("//NFE=10\n3 6\n#\n//\n#\n")
    (tmp_path / "GA_toy_S4.data").write_text("//NFE=10\n3 ")
    with pytest.warns(UserWarning, match="without a complete snapshot"):
        import_runs([tmp_path], tmp_path / "out", TOY)
    store = Store(tmp_path / "out")
    finals = [store.read_run(run).final.objectives.tolist() for run in store.manifest().runs()]
    assert finals == [[[0, 1]], [[2, 5]], [[3, 6]]]


def test_parameter_files_give_the_samples_under_our_names(files, tmp_path):
    (tmp_path / "ranges").write_text("initialPopulationSize 10 250\nown.knob 0 1\n")
    (tmp_path / "samples").write_text("20.9 0.5\n30.9 0.25\n")
    given = {"parameters": [f"Borg={tmp_path}/ranges"], "samples": [f"{tmp_path}/samples"]}
    import_runs([files], tmp_path / "out", replace(TOY, **given))
    samples = moeadiag.load(tmp_path / "out", jobs=1).samples("toy", "Borg")
    assert samples.to_dict("list") == {
        "sample": [1, 2],
        "population_size": [20, 30],
        "own.knob": [0.5, 0.25],
    }
    (tmp_path / "samples").write_text("20.9 0.5\n")
    with pytest.raises(InputError, match="run of sample 2"):
        import_runs([files], tmp_path / "other", replace(TOY, **given))


def test_a_repeat_changes_nothing_more_seeds_are_added_and_other_results_are_refused(
    files, tmp_path
):
    out = tmp_path / "out"
    import_runs([files], out, TOY)
    before = contents(out)
    assert not import_runs([files], out, TOY).written
    assert contents(out) == before

    (files / "Borg_toy_S3_P2.data").write_text(runtime((100, 5, 5)))
    assert import_runs([files / "Borg_toy_S3_P2.data"], out, TOY).written == {"Borg": 1}
    assert list(statuses(out).values()) == ["done"] * 3

    before = contents(out)
    (files / "Borg_toy_S3_P2.data").write_text(runtime((100, 1, 1)))
    with pytest.raises(InputError, match=r"different run .*--replace"):
        import_runs([files], out, TOY)
    assert contents(out) == before
    import_runs([files / "Borg_toy_S3_P2.data"], out, replace(TOY, replace=True))
    assert statuses(out) == {RunId("toy", "Borg", 2, 3): "done"}
    assert len(contents(out / "set-aside")) == 3


@pytest.mark.parametrize("is_new", [True, False])
def test_an_import_stopped_at_any_rename_damages_nothing_and_can_be_repeated(
    files, tmp_path, monkeypatch, is_new
):
    def start(name):
        if not is_new:
            import_runs([files], tmp_path / name, replace(TOY, algorithm="first"))
        return tmp_path / name

    clean, rename = start("clean"), Path.replace
    import_runs([files], clean, TOY)
    for allowed in range(5):  # two runs staged, two moved, and the manifest
        out, left = start(f"stopped{allowed}"), iter(range(allowed))

        def failing(path, target, left=left):
            if next(left, None) is None:
                raise KeyboardInterrupt
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            patch.setattr(shutil, "rmtree", lambda *_, **__: None)  # a kill cleans nothing up
            with pytest.raises(KeyboardInterrupt):
                import_runs([files], out, TOY)
        assert is_new or list(statuses(out).values()) == ["done"] * 2
        import_runs([files], out, TOY)
        assert statuses(out) == statuses(clean)
        assert contents(out / "runs") == contents(clean / "runs")


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("Borg_toy_S1_P2.copy", runtime((1, 1, 1)), TOY, "are both sample 2, seed 1"),
        ("Borg_sea_S1_P1.data", runtime((1, 1, 1)), TOY, "Pick one with --problem"),
        ("Borg_toy_S3_P2.data", runtime((9, 1, 1), (5, 1, 1)), TOY, "entry 2 is at 5"),
        ("Borg_toy_S3_P2.data", runtime((9, 1, "x")), TOY, "row 6: 'x' is not a number"),
        ("Borg_toy_S3_P2.data", "1 2\n", TOY, "Give --evaluations"),
        ("notes", "", ImportOptions(), "Give --epsilons"),
        ("notes", "", ImportOptions(epsilons=[1]), "2 objectives where 1"),
        ("notes", "", replace(TOY, evaluations=50), "beyond the budget"),
    ],
)
def test_a_refused_import_writes_nothing(files, tmp_path, name, text, options, message):
    (files / name).write_text(text)
    with pytest.raises(InputError, match=message):
        import_runs([files], tmp_path / "out", options)
    assert contents(tmp_path / "out") == {}


def test_a_study_takes_its_ranges_from_a_description_file(ours):
    samples = moeadiag.load(ours, jobs=1).samples("my_farm", "nsga2").iloc[1:]
    assert samples["population_size"].between(6, 12).all()
    assert samples["sbx_rate"].between(0.5, 1).all()
    assert samples["sbx_index"].tolist() == [30, 30]


def test_an_algorithm_added_to_a_study_survives_its_next_run(ours, tmp_path):
    path = tmp_path / "borg.runtime"
    path.write_text("//NFE=25\n0.5 0.5 0.01 -9\n#\n//NFE=50\n0.25 0.5 0.0 -9.5\n#\n")
    with pytest.raises(InputError, match="is an algorithm of the study"):
        import_runs([path], ours, ImportOptions(algorithm="nsga2"))
    with pytest.raises(InputError, match="Drop --epsilons"):
        import_runs([path], ours, TOY)
    with Store(ours).claim_sweep("1-of-1"), pytest.raises(InputError, match="is sweeping"):
        import_runs([path], ours, ImportOptions())
    import_runs([path], ours, ImportOptions())
    before = contents(ours / "runs")
    sweep(Study.from_file(ours.parent / "study.toml"), ours, jobs=1, quiet=True)
    assert contents(ours / "runs") == before
    results = moeadiag.load(ours, jobs=1)
    assert results.metrics.query("algorithm == 'borg'")["evaluations"].tolist() == [40, 60]
    (best,) = results.reference_set("my_farm").to_dict("records")
    assert (best["cost"], best["yield"], best["algorithm"]) == (0, 9.5, "borg")


def test_a_column_of_the_wrong_sign_is_noticed(ours, tmp_path):
    (tmp_path / "natural").write_text("0.5 5.5\n")
    with pytest.warns(UserWarning, match="yield has the opposite sign"):
        import_runs([tmp_path / "natural"], ours, ImportOptions())
    mended = ImportOptions(Columns(maximize=("yield",)), replace=True)
    import_runs([tmp_path / "natural"], ours, mended)
    front = moeadiag.load(ours, jobs=1).front("my_farm", "natural")
    assert front["yield"].tolist() == [5.5]
    assert np.isnan(front["x1"]).all()


@pytest.mark.parametrize("version", ["v2", "v5"])
def test_an_export_reads_back_equal(ours, tmp_path, version):
    out, original = tmp_path / "files", moeadiag.load(ours, jobs=1)
    export(ours, out, version, jobs=1)
    options = ImportOptions(
        Columns(objectives=("cost", "yield")),
        epsilons=[0.05, 0.05],
        negated=["yield"] if version == "v2" else [],
        parameters=[f"{out}/parameters/nsga2_my_farm_Params.txt"],
        samples=[f"{out}/parameters/nsga2_my_farm_Samples.txt"],
    )
    import_runs([out], tmp_path / "again", options)
    again = moeadiag.load(tmp_path / "again", jobs=1)
    pd.testing.assert_frame_equal(again.metrics, original.metrics, check_exact=True)
    timings = (each.evidence.problems["my_farm"].timings for each in (again, original))
    pd.testing.assert_frame_equal(*timings, check_exact=True)
    swept = ["sample", "population_size", "sbx_rate"]
    values = [each.samples("my_farm", "nsga2")[swept].to_numpy() for each in (again, original)]
    assert values[0].tolist() == values[1][1:].tolist()

    (reference,) = read_points(out / "sets/my_farm.ref").entries
    expected = original.reference_set("my_farm")[["cost", "yield"]].to_numpy() * [1, -1]
    assert reference.objectives.tolist() == expected.tolist()
    (final,) = read_points(out / "final/nsga2_my_farm_S1_P2.result").entries
    stored = Store(ours).read_run(RunId("my_farm", "nsga2", 2, 1)).final
    assert final.variables.tolist() == stored.decisions.tolist()
    assert version == "v2" or final.constraints.tolist() == stored.constraints.tolist()
    scores = read_metrics(out / "metrics/nsga2_my_farm_S1_P2.metrics")
    own = original.metrics.query("sample == 2")[scores.columns]
    assert scores.to_numpy().tolist() == own.to_numpy().tolist()
    with pytest.raises(InputError, match="is in use"):
        export(ours, out, version)


def test_labels_stay_harmless_in_exported_names(files, tmp_path):
    import_runs([files], tmp_path / "out", replace(TOY, algorithm="../a b", problem="x/\ny"))
    before = set(contents(tmp_path))
    written = export(tmp_path / "out", tmp_path / "deep/files", "v5", jobs=1)
    new = [path for path in set(contents(tmp_path)) - before if path.parts[0] != "out"]
    assert len(new) == written == len(contents(tmp_path / "deep/files"))
    assert import_runs([tmp_path / "deep/files"], tmp_path / "again", TOY).grid == (400, 100)
