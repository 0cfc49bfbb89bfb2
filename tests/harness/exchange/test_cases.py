"""Small files of each form that was once misread. Hypervolumes are sums of boxes up to 1.1."""

import shutil

import pytest
from file_commands import run, stored
from shared_data import GOLDENS

import moeadiag
from moeadiag.core.errors import InputError

NEW = "--out out --epsilons 0.01,0.01"
FRONT = [[0, 1], [0.5, 0.5]]


@pytest.fixture(autouse=True)
def _in_the_folder_of_the_same_name(request, tmp_path, monkeypatch):
    name = request.node.originalname.removeprefix("test_").replace("_", "-")
    monkeypatch.chdir(shutil.copytree(GOLDENS / "files" / name, tmp_path / name))


def test_archive_tar(tmp_path):
    before = sorted(tmp_path.rglob("*"))
    assert run("merge seed1.tar.gz --objectives cost,risk").rows == FRONT
    assert sorted(tmp_path.rglob("*")) == before
    flags = "--algorithm A --epsilons 0.01,0.01 --objectives cost,risk"
    run(f"import unpacked/100.csv unpacked/200.csv {flags} --out out --evaluations 200")
    run(f"import seed1.tar.gz {flags} --out packed")
    assert stored() == stored("packed") == {("A", 1): {100: [[0.8, 0.8]], 200: FRONT}}


def test_blames_reference():
    with pytest.raises(InputError, match=r"^run\.runtime has 4 values.*reference has 2 objectives"):
        run("metrics run.runtime --reference ref.txt --variables 1")


def test_blank_line_runs():
    said = run("metrics runs.dat --reference ref.txt")
    assert (said.column(), said.column("run")) == ([0.16, 0.385, 0.16], [1, 2, 3])
    assert "3 runs" in said.account
    assert run("metrics runs.dat --reference ref.txt --parts one").column() == [0.5175]
    run(f"import runs.dat {NEW} --evaluations 100 --entry-per-sample")
    assert list(stored()) == [("runs", 1), ("runs", 2), ("runs", 3)]


def test_borg_python_default():
    for flags in ("--variables 1", "--objectives obj0,obj1", ""):
        said = run(f"metrics run.csv --reference ref.txt {flags}")
        assert (said.column("evaluations"), said.column()) == ([100, 200], [0.09, 0.41])
    assert run("merge run.csv --epsilons 0.01,0.01 --objectives obj0,obj1").rows == FRONT
    run(f"import run.csv {NEW} --variables 1")
    assert stored() == {("run", 1): {100: [[0.8, 0.8]], 200: FRONT}}


def test_empty_snapshots():
    assert run("metrics run.obj --reference ref.txt").column() == [0, 0, 0.09, 0.36]
    assert run("metrics run.obj --reference ref.txt --rules v2").column() == [0.04, 0.25]
    run(f"import run.obj {NEW} --frequency 100")
    assert stored() == {("run", 1): {100: [], 200: [], 300: [[0.8, 0.8]], 400: [[0.5, 0.5]]}}


def test_failed_trial():
    said = run("merge trials.csv --objectives values_0,values_1")
    assert said.rows == run("merge trials.csv").rows == [[0.2, 0.8], [0.7, 0.3]]
    assert "first row 3" in said.warnings


def test_gray_integers():
    table = run("merge run.txt --decisions").table
    assert list(table) == ["cost", "énergie", "turbines", "head"]
    assert table["turbines"].tolist() == [1, 2, 4, 7, 11, 12]


def test_hidden_scale():
    said = run("metrics line.txt --reference line.txt --reference-point 1")
    assert said.column() == [0.25]
    assert "(f1 0 to 0.5, f2 0 to 0.5); reference point 1 in each" in said.account


def test_jmetal_folder():
    run(f"import data {NEW} --evaluations 100")
    seeds = {1: [[0, 1], [1, 0]], 2: [[0.1, 1], [1, 0.1]]}
    assert stored() == {(label, seed): {100: seeds[seed]} for label in "AB" for seed in seeds}


def test_json_result():
    assert run("merge result.json").rows == run("merge indented.json").rows == FRONT
    run(f"import result.json {NEW} --evaluations 100")
    assert stored() == {("result", 1): {100: FRONT}}


def test_max_csv_v2_reference():
    run("merge run.csv --maximize power --format v2 > ref.txt")
    said = run("metrics run.csv --reference ref.txt --objectives cost,risk,power --maximize power")
    assert [said.column(c) for c in ("hypervolume", "hypervolume_ratio", "igd")] == [
        [0.306],
        [1],
        [0],
    ]
    assert "holds power negated" in said.account


def test_merge_variables_as_objectives():
    with pytest.raises(InputError, match="--variables N"):
        run("merge run.runtime")
    said = run("merge run.runtime --variables 2")
    assert (said.rows, said.warnings) == ([[1, 1]], "")


def test_multi_master():
    run(f"import runtime {NEW} --variables 1 --algorithm Borg")
    results = moeadiag.load("out", jobs=1)
    final = results.metrics.query("evaluations == 200")
    assert final[["seed", "hypervolume_ratio"]].to_numpy().tolist() == [[1, 1], [2, 1]]
    assert final["hypervolume"].tolist() == pytest.approx([0.21, 0.21])
    assert any("islands" in note for note in results.evidence.notes)


def test_named_constraint_reference():
    said = run("metrics run.csv --reference ref.csv --objectives cost,risk --constraints excess")
    assert [said.column(c) for c in ("points", "hypervolume", "hypervolume_ratio")] == [
        [2],
        [0.21],
        [1],
    ]
    said = run("metrics run.csv --reference ref.csv")
    assert "passed over excess" in said.account
    assert "dominates the whole reference" in said.warnings


def test_objective_limit():
    for line in ("metrics wide.txt --reference wide.txt", "merge wide.txt"):
        with pytest.raises(InputError, match="40 objectives are over the limit of 30"):
            run(line)


def test_percent_comments():
    said = run("merge archive.adat --variables 1 --objectives 2")
    assert said.rows == FRONT
    assert "several COCO instances" in said.warnings


def test_repeated_header_log():
    said = run("metrics log.dat --reference ref.txt")
    assert said.column() == [0.11, 0.41, 0.41, 0.11, 0.17, 0.17]
    run(f"import log.dat {NEW}")
    assert [each[3] for each in stored().values()] == [FRONT, [[0.8, 0.8], [1, 0]]]


def test_run_column():
    assert run("metrics all.csv --reference ref.csv").column() == [0.11, 0.36, 0.11, 0.04]
    run(f"import all.csv {NEW} --objectives cost,risk --evaluations 100")
    assert {name: each[100] for name, each in stored().items()} == {
        ("A", 1): [[0, 1]],
        ("A", 2): [[0.5, 0.5]],
        ("B", 1): [[1, 0]],
        ("B", 2): [[0.9, 0.9]],
    }


def test_trailing_column():
    with pytest.raises(InputError, match="--objectives 2,3"):
        run("merge sorted.txt --variables 1 --objectives 2")
    assert run("merge sorted.txt --objectives 2,3").rows == FRONT


def test_units_row():
    for line in ("merge front.csv --objectives cost,risk", "merge plain.csv --objectives 2"):
        assert run(line).out == "cost,risk\n900.25,0.75\n1200.5,0.25\n"


def test_v5_max_own_reference():
    for name, hypervolume in (("three.txt", 0.306), ("run.txt", 0.46)):
        run(f"merge {name} > ref.csv")
        said = run(f"metrics {name} --reference ref.csv")
        scores = [said.column(c) for c in ("hypervolume", "hypervolume_ratio", "igd", "gd")]
        assert (scores, said.warnings) == ([[hypervolume], [1], [0], [0]], "")


def test_wrong_units():
    small, big = (run(f"metrics run.txt --reference {name}.txt") for name in ("small", "big"))
    assert (small.column(), big.column("hypervolume_ratio")) == ([0], [2.630433152])
    assert "beyond the reference point" in small.warnings
    assert "dominates the whole reference" in big.warnings
    assert not run("metrics run.txt --reference run.txt").warnings
