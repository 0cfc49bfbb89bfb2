"""`moeadiag reproduce`, and the tables behind its figures."""

import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import moeadiag
from moeadiag.analysis.figures.pixels import quick_png
from moeadiag.analysis.papers import bilevel, grand_coulee
from moeadiag.analysis.papers.flexibility import flexibility_table
from moeadiag.commands.reproduce import command as reproduce


def test_the_lower_columbia_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    reproduce("lower-columbia")
    folder = tmp_path / "results" / "reproduce" / "lower-columbia"
    printed = capsys.readouterr().out
    assert all(path.name in printed for path in folder.iterdir())
    assert "14,372,000  11,235,817" in printed
    joint = pd.read_csv(folder / "table-4.csv").query("limit == 'joint'")
    assert joint["paper"].tolist() == [0.0622, 0.1259]
    np.testing.assert_allclose(joint["ours"], [0.0528, 0.1888], atol=0.0017)
    with Image.open(folder / "storage.png") as picture:
        assert picture.width > 1000


def test_the_bilevel_tables():
    result = bilevel.reproduce(penalties=())
    totals = result.tables["table-4"].set_index("model")
    np.testing.assert_allclose(
        totals.loc[["two-stage", "without option", "single level"], "net_revenue_usd"],
        [1_548_510, 1_542_690, -1_054_190],
        rtol=5e-4,
    )
    gains = result.tables["single-reservoir"]["gain_percent"]
    assert (len(gains), gains.mean()) == (27, pytest.approx(6.4, abs=0.05))
    assert set(result.figures) == {"sales", "schedules", "single-reservoir", "inputs"}


def test_the_whole_grand_coulee_study_at_a_small_budget(monkeypatch):
    monkeypatch.setattr(grand_coulee, "MONTE_CARLO_DRAWS", 1_000)

    def search(problem, evaluations):
        return moeadiag.solve(problem, "nsga2", evaluations // 10, population_size=20).decisions

    result = grand_coulee.reproduce("grand-coulee", search)
    ours = {finding.quantity: finding.ours for finding in result.findings}
    assert ours["Two days: revenue at deviation 0.05 (calibrated)"] == pytest.approx(
        2.4015, abs=1e-3
    )
    assert ours["Two days, σ = (50, 10): expected revenue"] == pytest.approx(2.16, abs=0.005)
    assert np.isfinite(list(ours.values())).all()
    assert len(result.figures) == 11
    drawn = Image.open(io.BytesIO(quick_png(result.figures["grand-coulee-flexible-ranges"], 50)))
    assert len(drawn.getcolors(100_000)) > 50


def test_the_ranges_of_the_figure_are_the_solutions_own():
    problem = moeadiag.get_problem("zdt1-flexible")
    table = flexibility_table(problem, np.array([[0.8, 0.1, 0.2, 0.3]]), np.random.default_rng(1))
    series = dict(iter(table.groupby("series")))
    assert series["low"][["x0", "x1"]].to_numpy().tolist() == [[0.2, 0.1]]
    assert series["high"][["x0", "x1"]].to_numpy().tolist() == [[0.8, 0.3]]
    assert series["expected"]["f1"].item() == pytest.approx(0.5)
    assert series["draw"]["f1"].between(0.2, 0.8).all()
    assert series["deterministic"]["f2"].max() == 1


@pytest.mark.parametrize(
    ("name", "out", "message"),
    [
        ("bi-level", "new", "Did you mean 'bilevel'"),
        ("sfpuc", "new", "moeadiag run studies/"),
        ("bilevel", "file/inside", "Give --out a folder"),
    ],
)
def test_mistakes_are_refused_before_any_work(tmp_path, name, out, message):
    (tmp_path / "file").touch()
    with pytest.raises(moeadiag.InputError, match=message):
        reproduce(name, tmp_path / out)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
