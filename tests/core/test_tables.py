"""The table reader gives a clean file's result for an untidy one, or says what is wrong."""

import datetime
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from moeadiag.core.errors import InputError
from moeadiag.core.files import csv_text
from moeadiag.core.tables import read_table, read_text
from moeadiag.core.tables.text import MAX_BYTES

CLEAN = "date,Río flow,cost\n2024-01-31,1.5,-2\n2024-02-01,1234.25,300\n"
VALUES = [[1.5, -2], [1234.25, 300]]
DATES = ["2024-01-31", "2024-02-01"]


@pytest.fixture
def write(tmp_path):
    def to_file(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return to_file


@pytest.fixture
def workbook(tmp_path):
    def to_file(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return to_file


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(write, encoding, ending):
    assert read_text(write(CLEAN.replace("\n", ending).encode(encoding))) == CLEAN


def test_files_that_cannot_be_read(write, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for path, cause in {
        tmp_path / "absent": "does not exist",
        tmp_path: "is a folder",
        tmp_path / "huge": "over the limit",
        write(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"): "is a picture",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_text(path)


@pytest.mark.parametrize("expect", [(), ("date", "rio_flow")])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.upper(),
        CLEAN.replace("flow", "flow (m3/s)"),
        CLEAN.replace("cost\n", "cost\n,m3/s,[USD]\n"),
        CLEAN.replace("cost\n", "cost\n,-,-\n"),
        CLEAN.replace("-2\n", "-2\ndate,Río flow,cost\n"),
        CLEAN.replace("-2\n", "−2\n# a remark, with a comma\n"),
        CLEAN.replace("1234.25", '"1,234.25"'),
        "Gauge 7, upper river\nExported:,2024-03-01\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "date;Río flow;cost\n31.01.2024;1,5;-2\n01.02.2024;1.234,25;3,0E+2\n",
        "date;Río flow;cost\n31/1/24;1,5;-2\n1/2/24;1\u00a0234,25;300\n",
        "date         Río flow   cost\n2024-01-31   1.5   -2\n2024-02-01   1234.25   3D2\n",
    ],
)
def test_untidy_files_read_as_the_clean_one(write, text, expect):
    table = read_table(write(text), expect=expect)
    assert table.matrix(["rio_flow", "Cost"]).tolist() == VALUES
    assert table.dates("date").astype(str).tolist() == DATES
    assert (len(table), table.width) == (2, 3)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("# front\n1 2\n 3\t4 \n#\n", [[1, 2], [3, 4]]),
        ("1,2\n3,4", [[1, 2], [3, 4]]),
        ("10 200\n20 100\n", [[10, 200], [20, 100]]),
        ("1,5 2,5\n3 4\n", [[1.5, 2.5], [3, 4]]),
        ("1,5;2\n3;4\n", [[1.5, 2], [3, 4]]),
        ("1.234 2.345\n", [[1.234, 2.345]]),
        ("0,05\n1,5\n", [[0.05], [1.5]]),
        ("7\n", [[7]]),
        ("My best front\n1.5,2\n3,4\n", [[1.5, 2], [3, 4]]),
    ],
)
def test_tables_without_a_header(write, text, values):
    table = read_table(write(text))
    assert table.names is None
    assert table.matrix().tolist() == values


def test_a_comment_is_the_header_only_if_it_has_the_expected_names(write):
    path = write("# cost and yield\n# cost yield\n1 2\n")
    assert read_table(path).names is None
    assert read_table(path, expect=["cost", "yield"]).names == ("cost", "yield")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n1,234;1\n0,5;1\n", [1.234, 0.5]),
        ("a;b\n1,234;2,5\n", [1.234]),
        ("a;b\n1.234;2,5\n", [1234]),
        ("a;b\n1.234;2.5\n", [1.234]),
        ('a,b\n"1,234",2.5\n', [1234]),
        ('a,b\n"1,234",1\n"1,234,567",1\n', [1234, 1234567]),
        ("a\n1,5\n2,5\n", [1.5, 2.5]),
    ],
)
def test_the_rest_of_the_file_settles_a_doubtful_number(write, text, values):
    assert read_table(write(text), expect=["a"]).numbers("a").tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;2\n1,234;2\n", "row 3, column 'a': '1,234' is ambiguous"),
        ("a;b\n1.234;2\n", "row 2, column 'a': '1.234' is ambiguous"),
        ("Front\n1,5\n2,5\n", "'1,5' is ambiguous"),
        ("a,b\n\n1,x\n", "row 3, column 'b': 'x' is not a finite number"),
        ("a,b\n1,\n", "row 2, column 'b': a number is missing"),
        ("a,b\n1,1_0\n", "'1_0' is not a finite number"),
        ("a,b\n1,1e999\n", "'1e999' is not a finite number"),
        ("a,b\n#DIV/0!,1\n2,3\n", "row 2, column 'a'"),
        ("nan nan\n1 2\n", "row 1, column 1"),
        ("1,oops\n2,3\n", "row 1, column 2"),
        ("a,b\n1,2\n1,5,2\n", "row 3: 3 value"),
        ("1 2 3\n4 5\n6 7 8\n", "row 2: 2 value"),
        ('a,b\n1,2\n"3,4\n5,6\n', "row 3: a quotation mark"),
        ("\n# nothing\n", "is empty"),
    ],
)
def test_faults_name_the_file_and_the_row(write, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read_table(write(text)).matrix()
    assert "table.csv" in str(caught.value)


def test_blanks_where_allowed(write):
    table = read_table(write("a,b\n1,\n2,NA\n3,4\n5\n"))
    np.testing.assert_array_equal(table.numbers("b", allow_blank=True), [np.nan, np.nan, 4, np.nan])


def test_names(write):
    table = read_table(write("q,Q,Mean_Flow,twin,twin\n1,2,3,4,5\n"))
    assert table.matrix(["Q", "q", "mean flow", -1]).tolist() == [[2, 1, 3, 5]]
    assert not table.has("flow")
    for column, message in (("twin", "2 columns"), ("flow", "no column 'flow'"), (5, "not 6")):
        with pytest.raises(InputError, match=message):
            table.numbers(column)


def test_rows_keep_their_line_numbers(write):
    table = read_table(write('Title\n\nname,x\n"two\nlines",1\n\nlast,2\n'))
    assert table.texts("name") == ["two\nlines", "last"]
    assert [table.line(0), table.line(1), table.take([1]).line(0)] == [4, 7, 7]


def test_our_own_csv_reads_back_exactly(write):
    values = np.random.default_rng(0).lognormal(0, 20, (200, 3)) * [1, -1, 1]
    names = ("=1+1", "-cost, net", "plain")
    table = read_table(write(csv_text(pd.DataFrame(values, columns=names))))
    assert table.names == names
    np.testing.assert_array_equal(table.matrix(names), values)


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024/3/14", "20240314", "14.03.2024", "3/14/2024", "14-Mar-24", "14MAR2024", "45365"),
        *("March 14th, 2024", "Thu, 14 Mar 2024", "14 de marzo de 2024"),
        *("2024-03-14T23:00:00-05:00", "3/14/2024 12:00 AM"),
    ],
)
def test_date_spellings(write, spelling):
    table = read_table(write(f"date;x\n{spelling};1\n"))
    assert table.dates("date").tolist() == [datetime.date(2024, 3, 14)]


@pytest.mark.parametrize("layout", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d"])
def test_a_daily_series_settles_the_order_of_short_dates(write, layout):
    days = pd.date_range("2002-01-01", "2002-12-31")
    table = read_table(write("date,x\n" + "".join(f"{day:{layout}},1\n" for day in days)))
    np.testing.assert_array_equal(table.dates("date"), days.to_numpy())


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/01/2024", "01/02/2024"], "row 3.*ambiguous.*2024-02-01 or 2024-01-02"),
        (["13/01/2024", "01/14/2024"], "row 3.*another order"),
        (["2023-02-28", "2023-02-29"], "row 3.*not a date"),
    ],
)
def test_doubtful_dates_are_refused(write, dates, message):
    with pytest.raises(InputError, match=message):
        read_table(write("date,x\n" + "".join(f"{date},1\n" for date in dates))).dates("date")


def test_a_workbook_with_notes_an_offset_and_a_side_table(workbook):
    path = workbook(
        Notes=[["version", 2]],
        Flows=[
            ["Gauge 7"],
            [],
            [None, "date", "flow", None, "year", "flow"],
            [None, datetime.datetime(2024, 1, 31), 1.234, None, 2024, 9],
            [None, 45323, "2,5"],
            [None, None, None, None, 2025, 8],
        ],
    )
    table = read_table(path, expect=["date", "flow"])
    assert table.names == ("date", "flow")
    assert table.numbers("flow").tolist() == [1.234, 2.5]
    assert table.dates("date").astype(str).tolist() == DATES
    assert table.line(1) == 5
    assert read_table(path, sheet="notes").texts(1) == ["2"]
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read_table(path, sheet="Other")


def test_damaged_and_old_workbooks(write, workbook):
    with pytest.raises(InputError, match="damaged"):
        read_table(write(workbook(Flows=[[1]]).read_bytes()[:500]))
    with pytest.raises(InputError, match="old or locked"):
        read_table(write(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


def test_workers_import_neither_pandas_nor_openpyxl():
    check = "import sys, moeadiag.problems.systems.nechi\n"
    check += "print({'pandas', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def test_names_with_numbers_do_not_make_commas_decimal(tmp_path):
    path = tmp_path / "schedule.csv"
    path.write_text("Day 2,Day 1\n80,90\n60,110")
    table = read_table(path)
    assert (table.names, table.matrix().tolist()) == (("Day 2", "Day 1"), [[80, 90], [60, 110]])


@pytest.mark.parametrize(
    "columns",
    [
        {"bar": ["#4", "none", "#5"], "depth": ["a", "b", "c"]},
        {"# of gates": ["one", "two"], "kind": ["a", "b"]},
        {"pipe": ["pvc", "steel"], "pump": ["(none)", "big"]},
        {"step": ["day", "week", "hour"], "mode": ["ft", "m", "ft"]},
    ],
)
def test_no_row_of_our_own_table_passes_for_a_comment_or_for_units(write, columns):
    table = read_table(write(csv_text(pd.DataFrame(columns))), expect=list(columns))
    assert {name: list(table.texts(name)) for name in table.names} == columns
