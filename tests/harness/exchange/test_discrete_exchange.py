"""Integers and choices on their way out and in, and what the Framework needs of parameters."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from file_commands import run, write

import moeadiag
from moeadiag.algorithms.parameters import Parameter
from moeadiag.exchange.header import Definition, variable_text
from moeadiag.exchange.parameter_names import for_framework
from moeadiag.store.folder import Store
from moeadiag.store.manifest import RunId
from moeadiag.sweeps.driver import sweep

MODEL = """
import moeadiag
from moeadiag import Variable

def f(turbines, bore, material="pvc"):
    return [turbines + bore / 100, turbines * bore - (material == "steel")]

variables = [Variable("turbines", 1, 12, integer=True), Variable.choice("bore", [100, 150, 400])]
objectives = [moeadiag.Objective("cost", epsilon=0.1), moeadiag.Objective("gain", "max", epsilon=1)]
numbers = moeadiag.Problem.from_function(f, variables, objectives, named=True)
variables = [*variables, Variable.choice("material", ["steel", "pvc"])]
words = moeadiag.Problem.from_function(f, variables, objectives, named=True)
"""
STUDY = """
evaluations = 30
snapshot_every = 30
samples = 2
design = "sobol"
seeds = 1
default_seeds = 1
verify = false
problems = { numbers = { use = "model.py:numbers" }, words = { use = "model.py:words" } }
[algorithms.nsga2.parameters]
population_size = 10
sbx_index = 15
pm_rate = 0.5
pm_index = 20
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "model.py").write_text(MODEL)
    (folder / "study.toml").write_text(STUDY)
    sweep(moeadiag.Study.from_file(folder / "study.toml"), folder / "out", jobs=1, quiet=True)
    return folder


@pytest.fixture
def _in_a_study(swept, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(swept, tmp_path / "study"))


def test_integers_are_written_as_the_framework_writes_them():
    turbines = moeadiag.Variable("turbines", 1, 12, integer=True)
    written = [variable_text("v5", turbines, value) for value in (1, 2, 4, 7, 11, 12)]
    assert written == ["0000", "1000", "0100", "1010", "1111", "0111"]
    assert Definition("BinaryIntegerVariable", "", (1, 12)).integer("7.0") == 7
    assert Definition("BinaryIntegerVariable", "", (1, 12, 0)).integer("0110") == 7


@pytest.mark.extended
@pytest.mark.usefixtures("_in_a_study")
def test_an_export_shows_values_and_warns_of_its_sobol_samples():
    assert "N(2P+2)" in run("export out --out files --jobs 1").warnings
    result = "files/final/nsga2_numbers_S1_P0.result"
    assert not Path(result).read_text().splitlines()[-2].split()[0].strip("01")
    rows = run(f"merge {result} --decisions").rows
    assert [row[:2] for row in rows] == [[t + b / 100, t * b] for _, _, t, b in rows]
    designs = pd.read_csv("files/designs/nsga2_words_S1_P0.csv")
    steel = designs["material"].map({"steel": 1, "pvc": 0})
    assert designs["gain"].tolist() == (designs["turbines"] * designs["bore"] - steel).tolist()


@pytest.mark.extended
@pytest.mark.usefixtures("_in_a_study")
@pytest.mark.parametrize(
    "text",
    [
        "material,cost,gain,bore,turbines\npvc,1,5,150,3\nsteel,2,6,2,4\n",
        "//NFE=30\n3 150 pvc 1 -5\n4 2 steel 2 -6\n#\n",
        "number,values_0,values_1,params_bore,params_material,params_turbines,state\n"
        "0,1,5,150,pvc,3,COMPLETE\n1,2,6,2,steel,4,COMPLETE\n",
        "//NFE,SBX\nNFE,dv0,dv1,dv2,obj0,obj1\n//30,1\n30,3,150,pvc,1,-5\n30,4,2,steel,2,-6\n",
    ],
)
def test_an_import_into_a_study_reads_choices_as_their_values(text):
    write(theirs=text)
    said = run("import theirs --out out --problem words")
    assert "values of bore that are not one of 100, 150, 400" in said.warnings
    final = Store("out").read_run(RunId("words", "theirs", 0, 1)).final
    assert final.objectives.tolist() == [[1, 5], [2, 6]]
    assert str(final.decisions.tolist()) == "[[3.0, 150.0, 1.0], [4.0, nan, 0.0]]"


@pytest.mark.parametrize("version", ["v2", "v5"])
@pytest.mark.parametrize(
    ("inner", "names"), [(0, ["divisions"]), (2, ["divisionsOuter", "divisionsInner"])]
)
def test_inner_divisions_come_with_outer_ones(version, inner, names):
    values = {"divisions": 3, "inner_divisions": inner}
    parameters = [Parameter(name, value, integer=True) for name, value in values.items()]
    description, (row,) = for_framework(parameters, [values], version)
    assert [each.name for each in description] == list(row) == names
