"""Real files of the MOEA Framework and Borg, and the results published with them."""

import io

import numpy as np
import pandas as pd
import pytest
from shared_data import shared_file
from typer.testing import CliRunner

import moeadiag
from moeadiag.cli import application
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.import_options import ImportOptions
from moeadiag.exchange.importing import import_runs
from moeadiag.exchange.measuring import measure
from moeadiag.exchange.merging import merge
from moeadiag.exchange.metrics_file import FRAMEWORK_INDICATORS, read_metrics
from moeadiag.exchange.parameter_files import read_description, read_samples
from moeadiag.exchange.parameter_names import FRAMEWORK_NAMES, read_parameters
from moeadiag.exchange.point_files import read_points
from moeadiag.store.folder import Store
from moeadiag.store.manifest import RunId

pytestmark = pytest.mark.filterwarnings("ignore:Imported ", "ignore:.*adaptFrequency")

LAKE_EPSILONS = [0.01, 0.01, 0.0001, 0.0001]
SIX = list(FRAMEWORK_INDICATORS.values())


def data(relative=""):
    return shared_file(f"data/moeaframework/{relative}")


def golden(name):
    return shared_file(f"goldens/moeaframework/formats/{name}")


def found(*patterns):
    paths = sorted(path for pattern in patterns for path in data().glob(pattern))
    assert paths
    return paths


def rows(path):
    return np.loadtxt(path, comments=["#", "//"], ndmin=2)


def as_set(points):
    return sorted(map(tuple, np.asarray(points).tolist()))


def test_the_thesis_sets_merge_to_its_reference():
    arguments = ["merge", *map(str, found("thesis/sets/*.set")), "--epsilons", "0.05,0.1,0.05,0.1"]
    text = CliRunner().invoke(application(arguments[0]), arguments, catch_exceptions=False).stdout
    merged = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    assert len(merged) == 2729
    assert as_set(merged) == as_set(rows(data("thesis/sets/portfolio.ref")))


@pytest.mark.parametrize(
    ("pattern", "published"),
    [
        ("raw/Borg_*_P2.data", "Borg_lake_P2.set"),
        ("raw/Borg_*_P10.data", "Borg_lake_P10.set"),
        ("raw/NSGAII_*_P5.data", "NSGAII_lake_P5.set"),
        ("raw/NSGAII_*_P10.data", "NSGAII_lake_P10.set"),
        ("sets/Borg_lake_P*.set", "Borg_lake.set"),
        ("sets/NSGAII_lake_P*.set", "NSGAII_lake.set"),
        ("sets/*_P*.set", "lake.ref"),
    ],
)
def test_the_lake_sets(pattern, published):
    merged = merge(found(f"lake/{pattern}"), epsilons=LAKE_EPSILONS)
    assert as_set(merged.table()) == as_set(rows(data(f"lake/sets/{published}")))


def test_the_lake_metrics():
    published = found("lake/metrics/*.metrics")
    raw = [data(f"lake/raw/{path.stem}.data") for path in published]
    reference = data("lake/sets/lake.ref")
    tables = measure(raw, reference, epsilons=LAKE_EPSILONS, reference_point=1, clip=True)
    assert len(tables) == 33
    for path, scores in zip(published, tables, strict=True):
        np.testing.assert_allclose(scores[SIX], rows(path), rtol=0, atol=1e-9)


def test_the_imported_lake_study_has_the_published_sets_and_a_report(tmp_path):
    done = import_runs([data("lake")], tmp_path, ImportOptions(epsilons=LAKE_EPSILONS))
    assert (done.runs, done.grid) == ({"Borg": 20, "NSGAII": 20}, (10_000, 1000))
    results = moeadiag.load(tmp_path, jobs=1)
    for label, samples in (("Borg", (2, 10)), ("NSGAII", (5, 10))):
        sets = [data(f"lake/sets/{label}_lake_P{sample}.set") for sample in samples]
        own = results.reference_set("lake", label).iloc[:, :4]
        assert as_set(own) == as_set(merge(sets, epsilons=LAKE_EPSILONS).table())
    assert "last snapshot at or before it" in results.report().read_text("utf-8")


def test_borgs_runtime_file_brings_its_operators(tmp_path):
    options = ImportOptions(Columns(variables=5), algorithm="Borg", epsilons=[0.1, 0.01, 0.001])
    import_runs([data("borg_runtime")], tmp_path, options)
    record = Store(tmp_path).read_run(RunId("problem", "Borg", 0, 1))
    assert (len(record.evaluations), record.seconds[0]) == (20, 111.797757)
    assert record.diagnostics[0]["share_spx"] == 0.609756
    assert len(next(record.history.snapshots(1))) == record.diagnostics[0]["archive_size"] == 29


def test_the_metrics_of_version_5():
    reference = data("framework_pf/Schaffer.v5.1.pf")
    (scores,) = measure([golden("v5_runtime_1.result")], reference, reference_point=1)
    published = read_metrics(golden("v5_runtime_1.metrics"))
    np.testing.assert_allclose(scores[SIX], published, rtol=0, atol=1e-12)


def test_the_constraints_and_senses_of_version_5():
    path = golden("v5_constrained.result")
    entries, written = read_points(path).entries, rows(path)
    feasible = written[(written[:, 4] <= 0.8) & (written[:, 5] >= 0)]
    assert [entry.evaluations for entry in entries] == [8, 16, 24, None]
    objectives = np.concatenate([entry.objectives for entry in entries])
    assert objectives.tolist() == (feasible[:, 2:4] * [1, -1]).tolist()


def test_every_set_and_runtime_file():
    for path in found("**/*.set", "**/*.ref", "**/*.reference", "**/*.pf", "**/*.data"):
        entries = read_points(path).entries
        values = np.concatenate([np.hstack(entry[:2]) for entry in entries])
        assert np.array_equal(values, rows(path)), path


@pytest.mark.parametrize(
    ("name", "variables", "objectives"),
    [
        ("hamilton2020/param150_borg", 2, 2),
        ("hamilton2020/param150_borg_retest", 5, 2),
        ("hamilton2020/param36_borg", 2, 2),
        ("hamilton2021/DPS_2obj_2rbf_borg", 24, 2),
        ("hamilton2021/DPS_2obj_2rbf_borg_retest", 24, 4),
    ],
)
def test_borgs_final_sets(name, variables, objectives):
    path = data(f"{name}.resultfile")
    (entry,), written = read_points(path, Columns(variables, objectives, 1)).entries, rows(path)
    assert np.array_equal(entry.objectives, written[written[:, -1] == 0, variables:-1])


@pytest.mark.parametrize("name", ["hamilton2020/param150_borg", "hamilton2021/DPS_4obj_4rbf_borg"])
def test_published_hypervolumes(name):
    path = data(f"{name}.reference")
    (scores,) = measure([path], path, reference_point=1)
    assert scores.loc[0, "hypervolume"] == pytest.approx(
        float(data(f"{name}.hypervolume").read_text()), abs=1e-12
    )


def test_every_metrics_file():
    for path in found("**/*.metrics", "**/*.average", "lake/metrics/*.txt", "**/*_Metrics.txt"):
        assert np.array_equal(read_metrics(path), rows(path)), path


def test_every_parameter_file():
    for path in found("**/*_Params.txt"):
        bounds = [each.bounds for each in read_description(path)]
        assert np.array_equal(bounds, np.loadtxt(path, usecols=(1, 2))), path
        assert {each.name for each in read_parameters(path, None)[0]} <= set(FRAMEWORK_NAMES), path
    for description, samples in [
        (data("hamilton2020/param_LHC_bounds.txt"), data("hamilton2020/param_LHC_sample.txt")),
        (golden("v5_params.txt"), golden("v5_samples.txt")),
    ]:
        read = read_samples(samples, read_description(description))
        assert np.array_equal(pd.DataFrame(read), rows(samples))
