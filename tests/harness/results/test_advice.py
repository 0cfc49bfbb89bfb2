"""`Results.advice`, recommended.toml and the least violation, on real studies."""

import tomllib

import numpy as np
import pytest

import moeadiag
from moeadiag.commands.recommend import recommend


def run(folder, text):
    (folder / "study.toml").write_text(text)
    return moeadiag.run(folder / "study.toml", folder / "out", jobs=1, report=False, quiet=True)


def recommended(folder, problem):
    return tomllib.loads((folder / f"out/recommendation/{problem}/recommended.toml").read_text())


ZDT1 = 'problems = ["zdt1"]\nevaluations = 2000\nseeds = 1\n'


@pytest.mark.parametrize(
    ("parameters", "gains"),
    [("", False), ("parameters.sbx_rate.default = 0\nparameters.pm_rate.default = 0", True)],
)
def test_the_file_holds_the_pick_only_if_it_won(tmp_path, parameters, gains):
    run(tmp_path, f"{ZDT1}samples = 4\n[algorithms.nsga2]\n{parameters}")
    results = recommend(tmp_path / "out", seeds=4, jobs=1, quiet=True)
    picked = results.evidence.problems["zdt1"].confirmation.settings["nsga2"]
    advised = picked if gains else {}
    assert results.advice("zdt1").settings == advised
    assert recommended(tmp_path, "zdt1")["algorithms"]["nsga2"].get("parameters", {}) == advised
    assert len(moeadiag.solve("zdt1", "nsga2", 500, **advised).objectives)


def test_advice_carries_what_the_study_fixed(tmp_path):
    entries = 'random = {}\nsmall = { use = "nsga2", parameters = { population_size = 20 } }'
    results = run(tmp_path, f"{ZDT1}samples = 0\ndefault_seeds = 4\n[algorithms]\n{entries}")
    advice = results.advice("zdt1")
    assert (advice.algorithm, advice.use, advice.rivals) == ("small", "nsga2", [])
    assert advice.settings == {"population_size": 20}
    with pytest.raises(moeadiag.InputError, match="Did you mean 'zdt1'"):
        results.advice("zdt")


IMPOSSIBLE = """
import moeadiag
def model(x):
    return x[:2], [1 + (x**2).sum()]
problem = moeadiag.Problem.from_function(
    model, [(-1, 1)] * 8, ["a", "b"], constraints=["c"], epsilons=[0.1, 0.1]
)
"""


def test_infeasible_runs_are_ordered_by_their_least_violation(tmp_path):
    (tmp_path / "model.py").write_text(IMPOSSIBLE)
    keys = 'algorithms = ["random", "nsga2"]\nevaluations = 1500\nsamples = 0\ndefault_seeds = 4'
    results = run(tmp_path, f'{keys}\n[problems.p]\nuse = "model.py:problem"')
    for _, violations in results.metrics.groupby(["algorithm", "seed"])["violation"]:
        assert (np.diff(violations) <= 0).all()
        assert 1 < violations.iloc[-1] < violations.iloc[0] <= 9
    assert not results.metrics["hypervolume_ratio"].any()
    assert (results.advice("p").algorithm, results.advice("p").rivals) == ("nsga2", [])


PIPES = """
import moeadiag
from moeadiag import Variable
def model(bore, material):
    if (bore, material) == (400, "pvc"):
        raise ValueError("not made")
    return bore * (2 if material == "steel" else 1), (1 if material == "steel" else 1.2) / bore
bore = Variable.choice("bore", [100, 150, 400])
variables = [bore, Variable.choice("material", ["steel", "pvc"])]
problem = moeadiag.Problem.from_function(
    model, variables, ["cost", "loss"], epsilons=[1, 1e-5], named=True
)
"""


def test_tables_show_choices_as_their_values(tmp_path):
    (tmp_path / "model.py").write_text(PIPES)
    keys = 'algorithms = ["random"]\nevaluations = 200\nsamples = 0\ndefault_seeds = 1'
    results = run(tmp_path, f'{keys}\n[problems.p]\nuse = "model.py:problem"')
    for table in (results.reference_set("p"), results.front("p", "random")):
        assert table[["bore", "material"]].to_numpy().tolist() == [
            [100, "pvc"], [150, "pvc"], [150, "steel"], [400, "steel"]
        ]  # fmt: skip
    assert results.runs["first_failed_decisions"].tolist() == ["[400, 'pvc']"]


def test_the_file_and_the_folder_hold_the_variables_to_their_order(tmp_path):
    (tmp_path / "sim").write_text('#!/bin/sh\nwhile read a b; do echo "$a $b"; done\n')
    (tmp_path / "sim").chmod(0o755)
    study = """
        algorithms = ["nsga2"]
        evaluations = 100
        samples = 0
        seeds = 1
        problems.main = {{ use = "external", epsilons = [1, 1], options = {{ {options} }} }}
    """
    usual = 'command = ["./sim"], objectives = 2, bounds = '
    bounds = ["pipe = { range = [0, 1] }", "head = [0, 1]"]
    results = run(tmp_path, study.format(options=f"{usual}{{ {', '.join(bounds)} }}"))
    results.report()
    written = recommended(tmp_path, "main")["problems"]["main"]["options"]["bounds"]
    assert list(written) == ["pipe", "head"]
    assert "hardly searched" in results._printed_verdict(None)
    with pytest.raises(moeadiag.InputError, match="the order of the variables changed"):
        run(tmp_path, study.format(options=f"{usual}{{ {', '.join(bounds[::-1])} }}"))
