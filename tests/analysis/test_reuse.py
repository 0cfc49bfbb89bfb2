"""A report keeps what has not changed, and nothing else; and it draws alike on any core."""

import functools
import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic
from PIL import Image

from moeadiag.analysis import digests
from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.digests import digest
from moeadiag.analysis.evidence import Paths
from moeadiag.analysis.figures.look import Look
from moeadiag.analysis.figures.named import Drawn
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report import outputs, page, write_report
from moeadiag.analysis.report.catalogue import KINDS, Options

PROBLEM = synthetic.problem(samples=0, snapshots=2, points=6)
STUDY = synthetic.study(PROBLEM)
BOTH = ["brushed", "runtime"]


@pytest.fixture
def drawn(monkeypatch):
    """The names of the drawings made. Each is a pixel that depends on all that it was given."""

    def for_page(self, table, look):
        names.append(self.function)
        pixels = Image.frombytes("L", (64, 1), digest(table, look).encode())
        pixels.save(file := io.BytesIO(), "png")
        return file.getvalue()

    names = []
    monkeypatch.setattr(Drawn, "for_page", for_page)
    monkeypatch.setattr(page, "KINDS", {name: KINDS[name] for name in ("runtime", "parallel")})
    monkeypatch.setattr(page, "get_plotlyjs", str)
    return names


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def changed(**changes):
    return synthetic.study(replace(PROBLEM, **changes))


def test_nothing_is_made_again_from_equal_evidence(tmp_path, drawn, monkeypatch):
    before = write_report(STUDY, tmp_path).stat().st_mtime_ns
    monkeypatch.delattr(page, "page_of")
    equal = synthetic.study(synthetic.problem(samples=0, snapshots=2, points=6))
    assert write_report(equal, tmp_path).stat().st_mtime_ns == before
    assert drawn == BOTH


@pytest.mark.parametrize(
    ("study", "again"),
    [
        (changed(requirement="f1 > 7"), ["brushed"]),
        (synthetic.study(synthetic.with_metrics(PROBLEM, PROBLEM.metrics[2:])), ["runtime"]),
        (changed(objectives=tuple(replace(o, unit="t") for o in PROBLEM.objectives)), BOTH),
        (changed(paths=Paths("moved", None, "moved/recommended.toml")), []),
        (changed(reevaluation=synthetic.with_every_check(PROBLEM).reevaluation), []),
        (replace(STUDY, alarms=("Points differ.",)), []),
    ],
)
def test_a_change_gives_what_a_first_report_would(tmp_path, drawn, study, again):
    first = write_report(STUDY, tmp_path / "used").read_text()
    drawn.clear()
    assert write_report(study, tmp_path / "used").read_text() != first
    assert drawn == again
    write_report(study, tmp_path / "new")
    assert contents(tmp_path / "used") == contents(tmp_path / "new")


@pytest.mark.parametrize("harm", [os.remove, lambda path: os.truncate(path, 30)])
@pytest.mark.parametrize(
    "name",
    ["report.html", "figures/basin_runtime.png", "tables/basin_runs.tex", "tables/.report-stamps"],
)
def test_a_lost_or_damaged_file_comes_back(tmp_path, drawn, name, harm):
    write_report(STUDY, tmp_path)
    whole = contents(tmp_path)
    harm(tmp_path / name)
    write_report(STUDY, tmp_path)
    assert contents(tmp_path) == whole


def test_other_code_draws_everything_again(tmp_path, drawn, monkeypatch):
    write_report(STUDY, tmp_path)
    monkeypatch.setattr(digests, "__version__", "99")
    monkeypatch.setattr(outputs, "CODE", digest(*digests._code()))
    write_report(STUDY, tmp_path)
    assert drawn == BOTH * 2


def test_digests_tell_apart_what_looks_alike():
    table = pd.DataFrame({"a": ["x", "y"]})
    values = [
        *(1, 1.0, True, "1", None, [1], [[1]], ["a", "b"], ["ab"], {"a": "b"}),
        *(np.zeros((2, 3)), np.zeros((3, 2)), np.array([1], object), np.array([True], object)),
        *(table, table[::-1], table.add_prefix("b"), table.set_axis([1, 2])),
        *(table.astype(pd.CategoricalDtype(order)) for order in (["x", "y"], ["y", "x"])),
    ]
    assert len(set(map(digest, values))) == len(values)


def painting(kind):
    table = KINDS[kind].table(Outcomes(PROBLEM), Options())
    return functools.partial(KINDS[kind].draw.for_page, table, Look.of(STUDY, "basin"))


def test_threads_and_a_users_settings_change_no_figure():
    paint, before = painting("contributions"), dict(mpl.rcParams)
    with mpl.rc_context({"axes.xmargin": 0.4, "font.style": "italic"}):
        expected = paint()
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(lambda _: paint(), range(2))) == [expected] * 2
    assert dict(mpl.rcParams) == before


@pytest.mark.extended
def test_a_helper_draws_the_same_and_its_death_loses_nothing():
    paint = painting("scores")
    with Painters(2) as painters:
        painters.start_ahead()
        ((helper, _),) = painters._helpers
        picture, pid = painters.submit(paint), painters.submit(os.getpid)
        assert (picture(), pid()) == (paint(), helper.pid)
        helper.kill()
        first, second = painters.submit(os.getpid), painters.submit(os.getpid)
        assert first() == os.getpid()
        painters.finish()
        assert second() == os.getpid()


@pytest.mark.parametrize(("jobs", "python"), [(1, sys.executable), (4, "/no/such/python")])
def test_without_helpers_the_caller_draws(monkeypatch, jobs, python):
    monkeypatch.setattr(sys, "executable", python)
    with Painters(jobs) as painters:
        results = [painters.submit(os.getpid) for _ in range(20)]
        assert not painters._helpers
        painters.finish()
    assert {result() for result in results} == {os.getpid()}


@pytest.mark.extended
def test_a_caller_that_has_not_loaded_matplotlib_leaves_a_last_figure_to_a_ready_helper():
    script = """
import functools, os, sys, time
from moeadiag.analysis.figures import painters as module
module._SECONDS_TO_LOAD = 60
with module.Painters(2) as painters:
    painters.start_ahead()
    helper = painters.submit(os.getpid)()
    painters.submit(functools.partial(time.sleep, 0.2))
    last = painters.submit(os.getpid)
    painters.finish()
    assert last() == helper and "matplotlib" not in sys.modules
    painters.submit(functools.partial(os._exit, 1))
    last = painters.submit(os.getpid)
    painters.finish()
    assert last() == os.getpid()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=50)
