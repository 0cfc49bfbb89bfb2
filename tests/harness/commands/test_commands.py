"""The commands that no other test drives."""

import io

import numpy as np
import pandas as pd
import pytest
from studies import command, sweep, write_study

import moeadiag
from moeadiag import cli
from moeadiag.algorithms.registry import ALGORITHMS
from moeadiag.problems.registry import BUILT_IN


@pytest.fixture
def printed(capsys):
    def call(*words):
        cli.application(words[0])(list(map(str, words)), standalone_mode=False)
        return capsys.readouterr().out

    return call


def test_list_shows_the_catalogue(printed):
    assert set(BUILT_IN) <= set(printed("list", "problems").split())
    assert set(ALGORITHMS) <= set(printed("list", "algorithms").split())
    assert "3 to 20" in printed("list", "algorithms", "rvea", "--problem", "dtlz2")
    assert "$M/year" in printed("list", "problems", "sfpuc")


def test_solve_prints_the_front_that_python_gives(printed):
    words = (
        "solve zdt2 nsga2 --evaluations 300 --seed 4 --option n_var=3 --parameter sbx_swap=false"
    )
    table = pd.read_csv(io.StringIO(printed(*words.split())), dtype=str).astype(float)
    front = moeadiag.solve(
        moeadiag.get_problem("zdt2", n_var=3), "nsga2", 300, seed=4, sbx_swap=False
    )
    assert table.columns.tolist() == ["f1", "f2", "x0", "x1", "x2"]
    np.testing.assert_array_equal(table, np.hstack([front.objectives, front.decisions]))


def test_trace_follows_a_row_of_solves_table(printed, tmp_path):
    one_trace, front = ("sfpuc", "--option", "traces=1"), tmp_path / "front.csv"
    printed("solve", *one_trace, "nsga2", "--evaluations", 200, "--out", front)
    printed("trace", *one_trace, "--decisions", front, "--row", 2, "--out", tmp_path)
    worst_year = pd.read_csv(tmp_path / "trace.csv").adjusted_revenue.min()
    assert worst_year == pytest.approx(pd.read_csv(front).min_revenue[1], abs=1e-9)


def test_analyze_writes_the_tables(printed, tmp_path):
    results = sweep(write_study(tmp_path), tmp_path / "out")
    assert "5 of 5 runs" in printed("analyze", results.folder)
    pd.testing.assert_frame_equal(
        pd.read_csv(results.folder / "analysis/metrics.csv"), results.metrics
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("status nowhere", "holds no results"),
        ("run absent.toml", "absent.toml"),
        ("sweep study.toml --shard 3/2", "I from 1 to N"),
        ("sweep study.toml --jobs 0", "jobs must be"),
        ("list algoritms", "Did you mean 'algorithms'"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(tmp_path, words, message):
    write_study(tmp_path)
    done = command(*words.split(), cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
