"""The whole report, on ordinary and awkward results."""

import base64
import html
import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic
from PIL import Image

from moeadiag.analysis.evidence import AlgorithmDesign
from moeadiag.analysis.report import page, write_report
from moeadiag.analysis.report.catalogue import KINDS
from moeadiag.analysis.report.latex import escape

pytestmark = pytest.mark.filterwarnings("error")


def prose(path):
    """What a reader sees, without the scripts."""
    body = path.read_text().partition("<main>")[2].partition("</main>")[0]
    return html.unescape(re.sub(r"\s+", " ", re.sub(r"<[^>]*>", " ", body)))


def report_text(folder, *problems):
    text = prose(write_report(synthetic.study(*problems), folder))
    assert not re.search(r"\b(nan|inf|None)\b", text)
    return text


def test_a_full_report_and_then_one_with_less(tmp_path):
    problem = synthetic.with_every_check(synthetic.problem({"adaptive": 0.95, "rvea": 0.7}))
    path = write_report(synthetic.study(problem, notes=("One file was cut short.",)), tmp_path)
    text, markup = prose(path), path.read_text().partition("</main>")[0]
    assert text.index("Use adaptive") < text.index("What to distrust") < text.index("Contents")
    assert "The early snapshots of rvea are not short runs" in text
    assert "One file was cut short." in text
    assert "evaluations = 10000" in text
    assert text.count("How to read this.") == len(KINDS)  # the explorer's, and none for a race
    for kind in KINDS.keys() - {"race"}:
        assert (tmp_path / f"figures/basin_{kind}.png").read_bytes().startswith(b"\x89PNG")
        assert len(pd.read_csv(tmp_path / f"tables/basin_{kind}.csv"))
    for link in re.findall(r'(?:href|src)="(?!data:)([^"]*)"', markup):
        assert f'id="{link[1:]}"' in markup if link[0] == "#" else (tmp_path / link).is_file()
    assert r"\toprule" in (tmp_path / "tables/basin_summary.tex").read_text()

    (tmp_path / "figures/mine.png").touch()
    text = report_text(tmp_path, synthetic.nothing_feasible(synthetic.problem()))
    assert "No answer: no run found a feasible solution." in text
    assert "132 runs ended with nothing feasible" in text
    assert [file.name for file in (tmp_path / "figures").iterdir()] == ["mine.png"]
    assert not (tmp_path / "tables/basin_summary.tex").exists()


def test_faults_and_imports_are_explained(tmp_path):
    base = synthetic.problem({"good": 0.95, "borg": 0.8, "lost": 0.5}, objectives=3, samples=4)
    imported = [
        synthetic.metrics_table("borg", [(0, seed)], [3000 + seed, 10_000 + seed], [0.5, 0.8])
        for seed in (1, 2, 3)
    ]
    empty = synthetic.metrics_table("borg", [(0, 4)], [10_000], [0])
    problem = synthetic.with_metrics(
        base, base.metrics.query("algorithm == 'good'"), *imported, empty
    )
    runs = problem.runs.copy()
    first = ["failed_evaluations", "first_failure", "first_failed_decisions"]
    runs.loc[0, first] = [7, "Traceback\nZeroDivisionError: <dry year>", "[0.25, 0.5, 1.0]"]
    lost = base.runs.query("algorithm == 'lost'")[:3].assign(
        status=["failed", "missing", "missing"], reason=["timed out after 5 s", None, None]
    )
    found = base.algorithm_sets["borg"]
    problem = replace(
        problem,
        runs=pd.concat([runs, lost], ignore_index=True),
        timings=problem.timings.assign(seconds=np.nan),
        algorithms={
            **base.algorithms,
            "borg": AlgorithmDesign("imported", (), pd.DataFrame({"sample": []})),
            "fussy": AlgorithmDesign("x", (), pd.DataFrame(), declined="it takes no constraints"),
        },
        algorithm_sets={
            **base.algorithm_sets,
            "borg": replace(found, decisions=found.decisions * np.nan),
        },
        epsilons_derived=True,
        normalisation=replace(base.normalisation, approximate=True),
    )
    text = report_text(tmp_path, problem)
    for words in [
        "1 of 25 runs failed (lost 1)",
        "timed out after 5 s",
        "Results are missing for 2 of 25 runs",
        "fussy declined this problem and has no runs: it takes no constraints.",
        "The model failed in 7 evaluations",
        "ZeroDivisionError: <dry year>",
        "[0.25, 0.5, 1.0]",
        "1 run ended with nothing feasible (borg 1)",
        "derived from a pilot run",
        "Hypervolume is approximate",
    ]:
        assert words in text
    summary = pd.read_csv(tmp_path / "tables/basin_summary.csv", index_col="algorithm")
    assert summary.loc["borg", "typical"] == pytest.approx(0.6)


@pytest.mark.parametrize("objectives", [1, 4, 10])
def test_one_of_everything(tmp_path, objectives):
    problem = synthetic.problem(
        {"adaptive": 0.9},
        samples=1,
        seeds=1,
        default_seeds=1,
        snapshots=1,
        points=1,
        objectives=objectives,
    )
    problem = replace(problem, normalisation=replace(problem.normalisation, widened=("f1",)))
    text = report_text(tmp_path, problem)
    assert "Only adaptive has results" in text
    assert "The reference set is a single point" in text
    assert "spans less than one epsilon in f1" in text
    assert "Not drawn: Deterioration." in text


def test_no_finished_run(tmp_path):
    base = synthetic.nothing_feasible(synthetic.problem())
    problem = replace(base, metrics=base.metrics[:0], runs=base.runs.assign(status="missing"))
    assert "No answer: no run has finished." in report_text(tmp_path, problem)


def test_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", "$x_$", "_{{ 7*7 }}%&"]
    quality = dict(zip(names, [0.95, 0.7, 0.6, 0.5], strict=True))
    problem = synthetic.problem(quality, label="../a", objectives=names[:2], samples=4)
    path = write_report(synthetic.study(problem), tmp_path / "out")
    assert "<script>alert" not in path.read_text()
    assert all(name in prose(path) for name in names)
    assert [entry.name for entry in tmp_path.iterdir()] == ["out"]
    for file in (tmp_path / "out/tables").glob("*.csv"):
        cells = pd.read_csv(file, header=None, dtype=str).stack().dropna()
        assert not cells.str.startswith("=").any()
    (summary,) = (tmp_path / "out/tables").glob("*_summary.tex")
    assert r"\$x\_\$ & " in summary.read_text()


def test_latex_escapes():
    assert escape("[a]\\b <50% ~^") == (
        r"{[}a{]}\textbackslash{}b \textless{}50\% \textasciitilde{}\textasciicircum{}"
    )


def test_a_page_too_large_is_cut_to_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "PAGE_BYTES", 5_400_000)  # Plotly alone takes 4.8 MB
    sizes = {"samples": 0, "variables": 200, "objectives": 3}
    large, small = (synthetic.problem(label=str(n), points=n, **sizes) for n in (400, 5))
    path = write_report(synthetic.study(large, small), tmp_path)
    markup = path.read_text()
    assert path.stat().st_size <= 5_400_000
    pictures = re.findall(r'src="data:image/\w+;base64,([^"]+)" width', markup)
    assert len(pictures) == len(list((tmp_path / "figures").iterdir()))
    assert all(Image.open(io.BytesIO(base64.b64decode(p))).width > 500 for p in pictures)
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', markup)[1])
    held = [[algorithm["held"] for algorithm in problem["algorithms"]] for problem in data]
    assert 0 < min(held[0]) <= max(held[0]) < 400
    assert held[1] == [5, 5]
    assert len(pd.read_csv(tmp_path / "tables/400_solutions.csv")) == 800
    assert "Mean rank 1.00 2.00" in prose(path)
