"""`report`, `plot` and the plotting example, on a small real study."""

import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import joblib
import pytest
from studies import wait_until

import moeadiag
from moeadiag.commands import _loading_ahead, plot, report

EXAMPLE = Path(__file__).parents[3] / "examples" / "plot_results.py"
STUDY = """
problems = ["zdt1"]
algorithms = ["nsga2"]
evaluations = 2000
snapshot_every = 1000
samples = 0
default_seeds = 3
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    base = tmp_path_factory.mktemp("study")
    (base / "study.toml").write_text(STUDY)
    moeadiag.run(base / "study.toml", out=base / "results", jobs=1)
    return base / "results"


def test_report_ends_by_naming_the_page(folder, capsys):
    (folder / "report.html").unlink(missing_ok=True)
    report.command(folder)
    page = Path(capsys.readouterr().out.splitlines()[-1])
    assert page == folder / "report.html"
    assert "Only nsga2 has results" in page.read_text()


def test_a_small_report_of_scored_runs_loads_no_slow_library(folder):
    (folder / "report.html").unlink(missing_ok=True)
    words = [sys.executable, "-X", "importtime", "-m", "moeadiag", "report", folder, "--jobs", "1"]
    imports = subprocess.run(words, capture_output=True, text=True, check=True).stderr.split()
    assert "pandas" in imports
    assert not [name for name in imports if name.startswith(("numba", "scipy.stats"))]


@pytest.mark.parametrize(("jobs", "loads"), [(1, True), (2, False), (None, False)])
def test_libraries_are_loaded_ahead_only_on_a_spare_core(jobs, loads, monkeypatch):
    """A failure there is silent, so only this would notice a module that has moved."""
    loaded, interval = [], sys.getswitchinterval()
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    watching = SimpleNamespace(import_module=lambda name: loaded.append(import_module(name)))
    monkeypatch.setattr(_loading_ahead, "importlib", watching)
    with _loading_ahead.loading_ahead(jobs) as start:
        start()
        wait_until(lambda: not loads or len(loaded) == len(_loading_ahead._MODULES), seconds=60)
    sys.setswitchinterval(interval)
    assert bool(loaded) == loads


def test_plot_names_the_file_that_it_wrote(folder, capsys):
    plot.command(folder, "runtime", file_format="PDF")
    path = Path(capsys.readouterr().out.strip())
    assert path == folder / "plots" / "zdt1_runtime.pdf"
    assert path.read_bytes().startswith(b"%PDF")


def test_the_example_runs(folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(EXAMPLE), str(folder)])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert (folder / "plots" / "my-runtime.pdf").stat().st_size > 1000
    assert (folder / "plots" / "my-igd-plus.png").stat().st_size > 1000
