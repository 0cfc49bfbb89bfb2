"""Tables of solutions, and figures drawn on their own."""

import io
import xml.etree.ElementTree as ET
from dataclasses import replace
from typing import get_args, get_type_hints

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic

from moeadiag.analysis.diagnostics import fronts
from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.figures.style import Look
from moeadiag.analysis.report.across import SUITE_KINDS
from moeadiag.analysis.report.catalogue import KINDS, Options
from moeadiag.analysis.report.plots import PlotRequest, write_plots
from moeadiag.commands import plot
from moeadiag.core.errors import InputError


def test_attainment_surfaces_match_counting_by_brute_force():
    problem = synthetic.problem({"a": 0.9}, default_seeds=7, points=28)
    found = problem.final_fronts.query("seed != 7")  # the seventh run has nothing feasible
    table = fronts.attainment_surfaces(Outcomes(replace(problem, final_fronts=found)))
    assert set(table["surface"]) == {"best", "median"}
    for surface, needed in [("best", 1), ("median", 4)]:
        corners = table[table["surface"] == surface]
        for x in found["first"]:
            for y in found["second"]:  # f1 is maximised and f2 minimised
                runs = found["seed"][
                    (found["first"].to_numpy() >= x) & (found["second"].to_numpy() <= y)
                ]
                covered = (corners["f1"].to_numpy() >= x) & (corners["f2"].to_numpy() <= y)
                assert covered.any() == (runs.nunique() >= needed)


def test_attainment_surfaces_count_only_the_runs_that_were_read(monkeypatch):
    monkeypatch.setattr(fronts, "MOST_RUNS_IN_DETAIL", 3)
    problem = synthetic.problem({"a": 0.9}, default_seeds=7, points=28)
    read = replace(problem, final_fronts=problem.final_fronts.query("seed <= 3"))
    assert set(fronts.attainment_surfaces(Outcomes(read))["surface"]) == {"best", "median", "worst"}


def test_brushing_follows_the_requirement():
    problem = replace(synthetic.problem(), requirement="f1 >= 0.5 * f2")
    table = fronts.brushed_fronts(Outcomes(problem))
    assert table["meets"].tolist() == (table["f1"] >= 0.5 * table["f2"]).tolist()
    assert 0 < table["meets"].sum() < len(table)


def test_the_default_rule_keeps_the_balanced_fifth():
    problem = synthetic.problem()
    line = np.column_stack([np.arange(15.0), np.arange(15.0)])
    problem = replace(problem, reference=replace(problem.reference, objectives=line))
    rule = fronts.brushing_rule(problem)
    assert rule.text == "f1 >= 6 and f2 <= 8"
    assert np.flatnonzero(rule.holds(line)).tolist() == [6, 7, 8]


def test_an_objective_may_share_a_name_with_a_column_or_variable():
    problem = synthetic.problem(objectives=["seed", "x1"], variables=1)
    table = fronts.solutions_with_decisions(Outcomes(problem))
    assert list(table)[2:] == ["seed", "seed (objective)", "x1", "x1 (variable)"]
    assert table["x1"][0] == problem.algorithm_sets["good"].objectives[0, 1]


def test_colours_are_distinct_and_the_same_in_every_problem():
    first = synthetic.problem({f"a{i}": 0.5 for i in range(19)}, label="p", samples=0)
    second = synthetic.problem({"nsga2": 0.5, "a7": 0.5}, label="q", samples=0)
    study = synthetic.study(first, second)
    p, q = Look.of(study, "p"), Look.of(study, "q")
    assert len({p.colour(label) for label in p.slots}) == 20
    assert p.colour("a7") == q.colour("a7")
    assert q.colour("nsga2") == Look.of(synthetic.study(second), "q").colour("nsga2")


def test_drawing_leaves_global_state_alone():
    study = synthetic.study(synthetic.with_every_check(synthetic.problem({"adaptive": 0.9})))
    outcomes = Outcomes(study.problems["basin"])
    before = dict(mpl.rcParams), np.random.get_state()[1].tolist(), plt.get_fignums()
    for kind in (kind for kind in KINDS.values() if kind.section != "race"):
        assert kind.draw(kind.table(outcomes, Options()), Look.of(study, "basin")).axes
    assert (dict(mpl.rcParams), np.random.get_state()[1].tolist(), plt.get_fignums()) == before


@pytest.mark.parametrize("objectives", [2, 4, 7])
def test_the_front_shows_names_units_and_directions_as_plain_text(objectives):
    names = ["$x_$", *(f"f{i}" for i in range(1, objectives))]
    study = synthetic.study(synthetic.problem(objectives=names))
    table = fronts.reference_front(Outcomes(study.problems["basin"]))
    file = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        KINDS["front"].draw(table, Look.of(study, "basin")).savefig(file, format="svg")
    text = " ".join(ET.fromstring(file.getvalue()).itertext())
    assert all(name in text for name in names)
    assert text.count("$M/year") == objectives
    assert "better" in text


@pytest.mark.parametrize(
    ("request_", "start", "column"),
    [
        (PlotRequest("front", file_format="pdf", objectives=("f3,f1",)), b"%PDF", "f3"),
        (PlotRequest("attainment", file_format="svg", pooled=True), b"<?xml", "pooled"),
        (PlotRequest("parallel", file_format="svg", requirement="f1 > 7"), b"<?xml", "meets"),
        (PlotRequest("distribution", file_format="pdf", objectives=("f1",)), b"%PDF", "group"),
        (PlotRequest("control-map", parameters=("sbx_rate", "population_size")), b"\x89PNG", "y"),
        (PlotRequest("control-map", file_format="pdf", parameters=("sbx_swap",)), b"%PDF", "x"),
        (PlotRequest("control-map", None, "pdf", ("sbx_rate,sbx_swap",)), b"%PDF", "x"),
    ],
)
def test_a_plot_comes_with_its_table(tmp_path, request_, start, column):
    study = synthetic.study(synthetic.problem(objectives=3))
    (path,), skipped = write_plots(study, tmp_path, request_)
    assert path.read_bytes().startswith(start)
    assert column in pd.read_csv(path.with_suffix(".csv"))
    assert not skipped


def test_plot_all_says_what_it_skips(tmp_path):
    study = synthetic.study(synthetic.nothing_feasible(synthetic.problem()))
    written, skipped = write_plots(study, tmp_path, PlotRequest())
    assert (written, len(skipped)) == ([], len(KINDS))
    assert skipped[0].startswith("No comparison plot for basin: No run found a feasible")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "runtim"}, "Did you mean 'runtime'"),
        ({"file_format": "jpg"}, "png, pdf or svg"),
        ({"problem": "basn"}, "Did you mean 'basin'"),
        ({"parameters": ("sbx_rat",)}, "Did you mean 'sbx_rate'"),
        ({"parameters": ("sbx_rate,sbx_swap,population_size",)}, "one or two"),
        ({"objectives": ("f1", "f1")}, "given twice"),
        ({"requirement": "f9 < 1"}, "unknown objective"),
        ({"kind": "front", "pooled": True}, "--pooled is for attainment"),
        ({"kind": "reevaluation"}, "moeadiag reevaluate"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write_plots(synthetic.study(synthetic.problem()), tmp_path, PlotRequest(**options))
    assert not list(tmp_path.iterdir())


def test_an_output_folder_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="Change --out"):
        write_plots(
            synthetic.study(synthetic.problem()), tmp_path / "taken", PlotRequest("contributions")
        )


def test_the_help_lists_every_kind():
    argument = get_args(get_type_hints(plot.command, include_extras=True)["kind"])[1]
    assert set(argument.help.split(": ")[1].rstrip(".").split(", ")) == {*KINDS, *SUITE_KINDS}
