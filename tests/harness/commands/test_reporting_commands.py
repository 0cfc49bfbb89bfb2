"""`report`, `plot` and the plotting example, on a small real study."""

import runpy
import sys
from pathlib import Path

import pytest

import moeadiag
from moeadiag.commands import plot, report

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
