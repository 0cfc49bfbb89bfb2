"""Every later version must open these stores, whole. Never remake one: add one for a new format."""

import shutil

import numpy as np
import pandas as pd
import pytest
from shared_data import GOLDENS
from studies import run_files, sweep

import moeadiag


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(GOLDENS / "store-format-1", tmp_path / "copy")


def test_a_format_1_store_opens_whole(stored):
    results = moeadiag.load(stored / "results")
    assert (results.runs.status == "done").all()
    assert results.runs.first_failure.str.contains("dry year").all()
    for name, found in (
        ("metrics", results.metrics),
        ("reference-set", results.reference_set("pond")),
    ):
        expected = pd.read_csv(stored / f"{name}.csv")
        pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-12)

    model = moeadiag.get_problem(f"{stored}/model.py:problem")
    front = results.front("pond", "adaptive", sample=1)
    again = model.evaluate(front[["gates", "release"]])
    np.testing.assert_allclose(np.hstack(again), front[["cost", "supply", "room"]])
    evidence = results.evidence.problems["pond"]
    assert len(evidence.archive_metrics) == len(results.metrics)
    assert "share_sbx" in set(evidence.search.quantity)


def test_a_format_1_store_can_grow(stored):
    before = run_files(stored / "results")
    study = stored / "study.toml"
    study.write_text(study.read_text().replace("\nseeds = 1", "\nseeds = 2"))
    assert len(sweep(study, stored / "results").runs) == 8
    assert before.items() < run_files(stored / "results").items()


def test_a_format_1_store_resumes_to_the_runs_that_it_had(stored):
    for lost in (stored / "results").glob("runs/pond/*/sample1-seed1.parquet"):
        lost.unlink()
    results = sweep(stored / "study.toml", stored / "results")
    expected = pd.read_csv(stored / "metrics.csv")
    pd.testing.assert_frame_equal(results.metrics[expected.columns], expected, rtol=1e-12)
    assert any("moeadiag 0.1.0" in note for note in results.evidence.notes)


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(GOLDENS / "store-format-2", tmp_path / "copy")


@pytest.mark.parametrize("kind", ["sweep", "race"])
def test_a_format_2_store_opens_whole(second, kind):
    results = moeadiag.load(second / kind)
    assert (results.runs.status == "done").all()
    reference = results.reference_set("main")
    for name, found in (("metrics", results.metrics), ("reference-set", reference)):
        expected = pd.read_csv(second / f"{kind}-{name}.csv")
        pd.testing.assert_frame_equal(
            found[expected.columns], expected, rtol=1e-12, check_dtype=False
        )
    again = moeadiag.get_problem(f"{second}/model.py:problem").evaluate(reference)
    np.testing.assert_allclose(np.hstack(again), reference[["cost", "flow", "pressure"]])
    assert results.advice("main").algorithm in ("nsga2", "adaptive")


def test_a_format_2_store_resumes_and_grows(second):
    (second / "sweep/runs/main/adaptive/sample1-seed1.parquet").unlink()
    study, expected = second / "study.toml", pd.read_csv(second / "sweep-metrics.csv")
    resumed = sweep(study, second / "sweep").metrics
    pd.testing.assert_frame_equal(
        resumed[expected.columns], expected, rtol=1e-12, check_dtype=False
    )
    study.write_text(study.read_text().replace("\nseeds = 1", "\nseeds = 2"))
    assert len(sweep(study, second / "sweep").runs) == 8


def test_a_format_2_journal_replays_and_goes_on(second):
    def solve(evaluations, folder):
        with pytest.warns(RuntimeWarning, match="burst"):
            front = moeadiag.solve(second / "study.toml", "adaptive", evaluations, folder=folder)
        return front.to_frame()

    journal = second / "solve/evaluations.journal"
    before, expected = journal.read_bytes(), pd.read_csv(second / "solve-front.csv")
    pd.testing.assert_frame_equal(solve(60, journal.parent), expected, check_dtype=False)
    assert journal.read_bytes() == before
    pd.testing.assert_frame_equal(solve(90, journal.parent), solve(90, None))
