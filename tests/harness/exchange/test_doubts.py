"""Files that look like a simpler form than they are, and once gave wrong numbers in silence."""

import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from file_commands import run, stored, write

import moeadiag
from moeadiag.core.errors import InputError

NEW = "--out out --epsilons 0.1,0.1 --evaluations 10"
SCORE = "metrics run --reference ref"
# Against the reference, a point's hypervolume is (1.1 - f1)(1.1 - f2).
TWO_RUNS = "1,0,1\n1,1,0\n2,0.5,0.5\n"


@pytest.fixture(autouse=True)
def _beside_a_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(ref="0 1\n0.5 0.5\n1 0\n")


def test_a_runtime_file_stops_where_its_first_columns_seem_to_be_variables():
    write(run="//NFE=100\n0.1 0.1 9 9\n#\n//NFE=200\n0.7 0.8 1 1\n#\n")
    with pytest.raises(InputError, match="--variables N"):
        run("merge run")
    assert run("merge run --variables 2").rows == [[1, 1]]
    assert len(run("merge run --variables 0").rows) == 2


def test_a_runtime_file_of_three_objectives_still_reads():
    write(run="//NFE=100\n1 1 1\n#\n//NFE=200\n0 0 1\n0 1 0\n1 0 0\n#\n")
    assert run("merge run").rows == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]


@pytest.mark.parametrize("name", ["Run #", "run no.", "run_name", "seed_idx"])
def test_other_spellings_of_a_run_column(name):
    write(run=f"{name},f1,f2\n{TWO_RUNS}")
    assert run(SCORE).column() == [0.21, 0.36]


@pytest.mark.parametrize("name", ["trial", "set", "experiment_id"])
def test_a_column_that_may_number_runs_is_asked_about(name):
    write(run=f"{name},f1,f2\n{TWO_RUNS}")
    line = f"{SCORE} --objectives f1,f2"
    with pytest.raises(InputError, match=f"--runs {name} or --parts one"):
        run(line)
    assert run(f"{line} --runs {name}").column() == [0.21, 0.36]
    assert run(f"{line} --parts one").column() == [0.46]
    write(run=f"{name},f1,f2\n1,0,1\n2,1,0\n")
    assert run(line).column() == [0.21]


def test_the_advice_keeps_the_columns_that_already_part_runs():
    write(run="algorithm,trial,f1,f2\nA,1,0,1\nA,2,1,0\nB,1,0.5,0.5\n")
    with pytest.raises(InputError, match="--runs algorithm,trial or"):
        run(SCORE)
    assert run(f"{SCORE} --runs algorithm,trial").column() == [0.11, 0.11, 0.36]


def test_a_column_that_marks_rows_as_infeasible_is_not_passed_over_in_silence():
    write(run="f1,f2,feasible\n0,1,True\n0,0,False\n")
    assert "marks as infeasible" in run("merge run --objectives f1,f2").warnings


@pytest.mark.parametrize(
    "text",
    [
        '"cost" "risk"\n"1" 2 2\n"2" 1 1\n',
        '"cost"\t"risk"\n"1"\t2\t2\n"2"\t1\t1\n',
        "cost,risk\nk$ per year,events per year\n2,2\n1,1\n",
        "cost,risk\nmillion USD,days per year\n2,2\n1,1\n",
    ],
)
def test_row_names_and_scaled_units_leave_the_names_alone(text):
    write(run=text)
    assert run("merge run").out == "cost,risk\n1.0,1.0\n"


def test_islands_in_a_folder_for_each_seed_are_joined():
    for seed in "12":
        Path(f"runs/seed{seed}").mkdir(parents=True)
        for island, point in enumerate(["0 1", "1 0"]):
            Path(f"runs/seed{seed}/island{island}.txt").write_text(f"//NFE=100\n{point}\n#\n")
    run("import runs --algorithm Borg --out out --epsilons 0.01,0.01")
    assert stored() == {("Borg", seed): {100: [[0, 1], [1, 0]]} for seed in (1, 2)}


def test_a_header_in_a_comment_parts_runs_where_it_comes_again():
    with Path("run").open("w") as file:
        for front in ([[0, 1], [1, 0]], [[0.5, 0.5]]):
            np.savetxt(file, front, header="cost risk")
    assert run(SCORE).column() == [0.21, 0.36]


def test_summary_rows_are_no_points_and_no_runs():
    write(run=f"seed,f1,f2\n{TWO_RUNS}Total,1.5,1.5\n")
    said = run(SCORE)
    assert said.column() == [0.21, 0.36]
    assert "row 5: 'Total' is a summary" in said.warnings
    write(run="name,f1,f2\na,0,1\nb,1,0\nSum,1,1\nMean,0.5,0.5\n")
    assert run(f"{SCORE} --objectives f1,f2").column() == [0.21]
    write(run="name,f1,f2\nLow,0,1\nHigh,1,0\nAverage,0.6,0.6\n")
    assert run(f"{SCORE} --objectives f1,f2").column("points") == [3]


def test_an_index_that_counts_the_rows_is_no_objective():
    write(run="index,cost,risk\n0,2,2\n1,1,1\n", drought="index,cost\n0.5,2\n0.7,1\n")
    assert run("merge run").rows == [[1, 1]]
    write(three="index,cost,risk,loss\n0,2,2,2\n1,1,1,1\n")
    assert run("merge three --variables 1").rows == [[1, 1, 1]]
    assert run("merge drought").rows == [[0.5, 2], [0.7, 1]]


def test_metrics_joins_islands_when_told():
    write(dam_S1_M0="//NFE=100\n0 1\n#\n", dam_S1_M1="//NFE=100\n1 0\n#\n")
    write(dam_S2_M0="//NFE=100\n0.5 0.5\n#\n", dam_S2_M1="//NFE=100\n1 1\n#\n")
    line = "metrics dam_S1_M0 dam_S1_M1 dam_S2_M0 dam_S2_M1 --reference ref"
    assert "--parts one" in run(line).warnings
    assert run(f"{line} --parts one").column() == [0.21, 0.36]
    run(f"{line} --parts one --out scores")
    written = sorted(path.name for path in Path("scores").iterdir())
    assert written == ["dam_S1_M0.metrics.csv", "dam_S2_M0.metrics.csv"]
    assert "dam_S2_M0" in Path("scores", written[1]).read_text()


def test_a_blank_file_in_an_archive_is_an_empty_snapshot():
    files = {"0.csv": '""\n', "100.csv": ",x,cost,risk\n0,7,0.5,0.5\n", "200.csv": ""}
    write(**files)
    with tarfile.open("run", "w:gz") as archive:
        for name in files:
            archive.add(name)
    said = run(f"{SCORE} --objectives cost,risk")
    assert (said.column("evaluations"), said.column()) == ([0, 100, 200], [0, 0.36, 0])


@pytest.mark.parametrize("form", ["csv", "v2", "v5"])
def test_a_merged_set_with_words_and_a_symmetric_front_scores_its_input_at_1(form):
    write(run="pipe,cost,gain\ncast iron,1,-1\n//2,2,0\n,3,1\n")
    flags = "--variables pipe --objectives cost,gain --maximize gain"
    run(f"merge run {flags} --decisions --format {form} > ref")
    said = run(f"{SCORE} {flags}")
    assert (said.column(), said.column("hypervolume_ratio")) == ([0.46], [1])


def test_more_forms_are_refused_by_name():
    scipy.io.savemat("old.mat", {"front": np.eye(2)}, format="4")
    Path("run.lzma").write_bytes(lzma.compress(b"0 1\n", lzma.FORMAT_ALONE))
    zipfile.ZipFile("none.zip", "w").close()
    write(run__xml='<?xml version="1.0"?>\n<front/>\n')
    named = {"old.mat": "MATLAB 4", "run.lzma": "LZMA", "none.zip": "no file", "run.xml": "XML"}
    for file, form in named.items():
        with pytest.raises(InputError, match=form):
            run(f"merge {file}")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('// saved today\n[{"variables": [0.1], "objectives": [0.0, 1.0]}]\n', "not valid JSON"),
        ("//NFE,ArchiveSize\n//100,1\n100,0.3,0.8,0.8\n", "lacks the row NFE"),
    ],
)
def test_an_edited_file_is_refused_as_the_form_that_it_is(text, complaint):
    write(run=text)
    with pytest.raises(InputError, match=complaint):
        run("merge run")


@pytest.mark.parametrize("senses", ["min,max", "Minimize,Maximize", '"min","max"\r'])
def test_a_row_of_senses_is_neither_the_header_nor_ignored(senses):
    write(run=f"cost,power\n{senses}\n1,5\n2,9\n3,4\n")
    with pytest.raises(InputError, match="--maximize"):
        run("merge run")
    assert sorted(run("merge run --maximize power").rows) == [[1, 5], [2, 9]]


def test_negated_columns_of_a_table_are_read_alike_by_every_import():
    write(a="cost,power\n1,-5\n2,-9\n", b="cost,power\n1,-6\n")
    for name in "ab":
        run(f"import {name} --algorithm {name} {NEW} --negated power")
    results = moeadiag.load("out")
    assert [results.front("problem", name).power.tolist() for name in "ab"] == [[5, 9], [6]]


def test_the_senses_that_platypus_states_are_not_overruled_by_the_stores():
    problem = {"nvars": 0, "nobjs": 2, "nconstrs": 0, "constraints": []}
    result = [{"variables": [], "objectives": [1, -6], "constraints": []}]
    saved = {"problem": problem | {"directions": ["MINIMIZE"] * 2}, "result": result}
    write(a="cost,power\n1,5\n2,9\n", b=json.dumps(saved))
    run(f"import a --algorithm a {NEW} --maximize power")
    run("import b --algorithm b --out out --evaluations 10")
    assert moeadiag.load("out").front("problem", "b").power.tolist() == [6]


def test_constraints_are_judged_alike_by_every_import():
    write(a="cost,risk,g\n0,1,-1\n1,0,0\n")
    for name in "ab":
        flags = f"--algorithm {name} {NEW} --constraints g"
        assert "--feasible nonpositive" in run(f"import a {flags}").warnings
    assert [len(moeadiag.load("out").front("problem", name)) for name in "ab"] == [1, 1]


def test_a_later_table_keeps_the_rule_that_negative_values_hold():
    write(a="cost,risk,g\n0,1,-1\n1,0,0\n")
    run(f"import a --algorithm a {NEW} --constraints g --feasible nonpositive")
    run(f"import a --algorithm b {NEW}")
    assert len(moeadiag.load("out").front("problem", "b")) == 2


def test_borgs_islands_in_an_archive_must_count_their_variables_too():
    rows = "//NFE=100\n//ElapsedTime=1\n//SBX=0.5\n//Improvements=1\n//Restarts=0\n"
    rows += "//PopulationSize=9\n//ArchiveSize=1\n//MutationIndex=0\n0.1 0.2 3 4\n#\n"
    write(a_S1_M0__runtime=rows, a_S1_M1__runtime=rows)
    with tarfile.open("islands.tar", "w") as archive:
        for island in "01":
            archive.add(f"a_S1_M{island}.runtime")
    with pytest.raises(InputError, match="--variables N"):
        run("merge islands.tar")
    assert run("merge islands.tar --variables 2").rows == [[3, 4]]
