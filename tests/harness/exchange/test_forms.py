"""The neighbours of each form: read rightly, or refused with the flag that settles them."""

import bz2
import gzip
import io
import json
import lzma
import os
import pickle
import tarfile
import zipfile
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest
import scipy.io
from file_commands import run, stored, write

from moeadiag.core.errors import InputError
from moeadiag.core.tables import text as table_text

NEW = "--out out --epsilons 0.01,0.01"
SCORE = "metrics run --reference ref"
A, B, C = "0 1", "0.5 0.5", "0.9 0.9"  # alone, their hypervolumes are 0.11, 0.36 and 0.04
WRAPPER = "//NFE,ElapsedTime,ArchiveSize\nNFE,dv0,obj0,obj1,con0\n"


@pytest.fixture(autouse=True)
def _beside_a_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(ref="0 1\n0.5 0.5\n1 0\n")


def tar(path, files):
    with tarfile.open(path, "w:gz") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))


@pytest.mark.parametrize(
    ("text", "flags", "runs", "hypervolumes"),
    [
        (f"{A}\n{B}\n\n \n{C}\n\n", "", 2, [0.41, 0.04]),
        (f"# run 1\n{A}\n# run 2\n{B}\n{C}\n", "", 2, [0.11, 0.36]),
        (f"{A}\n\n{B}\n", "--parts one", 1, [0.41]),
        (f"# gen 1\n{C}\n# gen 2\n{B}\n", "--parts snapshots", 1, [0.04, 0.36]),
        (f"% notes\n{A}\n{B}\n% end\n", "", 1, [0.41]),
        (f"a b\n{A}\n\n{B}\n", "", 1, [0.41]),
        (f"a b\n[m] [s]\n{A}\na b\n[m] [s]\n{B}\n", "", 2, [0.11, 0.36]),
        (f"NFE a b\n5 {A}\n5 {C}\nNFE a b\n9 {B}\n", "", 1, [0.13, 0.36]),
        (f"NFE a b\n10 {C}\n20 {B}\n11 {C}\n21 {A}\n", "", 2, [0.04, 0.36, 0.04, 0.11]),
        (f"evals a b\n1 {A}\n4 {B}\n1 {C}\n9 {A}\n", "", 2, [0.11, 0.41, 0.04, 0.13]),
        (f"NFE a b\n3 {A}\n4 {B}\n9 {C}\n", "--log", 1, [0.11, 0.41, 0.41]),
        (f"NFE a b\n3 {A}\n4 {B}\n9 {C}\n", "--no-log", 1, [0.11, 0.36, 0.04]),
        (f"a b Run_ID\n{A} x\n{C} y\n{B} x\n", "", 2, [0.41, 0.04]),
        (f"seed NFE a b\n0 5 {C}\n1 5 {A}\n0 9 {B}\n1 9 {A}\n", "", 2, [0.04, 0.36, 0.11, 0.11]),
        (f"seed a b\n1 {A}\n1.0 {B}\n2 {C}\n", "", 2, [0.41, 0.04]),
        ("run b\n0.0 1\n0.5 0.5\n", "", 1, [0.41]),
        (f"NFE a b\n1 {A}\n7 {B}\n7 {B}\n", "", 1, [0.11, 0.41]),
        ((WRAPPER + "//5,1,1,\n5,7,0,1,0\n").replace(",", ";"), "", 1, [0.11]),
        ("#\n#\n#\n", "", 1, [0, 0, 0]),
        (f"{B}\n#\n#\n", "", 1, [0.36]),
        (f"batch a b\n1 {A}\n2 {B}\n", "--runs batch", 2, [0.11, 0.36]),
        (f"a b algorithm sample seed\n{A} p 0 1\n{B} q 0 2\n", "", 1, [0.41]),
        (f"problem a b\np {A}\nq {B}\n", "--problem q", 1, [0.36]),
        (f"gen a b\n1 {C}\n1 {A}\n2 {B}\n", "--parts snapshots", 1, [0.13, 0.36]),
        (f"//NFE=1\n{C}\n#\n//NFE=2\n{B}\n#\n" * 2, "", 2, [0.04, 0.36] * 2),
        (f"# Objectives = 2\n{B}\n#\n" * 3, "", 3, [0.36] * 3),
        (f"# Objectives = 2\n#\n{C}\n#\n#\n{B}\n#\n", "", 1, [0, 0.04, 0, 0.36]),
        (f"#\n#\n{B}\n#\n", "", 1, [0, 0, 0.36]),
        (f"#\n# a note\n#\n{C}\n#\n{B}\n#\n", "", 1, [0.04, 0.36]),
        (f"//NFE=1\n7 {A} x\n7 {B} y\n#\n", "--objectives 2-3", 1, [0.41]),
        (f"7 {A} 9 0\n7 {B} 9 1\n", "--objectives 2,3 --constraints 5-5", 1, [0.11]),
        (f"x1 f1 f2 g1\n7 {A} 0\n7 {B} 1\n", "", 1, [0.11]),
        (WRAPPER + "//5,1,0\n//9,2,2\n9,7,0,1,0\n9,7,0.5,0.5,2", "", 1, [0, 0.11]),
        (WRAPPER + "//5,1,1\n5,7,0,1,0\n//9,2,2\n9,7,0.5,0.5,0\n9,7,0.", "", 1, [0.11]),
    ],
)
def test_runs_snapshots_and_columns(text, flags, runs, hypervolumes):
    write(run=text)
    said = run(f"{SCORE} {flags}")
    assert said.column() == hypervolumes
    assert f": {runs} run" in said.account


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (f"{A}\n\n{B}\n\n{C}\n", "--parts one"),
        (f"# generation 1\n{A}\n{C}\n# generation 2\n{B}\n", "--parts snapshots"),
        (f"NFE a b\n10 {A}\n30 {B}\n20 {C}\n", "--parts runs"),
        (f"NFE a b\n3 {A}\n4 {B}\n9 {C}\n", "--no-log"),
        (f"gen a b\n1 {C}\n1 {A}\n2 {B}\n", "--parts snapshots"),
        (f"problem a b\np {A}\nq {B}\n", "--problem"),
        (f"x1 f1 f2 g1\n7 {A} -1\n7 {B} 1\n", "--feasible"),
        ("% function evaluation | indicator value | target hit\n1 2 3\n", "COCO"),
        ("seed,a,b\n1,0,1\n,1,0\n2,1,1\n", "row 3 has no seed"),
        (f"run a b\n1 {A}\n2 {B}\n", "--parts runs"),
        ("a,b\n0,\n1,\n", "a number is missing"),
        ('{"F": [[0, 1]]}', "JSON, but not"),
        ("[[0, 1], [1, 0]]", "JSON, but not"),
        ('[{"objectives": [0, 1]}, {"objectives": [0]}]', "JSON, but not"),
        ('{"objectives": [0, 1]}\n{"objectives": [1, 0]}\n', "JSON Lines"),
        ("[" * 5000, "nested"),
    ],
)
def test_what_could_mean_two_things_is_refused(text, remedy):
    write(run=text)
    with pytest.raises(InputError, match=remedy):
        run(SCORE)


def test_a_column_that_looks_like_a_broken_constraint_is_not_passed_over():
    write(run=f"a b violation\n{A} 0\n{B} 2\n")
    with pytest.raises(InputError, match="--constraints violation"):
        run(f"{SCORE} --objectives a,b")
    assert run(f"{SCORE} --objectives a,b --constraints 0").column() == [0.41]


def test_borgs_runtime_file_is_asked_for_its_variables():
    write(run="//NFE=1\n//SBX=0.5\n0.1 0.2 1 1\n#\n")
    with pytest.raises(InputError, match="--variables N"):
        run("merge run")


def test_a_long_log_keeps_all_its_points():
    points = np.random.default_rng(1).random((2345, 2))
    pd.DataFrame(points, range(1, 2346), ["a", "b"]).to_csv("run", index_label="evaluations")
    table = run(SCORE).table.set_index("evaluations")["hypervolume"]
    for count in (10, 1200, 2345):
        assert table[count] == pytest.approx(moocore.hypervolume(points[:count], [1.1, 1.1]))


@pytest.mark.parametrize("form", ["csv", "v2", "v5"])
@pytest.mark.parametrize("decisions", ["", "--decisions"])
@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (
            "x,a,b,c\n7,1,-2,0\n8,2,1,0\n9,3,2,0\n9,0,9,1\n",
            "--variables 1 --constraints 1 --maximize b",
        ),
        (
            "c,b,x,a\n0,10,7,1\n0,20,8,2\n0,21,8,4\n",
            "--variables x --objectives a,b --constraints c --maximize b",
        ),
        ("7 1 10 0\n8 2 15 0\n9 3 20 0\n9 0 99 1\n", "--variables 1 --constraints 1 --maximize 2"),
        ("7 1 -9 n\n8 2 -5 n\n9 4 -1 n\n", "--variables 1 --objectives 2,3 --maximize 2"),
        ("x1,f1,f2,g1\n7,0,1,0\n8,1,0,0\n9,0,0,1\n", ""),
        (WRAPPER + "//9,2,3\n9,7,0,1,0\n9,7,1,0,0\n9,7,0,0,2\n", ""),
        (
            "# Version=5\n# NumberOfVariables=1\n# NumberOfObjectives=2\n"
            "# Objective.1.Definition=Maximize\n# Objective.2.Definition=Maximize\n"
            "7 -1 2\n8 0.5 0\n9 1 -2\n#\n",
            "",
        ),
        (
            "number,values_0,values_1,params_k,state\n0,0,1,a,COMPLETE\n1,1,3,b,COMPLETE\n",
            "--maximize 2",
        ),
    ],
)
def test_whatever_merge_writes_scores_its_own_input_at_1(text, flags, form, decisions):
    write(run=text)
    run(f"merge run {flags} --format {form} {decisions} > ref")
    said = run(f"{SCORE} {flags}")
    assert [said.column(c) for c in ("hypervolume_ratio", "igd", "gd")] == [[1], [0], [0]]


def test_a_bare_reference_may_be_natural_and_is_asked_about_where_nothing_tells():
    write(run="1 10\n2 15\n", ref="1 11\n2 17\n")
    assert "as natural values" in run(f"{SCORE} --maximize 2").account
    write(run="1 -1\n2 0.5\n", ref="1 3\n1.5 -2.5\n2 2.9\n")
    with pytest.raises(InputError, match="--reference-signs"):
        run(f"{SCORE} --maximize 2")
    assert "negated" in run(f"{SCORE} --maximize 2 --reference-signs negated").account


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs named file descriptors")
def test_a_pipe_is_read_once():
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe:
        pipe.write(f"{B}\n")
    with os.fdopen(reading):
        assert run(f"metrics /dev/fd/{reading} --reference ref").column() == [0.36]


@pytest.mark.parametrize("units", ["M$/yr,failures per year", "k$,GWh/a", "MW,-", "EUR,days"])
def test_units_are_not_taken_for_names(units):
    write(run=f"cost,risk\n{units}\n1,2\n")
    assert run("merge run").out == "cost,risk\n1.0,2.0\n"


def test_a_header_of_numbers_is_suspected():
    pd.DataFrame(np.eye(3)).to_csv("run", index=False)
    assert "pandas's header" in run("merge run").warnings


def test_with_a_frequency_every_closing_line_is_a_snapshot():
    write(a=f"#\n{B}\n#\n", b=f"{B}\n#\n#\n", c="#\n#\n")
    run(f"import a b c {NEW} --algorithm A --frequency 5")
    sizes = [[len(points) for points in each.values()] for each in stored().values()]
    assert sizes == [[0, 1], [1, 0], [0, 0]]


def test_one_objective_in_other_units_warns():
    write(run="0 900\n0.5 500\n0.9 0\n")
    assert "f2 and the reference's differ in size" in run(SCORE).warnings


def test_an_estimate_comes_with_its_error():
    np.savetxt("ref", 1 - np.eye(30))
    assert "error of up to about" in run("metrics ref --reference ref").warnings


@pytest.mark.parametrize("module", [gzip, lzma, bz2])
def test_compressed_files_are_read_within_the_limit(module, monkeypatch):
    Path("runs").mkdir()
    content = module.compress(f"//NFE=5\n{B}\n#\n".encode() + b"\n" * 5000)
    Path("runs/GA_dam_S3.data.gz").write_bytes(content)
    run(f"import runs {NEW}")
    assert stored() == {("GA", 3): {5: [[0.5, 0.5]]}}
    Path("cut").write_bytes(content[:-9])
    with pytest.raises(InputError, match="cut short"):
        run("merge cut")
    monkeypatch.setattr(table_text, "MAX_BYTES", 2000)
    with pytest.raises(InputError, match="unpacks to over"):
        run("merge runs/GA_dam_S3.data.gz")


def test_an_archive_is_read_as_a_folder_and_nothing_is_written(tmp_path, monkeypatch):
    files = {"../d/A/dam/FUN0.csv": "0,1\n", "/d/B/dam/FUN0.csv": "1,0\n", "d/notes": "x" * 5000}
    files["d/B/dam/FUN1.csv"] = ""
    tar("all.tgz", files)
    with zipfile.ZipFile("all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    for name in ("all.tgz", "all.zip"):
        assert run(f"merge {name}").rows == [[0, 1], [1, 0]]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.tgz", "all.zip", "ref"]
    run(f"import all.zip {NEW} --evaluations 9")
    assert stored() == {("A", 1): {9: [[0, 1]]}, ("B", 1): {9: [[1, 0]]}, ("B", 2): {9: []}}
    monkeypatch.setattr(table_text, "MAX_BYTES", 2000)
    for name in ("all.tgz", "all.zip"):
        with pytest.raises(InputError, match="unpacks to over"):
            run(f"merge {name}")


def test_snapshots_in_an_archive_go_by_number_and_may_be_empty():
    tar("run", {"tmp/1000.csv": "a,b\n0,1\n", "tmp/0.csv": "a,b\n", "tmp/200.csv": "a,b\n1,1\n"})
    said = run(SCORE)
    assert (said.column("evaluations"), said.column()) == ([0, 200, 1000], [0, 0.01, 0.11])


def test_numbered_files_are_seeds_or_snapshots():
    for number in (1, 2, 42):
        Path(f"{number}.csv").write_text(f"a,b\n{number},1\n")
    line = f"{NEW} --algorithm A --evaluations 1000"
    with pytest.raises(InputError, match="--parts snapshots or --parts runs"):
        run(f"import 2.csv 42.csv {line}")
    run(f"import 1.csv 2.csv {line}")
    assert list(stored()) == [("A", 1), ("A", 2)]


def test_islands_are_joined_by_their_counts():
    write(
        Borg_dam_S4_M0__runtime=f"//NFE=100\n{C}\n#\n//NFE=200\n{A}\n#\n",
        Borg_dam_S4_M1__runtime=f"//NFE=104\n{B}\n#\n",
    )
    run(f"import . {NEW} --keep-counts --evaluations 200")
    assert stored() == {("Borg", 4): {104: [[0.5, 0.5]], 200: [[0, 1], [0.5, 0.5]]}}
    said = run("metrics Borg_dam_S4_M0.runtime Borg_dam_S4_M1.runtime --reference ref")
    assert "one island of a run" in said.warnings
    write(Borg_dam_S5_M0__runtime=f"//NFE=100\n{C}\n#\n")
    assert "Is a file missing?" in run(f"import . {NEW} --keep-counts").warnings


def test_a_count_that_starts_again_is_another_seed():
    write(run=f"//NFE=10\n{C}\n#\n//NFE=20\n{B}\n#\n//NFE=10\n{C}\n#\n//NFE=20\n{A}\n#\n")
    run(f"import run {NEW}")
    assert [each[20] for each in stored().values()] == [[[0.5, 0.5]], [[0, 1]]]
    Path("run").rename("GA_dam_S1")
    with pytest.raises(InputError, match="named as one seed"):
        run("import GA_dam_S1 --out other --epsilons 1,1")


def test_lists_of_platypus_solutions_are_runs():
    runs = [
        [{"variables": [], "objectives": point, "constraints": []}] for point in ([0, 1], [1, 1])
    ]
    write(run=json.dumps([*runs, []]))
    assert run(SCORE).column() == [0.11, 0.01, 0]


@pytest.mark.parametrize(
    ("save", "form"),
    [
        (lambda file: scipy.io.savemat(file, {"F": np.eye(2)}), "MATLAB"),
        (lambda file: np.save(file, np.eye(2)), "NumPy"),
        (lambda file: np.savez(file, F=np.eye(2)), "NumPy"),
        (lambda file: pickle.dump([1], file), "pickle"),
        (lambda file: file.write(gzip.compress(pickle.dumps([1]))), "pickle"),
        (lambda file: pd.DataFrame({"a": [1]}).to_parquet(file), "Parquet"),
    ],
)
def test_other_forms_are_refused_by_name(save, form):
    with Path("run").open("wb") as file:
        save(file)
    with pytest.raises(InputError, match=f"{form}.*not read"):
        run("merge run")
