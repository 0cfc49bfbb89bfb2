"""The explorer, in a real Chromium on a local file."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic

from moeadiag.analysis.report import page as report_page
from moeadiag.analysis.report import write_report
from moeadiag.problems.interface.records import Variable

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
WORDS = ["steel, lined", "=pvc"]
LABELS = ["=1+1", '<script>alert("a,b")</script>']
PROBLEM = synthetic.problem(
    dict(zip(LABELS, [0.95, 0.5], strict=True)), objectives=["<b>gain</b>", "@cost"], samples=0
)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    other = replace(synthetic.problem(points=7, objectives=3, samples=0), label="other")
    choices = (Variable.choice("pipe", WORDS), Variable.choice("bore", [100, 150.5]))
    rows = np.array([[0, 100, 0.25], [1, 150.5, 0.5]] * 3 + [[np.nan] * 3])
    other = replace(
        other,
        variables=(*choices, other.variables[2]),
        algorithm_sets={n: replace(s, decisions=rows) for n, s in other.algorithm_sets.items()},
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_page, "KINDS", {})  # the static figures have tests of their own
        path = write_report(synthetic.study(PROBLEM, other), tmp_path_factory.mktemp("report"))
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page, trouble = browser.new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(("http", "ws")) and trouble.append(r.url))
        page.goto(path.as_uri())
        yield page
        browser.close()
    assert trouble == []


@pytest.fixture
def page(opened):
    opened.select_option("#explorer-problem", index=0)
    return opened


def counts(page):
    return [int(n) for n in page.locator("#explorer-counts td:nth-child(2)").all_inner_texts()]


def within(low, high):
    gains = [PROBLEM.algorithm_sets[label].objectives[:, 0] for label in LABELS]
    return [(low <= gain) & (gain <= high) for gain in gains]


def test_typed_limits_select_and_download_exact_decisions(page):
    field = page.get_by_label("<b>gain</b> at least")
    field.fill("7.5")
    field.press("Enter")
    chosen = within(7.5, 99)
    assert counts(page) == [mask.sum() for mask in chosen]
    with page.expect_download() as download:
        page.click("#explorer-download")
    table = pd.read_csv(download.value.path())
    assert list(table)[3:] == ["<b>gain</b>", "'@cost", "x1", "x2", "x3"]
    for label, cell, mask in zip(LABELS, ["'=1+1", LABELS[1]], chosen, strict=True):
        decisions = table.loc[table["algorithm"] == cell, ["x1", "x2", "x3"]].to_numpy()
        assert sorted(decisions.tolist()) == sorted(
            PROBLEM.algorithm_sets[label].decisions[mask].tolist()
        )


def test_dragging_along_an_axis_brushes_it(page):
    if page.locator("#explorer-no-webgl").is_visible():
        pytest.skip("this Chromium has no WebGL")
    assert page.locator(".axis-title").first.text_content() == "<b>gain</b> ($M/year)"
    axis = page.locator(".axis-brush .background").first
    axis.scroll_into_view_if_needed()
    box = axis.bounding_box()
    across = box["x"] + box["width"] / 2
    page.mouse.move(across, box["y"] + 0.2 * box["height"])
    page.mouse.down()
    page.mouse.move(across, box["y"] + 0.6 * box["height"], steps=3)
    page.mouse.up()
    fields = [page.get_by_label(f"<b>gain</b> at {end}") for end in ("least", "most")]
    playwright.expect(fields[0]).not_to_have_value("")
    limits = [float(field.input_value()) for field in fields]
    assert counts(page) == [mask.sum() for mask in within(*limits)]
    assert 0 < sum(counts(page)) < 80
    page.click("#explorer-reset")
    assert counts(page) == [40, 40]


def test_choices_are_downloaded_as_their_values(page):
    page.select_option("#explorer-problem", label="other")
    with page.expect_download() as download:
        page.click("#explorer-download")
    table = pd.read_csv(download.value.path())
    pairs = table.groupby("x3")[["pipe", "bore"]].first().to_numpy().tolist()
    assert pairs == [["steel, lined", 100], ["'=pvc", 150.5]]
    assert table["pipe"].isna().sum() == 2


def test_algorithms_and_problems_can_be_chosen(page):
    page.get_by_label(LABELS[1]).uncheck()
    assert counts(page) == [40, 0]
    page.select_option("#explorer-problem", label="other")
    assert counts(page) == [7, 7]
    assert page.locator("#explorer-limits tr").count() == 3


@pytest.mark.extended
def test_problems_are_folded_until_a_link_leads_there(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "KINDS", {})
    problems = [synthetic.problem(label=f"<p{n}>", samples=0, points=n + 3) for n in range(6)]
    problems[0] = synthetic.nothing_feasible(problems[0])  # the explorer's list lacks it
    address = write_report(synthetic.study(*problems), tmp_path).as_uri()
    page, trouble = opened.context.browser.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.goto(f"{address}#p3-runs")
    playwright.expect(page.locator("#p3-runs h2")).to_be_in_viewport()
    assert page.locator("details.problem[open]").count() == 1
    for _ in range(2):  # the second time, the address does not change
        page.evaluate("document.querySelectorAll('.problem').forEach(d => d.open = false)")
        assert page.evaluate("document.body.scrollHeight") < 4500
        page.click("nav a[href='#p5']")
        playwright.expect(page.locator("#p5 .headline")).to_be_in_viewport()
    page.click("text=Explore the solutions of <p4>")
    assert page.input_value("#explorer-problem") == "<p4>"
    assert page.inner_text("#explorer-status") == "14 of 14 selected"
    page.close()
    assert trouble == []
