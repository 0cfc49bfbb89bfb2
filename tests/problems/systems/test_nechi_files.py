"""Nechí on a user's files: here the synthetic series, written out as if it had been measured."""

import numpy as np
import pandas as pd
import pytest
from shared_data import GOLDENS

from moeadiag.core.errors import InputError
from moeadiag.problems.systems.nechi import Nechi
from moeadiag.problems.systems.nechi.synthetic import synthetic_series

GOLDEN = pd.read_csv(GOLDENS / "nechi" / "objectives.csv", index_col="name").loc["S"]
SELECTED = GOLDEN.iloc[:12].to_numpy()
SITES = ["Desviaciones", "Tenche", "Guadalupe", "Concepción", "Grande", "Porce II", "Porce III"]
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]

DECADE = pd.DataFrame(synthetic_series(0)[0], columns=SITES)
DECADE.insert(0, "date", pd.date_range("2002-01-01", "2011-12-31"))
YEAR = DECADE.iloc[:365]
MONTHS = pd.date_range("2001-11-01", periods=120, freq="MS")
ONI = pd.DataFrame({"year": MONTHS.year, "month": MONTHS.month, "oni": synthetic_series(0)[1]})


@pytest.fixture
def build(tmp_path):
    def from_tables(inflows=YEAR, oni=ONI, csv=None, **options):
        inflows.to_csv(tmp_path / "inflows.csv", index=False, **(csv or {}))
        oni.to_csv(tmp_path / "oni.csv", index=False, **(csv or {}))
        return Nechi(data=tmp_path / "inflows.csv", oni=tmp_path / "oni.csv", **options)

    return from_tables


def score(problem):
    return problem.evaluate(SELECTED).objectives[0].tolist()


def with_cell(table, row, column, value):
    changed = table.copy()
    changed.loc[row, column] = value
    return changed


def test_the_synthetic_series_in_files_gives_the_golden_values(build):
    problem = build(DECADE)
    assert score(problem) == pytest.approx(GOLDEN.filter(like="default_").tolist(), abs=1e-4)
    assert [path.name for path in problem.data_files] == ["inflows.csv", "oni.csv"]
    assert problem.reevaluation() is None


@pytest.mark.parametrize(
    "changes",
    [
        {"csv": {"sep": ";", "decimal": ",", "encoding": "cp1252", "date_format": "%d/%m/%Y"}},
        {"csv": {"sep": "\t", "encoding": "utf-16", "date_format": "%m/%d/%y"}},
        {"inflows": YEAR.iloc[::-1, ::-1]},
        {"inflows": YEAR.rename(columns=lambda name: name if name == "date" else f"IN_{name}")},
        {
            "inflows": YEAR.assign(year=2002, month=YEAR.date.dt.month, day=YEAR.date.dt.day).iloc[
                :, 1:
            ]
        },
        {"inflows": pd.concat([YEAR, pd.DataFrame({"date": ["Mean"], "Tenche": [4.5]})])},
        {"inflows": with_cell(DECADE.iloc[:400], 390, "Tenche", np.nan)},
        {
            "inflows": with_cell(YEAR, 5, SITES[-1], np.nan).assign(
                PorceIII_modelled=YEAR[SITES[-1]]
            )
        },
        {"oni": pd.DataFrame({"date": MONTHS.strftime("%Y-%m"), "ONI": ONI.oni})},
        {"oni": pd.DataFrame({"date": MONTHS.strftime("%d/%m/%Y"), "ONI": ONI.oni})},
        {"oni": ONI.assign(month=MONTHS.month_name())},
        {
            "oni": pd.DataFrame(
                {"SEAS": np.take(SEASONS, ONI.month - 1), "YR": ONI.year, "ANOM": ONI.oni}
            )
        },
    ],
)
def test_other_layouts_give_the_same_result(build, changes):
    assert score(build(**changes)) == score(build())


@pytest.mark.parametrize("period", ["2003-2005", [2003, 2005]])
def test_a_span_of_years_and_its_reevaluation(build, period):
    problem = build(DECADE, period=period)
    trace = problem.trace(SELECTED).set_index("date")
    assert trace.index.equals(pd.date_range("2003-01-01", "2005-12-31"))
    lowest, second = trace["power_mw"].resample("MS").mean().nsmallest(2)
    assert score(problem)[1] == pytest.approx(0.2 * lowest + 0.8 * second)  # 5% of 36 is 1.8
    assert problem.reevaluation().name == "the inflows of 2006-2011"


def test_a_changed_file_is_read_again(build):
    assert score(build(YEAR.assign(Grande=YEAR.Grande / 2)))[0] < score(build())[0]


def test_water_is_conserved_when_reservoirs_run_dry(build):
    drought = YEAR.assign(**dict.fromkeys(SITES, 0.05))
    trace = build(drought, initial_storage=[1] * 5).trace(SELECTED)
    lost = trace.filter(like="evaporation").to_numpy().sum() + trace["outflow_m3s"].sum()
    assert trace.filter(like="storage").iloc[-1].tolist() == pytest.approx([0] * 5)
    assert lost == pytest.approx(5 / 0.0864 + 7 * 0.05 * 365)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inflows": YEAR.drop(index=40)}, "inflows.csv, row 42: 2002-02-10 is missing"),
        ({"inflows": YEAR.iloc[[*range(365), 3]]}, "row 367: 2002-01-04 is in row 5 too"),
        ({"inflows": with_cell(YEAR, 8, "Grande", -1)}, "row 10, column 'Grande'.* negative"),
        ({"inflows": with_cell(YEAR, 8, "Grande", np.nan)}, "row 10, column 'Grande'.* missing"),
        ({"inflows": YEAR.drop(columns="Tenche")}, "no column 'Tenche'"),
        ({"inflows": YEAR.iloc[:0]}, "no rows"),
        ({"inflows": YEAR.iloc[1:]}, "no whole year"),
        ({"inflows": YEAR.iloc[:9], "csv": {"date_format": "%d/%m/%Y"}}, "row 3.* ambiguous"),
        ({"inflows": YEAR.assign(**dict.fromkeys(SITES, 0))}, "inflows.csv: the natural flow is 0"),
        ({"period": "test"}, "covers 2002-01-01 to 2002-12-31, but the period 2012-2015"),
        ({"oni": ONI.iloc[2:]}, "oni.csv.* needs 2001-11 to 2002-10"),
        ({"oni": with_cell(ONI, 3, "oni", -99.9)}, "oni.csv, row 5.* not an index"),
        ({"oni": with_cell(ONI, 3, "month", 13)}, "oni.csv, row 5.* from 1 to 12"),
    ],
)
def test_faults_name_the_file_and_the_row(build, changes, message):
    with pytest.raises(InputError, match=message):
        build(**changes)


def test_compressed_files_give_the_same(build, tmp_path):
    YEAR.to_csv(tmp_path / "inflows.csv.gz", index=False)
    ONI.to_csv(tmp_path / "oni.csv.xz", index=False)
    packed = Nechi(data=tmp_path / "inflows.csv.gz", oni=tmp_path / "oni.csv.xz")
    assert score(packed) == score(build())
