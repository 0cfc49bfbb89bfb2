"""Result, set, table and metrics files, from small texts written here."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.header import Definition
from moeadiag.exchange.metrics_file import metrics_text, read_metrics
from moeadiag.exchange.point_files import read_points
from moeadiag.exchange.result_file import entry_text
from moeadiag.exchange.study_files import read_reference
from moeadiag.problems.interface.records import Objective

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

V2 = """\
# Problem = toy
# Variables = 1
# Objectives = 2
//NFE=100
//ElapsedTime=0.5
0.1 1.0 4.0
0.2\t2.0 6.86E-4
#
#
//
#
//NFE=207
0.3 2e+05 0
#
"""
V5 = """\
# Version=5
# Problem=toy
# NumberOfVariables=1
# NumberOfObjectives=2
# NumberOfConstraints=1
# Variable.1.Definition=RealVariable(0.0,1.0)
# Objective.1.Definition=Minimize
# Objective.2.Definition=Maximize
# Constraint.1.Definition=GreaterThanOrEqual(2.0,1.0E-10)
//Elapsed\\ Time=1.5
//NFE=8
0.5 1.0 10.0 3.0
0.6 0.0 99.0 1.0
2.0 20.0 2.5
3.0 30.0
#
"""
COST_AND_YIELD = (Objective("cost"), Objective("yield", "max"))


@pytest.fixture
def write(tmp_path):
    def written(text, name="points.txt", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return written


def points(path, **columns):
    return [entry.objectives.tolist() for entry in read_points(path, Columns(**columns)).entries]


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", " \r\n"), ("utf-16", "\r\n")]
)
def test_a_2x_runtime_file(write, encoding, line_end):
    file = read_points(write(V2.replace("\n", line_end), encoding=encoding))
    first, empty, last = file.entries
    assert file.header.problem == "toy"
    assert first.objectives.tolist() == [[1, 4], [2, 0.000686]]
    assert first.variables.tolist() == [[0.1], [0.2]]
    assert (first.evaluations, first.number("elapsedtime")) == (100, 0.5)
    assert (empty.objectives.shape, empty.evaluations) == ((0, 2), None)
    assert (last.objectives.tolist(), last.evaluations) == ([[200_000, 0]], 207)


def test_a_5x_file_negates_maxima_judges_constraints_and_may_omit_columns(write):
    (entry,) = read_points(write(V5)).entries
    assert entry.objectives.tolist() == [[1, -10], [2, -20], [3, -30]]
    np.testing.assert_array_equal(entry.variables, [[0.5], [np.nan], [np.nan]])
    np.testing.assert_array_equal(entry.constraints, [[-1], [-0.5], [np.nan]])
    assert entry.number("elapsedtime") == 1.5


@pytest.mark.parametrize(
    ("kind", "numbers", "holds"),
    [
        ("Equal", (2, 1e-10), "-++--"),
        ("NotEqual", (2, 1e-10), "+--++"),
        ("LessThan", (2, 1e-10), "+----"),
        ("LessThanOrEqual", (2, 1e-10), "+++--"),
        ("GreaterThan", (2, 1e-10), "---++"),
        ("GreaterThanOrEqual", (2, 1e-10), "-++++"),
        ("Between", (2, 3, 1e-10), "-+++-"),
        ("Outside", (2, 3, 1e-10), "+---+"),
    ],
)
def test_each_kind_of_constraint(kind, numbers, holds):
    excess = Definition(kind, "", numbers).excess(np.array([1, 2, 2 + 1e-12, 3, 4]))
    assert "".join("+" if value <= 0 else "-" for value in excess) == holds


def test_wherever_a_file_is_cut_only_whole_snapshots_are_read(write):
    whole, start = points(write(V2)), V2.index("//NFE=207")
    for end in range(start + 1, len(V2) - 2):
        with pytest.warns(UserWarning, match="truncated"):
            assert points(write(V2[:end])) == whole[:2]
    with pytest.warns(UserWarning, match="truncated"):
        assert points(write(V2[: V2.index("4.0")])) == []


@pytest.mark.parametrize("text", ["1 4\n2 3", "1 4\n2 3\n#", "# a note\n\n1 4\n2 3\n\n# another\n"])
def test_a_plain_set_needs_no_closing_line(write, text):
    assert points(write(text)) == [[[1, 4], [2, 3]]]


def test_a_runtime_file_stripped_to_objectives_keeps_its_snapshots(write):
    assert points(write("1 4\n2 3\n#\n0 1\n#\n")) == [[[1, 4], [2, 3]], [[0, 1]]]


@pytest.mark.parametrize("separator", [" ", ","])
def test_borgs_wrapper_with_the_count_in_each_row_and_no_closing_lines(write, separator):
    text = "//NFE=10\n10 0.5 1 4 0\n10 0.6 0 0 2\n//NFE=20\n20 0.7 2 3 0\n".replace(" ", separator)
    found = points(write(text), variables=1, objectives=2, constraints=1)
    assert found == [[[1, 4]], [[2, 3]]]


def test_an_unknown_split_is_asked_for(write):
    path = write("//NFE=10\n0.5 1 4 0\n#\n")
    with pytest.raises(InputError, match=r"row 2: 4 value.*2 objectives.*--variables"):
        points(path, objectives=2)
    with pytest.raises(InputError, match=r"row 2: 4 value.*0 constraint"):
        points(path, variables=1, objectives=2)
    assert points(path, variables=1, objectives=2, constraints=1) == [[[1, 4]]]


def test_the_sign_of_bare_constraints_is_a_setting(write):
    path, split = write("1 4 0\n2 3 -1\n0 0 1\n"), {"objectives": 2, "constraints": 1}
    with pytest.warns(UserWarning, match="--feasible nonpositive"):
        assert points(path, **split) == [[[1, 4]]]
    assert points(path, **split, feasible="zero") == [[[1, 4]]]
    assert points(path, **split, feasible="nonpositive") == [[[1, 4], [2, 3]]]


def test_variables_that_are_not_numbers_stay_text(write):
    text = "# Variables = 4\n# Objectives = 2\n0101 2,0,1 rO0ABX== 0.5 1 4\n#\n"
    (entry,) = read_points(write(text)).entries
    assert entry.variables.tolist() == [["0101", "2,0,1", "rO0ABX==", 0.5]]


@pytest.mark.parametrize(
    "text", ["//NFE=1\n1 4\nNaN 1\n-Infinity 2\n#\n", "a,b\n1,4\nnan,1\n-inf,2\n"]
)
def test_rows_that_are_not_finite_are_left_out_with_a_warning(write, text):
    with pytest.warns(UserWarning, match=r"2 row.*first row 3"):
        assert points(write(text)) == [[[1, 4]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("//NFE=1\n1 4\n1 2 3\n#\n", r"row 3: 3 value.*other rows have 2"),
        ("//NFE=1\n1,5 4,5\n#\n", r"row 2: '1,5' is not a number"),
        (V2.replace("0.1 1.0", "0.1 0.1 1.0"), r"row 6: 4 value.*header says 1 variable"),
        (V2.replace("= 2", "= two"), "whole numbers"),
        (V5.replace("Maximize", "Greatest"), r"Objective\.2\.Definition"),
        (V5.replace("GreaterThanOrEqual", "Roughly"), "constraint Roughly"),
        ("a,b\n1,x\n2,3\n", r"row 2, column 'b'"),
        ("", "is empty"),
    ],
)
def test_damage_is_named_with_its_place(write, text, message):
    with pytest.raises(InputError, match=rf"points\.txt.*{message}"):
        read_points(write(text))


def test_tables_are_matched_by_name_in_text_and_in_workbooks(write, tmp_path):
    pd.DataFrame({"Yield": [4.5], "note": ["x"], "cost": [1.5]}).to_excel(tmp_path / "a.xlsx")
    text = write("Yield (t);note;cost\r\n4,5;x;1,5\r\n", encoding="utf-16")
    for path in (text, tmp_path / "a.xlsx"):
        assert points(path, objectives=("cost", "yield"), maximize=("yield",)) == [[[1.5, -4.5]]]


def test_a_column_of_evaluations_parts_a_table_into_snapshots(write):
    file = read_points(write(",NFE,a,b\n0,20,0,1\n1,10,1,4\n2,10,2,3\n"))
    assert file.names == ("a", "b")
    assert [(e.evaluations, len(e.objectives)) for e in file.entries] == [(10, 2), (20, 1)]


def test_a_studys_reference_is_natural_if_named_and_minimised_if_bare(write):
    named = write("yield,x,cost\n4,0,1\n3,0,2\n9,0,5\n")  # the second row is dominated
    assert read_reference(named, COST_AND_YIELD).tolist() == [[1, 4], [5, 9]]
    with pytest.warns(UserWarning, match="yield negated"):
        assert read_reference(write("1 -4\n"), COST_AND_YIELD).tolist() == [[1, 4]]
    assert read_reference(write(V5), COST_AND_YIELD).tolist() == [[1, 10], [2, 20], [3, 30]]
    with pytest.raises(InputError, match="no column 'yield'"):
        read_reference(write("cost,profit\n1,2\n"), COST_AND_YIELD)
    with pytest.raises(InputError, match="Keep only the objectives"):
        read_reference(write("1 2 3\n"), COST_AND_YIELD)


@given(st.lists(st.lists(st.floats(-1e100, 1e100), min_size=2, max_size=2), max_size=4))
def test_written_numbers_read_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "written.txt"
    path.write_text(entry_text(np.array(rows).reshape(-1, 2), {"Elapsed Time": 1e-7}))
    (entry,) = read_points(path, Columns(objectives=2)).entries
    assert (entry.objectives.tolist(), entry.number("elapsedtime")) == (rows, 1e-7)


@pytest.mark.parametrize(("version", "start"), [("v2", "#Hyper"), ("v5", "# Hyper")])
def test_metrics_files_spell_specials_as_java_does(write, version, start):
    scores = read_metrics(write("0.5 1 2 3 4 5\nNaN Infinity Infinity 0 Infinity Infinity\n"))
    assert scores.loc[0, ["gd_rss", "igd", "spacing", "epsilon"]].tolist() == [1, 2, 3, 4]
    assert math.isinf(scores.loc[1, "igd"])
    text = metrics_text(scores, version)
    assert text.startswith(start)
    assert text.endswith("\nNaN Infinity Infinity 0.0 Infinity Infinity\n")
    pd.testing.assert_frame_equal(read_metrics(write(text)), scores)
