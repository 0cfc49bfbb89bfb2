"""Mistakes are refused before any run starts."""

import pytest
from shared_data import ROOT
from studies import command, sweep, write_model, write_study

import moeadiag
from moeadiag.sweeps.plan import make_plan


def nsga2(**parameters):
    return {"algorithms": {"nsga2": {"parameters": parameters}}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"evaluatons": 5}, "unknown key 'evaluatons'. Did you mean 'evaluations'"),
        ({"problems": {"zdt3": {"epsilon": [1, 1]}}}, "problems.zdt3: .*Did you mean 'epsilons'"),
        ({"problems": ["sfpux"]}, "unknown problem 'sfpux'. Did you mean 'sfpuc'"),
        ({"problems": "zdt3"}, "problems: give a list"),
        ({"problems": ["zdt3", "zdt3"]}, "listed twice"),
        ({"problems": {"a": {"use": 3}}}, "problems.a: .*not a problem"),
        ({"problems": ["absent.py:problem"]}, "absent.py does not exist"),
        ({"problems": ["quadratic"]}, "one objective"),
        ({"problems": {"zdt3": {"options": {"nvar": 3}}}}, "Did you mean 'n_var'"),
        ({"problems": {"zdt3": {"epsilons": [0.1]}}}, "1 value.* for 2 objectives"),
        ({"problems": {"zdt3": {"epsilons": [0.1, 0]}}}, "epsilons must be greater than 0"),
        ({"problems": {"zdt3": {"requirement": "f9 < 1"}}}, "f9"),
        ({"problems": {"zdt3": {"files": ["absent.csv"]}}}, "absent.csv"),
        ({"algorithms": ["nsga-2"]}, "Did you mean 'nsga2'"),
        ({"algorithms": ["pymoo:nsga"]}, "unknown algorithm"),
        (nsga2(populaton_size=10), "Did you mean 'population_size'"),
        (nsga2(sbx_rate={"min": 0.9, "max": 0.1}), "min 0.9 above max 0.1"),
        (nsga2(sbx_rate={"mn": 0.1}), "Did you mean 'min'"),
        (nsga2(sbx_rate={"min": 0.1}), "sbx_rate must be a value"),
        (nsga2(sbx_rate=1.7), "sbx_rate must be from 0 to 1"),
        (nsga2(population_size=10.5), "whole number"),
        (nsga2(sbx_swap=1), "true or false"),
        (nsga2(population_size=201), "below the population of 201"),
        (nsga2(), "below the population of 2"),
        ({"evaluations": "many"}, "evaluations must be a valid integer"),
        ({"seeds": True}, "seeds must be a valid integer"),
        ({"seeds": 0, "default_seeds": 0}, "no runs"),
        ({"samples": 10**9}, "samples must be less than or equal to 100000"),
        ({"samples": 100_000, "seeds": 1000}, "the limit is 1,000,000"),
        ({"evaluations": 10**9, "snapshot_every": 1}, "the limit is 2,000"),
        ({"problems": {"dtlz2": {"options": {"n_var": 10**9}}}}, "10,000"),
        (
            {
                "problems": {"dtlz2": {"options": {"n_var": 20, "n_obj": 15}}},
                "algorithms": {"nsga3": {"parameters": {"divisions": 30}}},
            },
            "114,955,808,5.. directions .* the limit is 10,000",
        ),
    ],
)
def test_a_mistake_names_the_file_and_leaves_no_folder(tmp_path, settings, message):
    with pytest.raises(moeadiag.InputError, match=f"study.toml.*{message}"):
        sweep(write_study(tmp_path, **settings), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("moeadiag.Variable('depth', 5, 1)", "line 5: the bounds of 'depth' are reversed"),
        ("import no_such_module", "line 5: ModuleNotFoundError"),
        ("def (:", "SyntaxError"),
    ],
)
def test_a_model_that_does_not_load(tmp_path, top, message):
    with pytest.raises(moeadiag.InputError, match=message):
        sweep(write_model(tmp_path, top=top), tmp_path / "out")


@pytest.mark.parametrize("text", ["problems = [", "evaluations = 5", "problem = ['zdt1']"])
def test_the_command_gives_one_line_and_status_2(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    done = command("run", "study.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: study.toml")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = write_study(tmp_path)
    plain = moeadiag.Study.from_file(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert moeadiag.Study.from_file(path) == plain


def planned(path):
    return make_plan(moeadiag.Study.from_file(path), path.parent, None, pool=None).manifest


def test_samples_are_a_latin_hypercube_in_each_block(tmp_path):
    parameters = nsga2(
        population_size={"min": 11, "max": 20}, sbx_swap={"choices": [True, False]}, sbx_rate=0.7
    )
    manifest = planned(write_study(tmp_path, samples=[10, 4], **parameters))
    defaults, *samples = manifest.problems["zdt3"].algorithms["nsga2"].samples.values()
    assert (defaults["population_size"], defaults["pm_rate"]) == (100, 1 / 30)
    assert {each["sbx_rate"] for each in (defaults, *samples)} == {0.7}
    assert sorted(each["population_size"] for each in samples[:10]) == list(range(11, 21))
    assert sum(each["sbx_swap"] for each in samples[:10]) == 5
    assert sorted(int(each["sbx_index"] / 25) for each in samples[10:]) == [0, 1, 2, 3]


def test_a_sobol_design_has_saltellis_size(tmp_path):
    manifest = planned(write_study(tmp_path, samples=8, design="sobol"))
    assert len(manifest.problems["zdt3"].algorithms["nsga2"].samples) == 1 + 8 * (4 + 2)


@pytest.mark.parametrize("name", ["thesis", "thesis-as-run"])
def test_the_thesis_studies_hold_its_full_design(name):
    manifest = planned(ROOT / "studies" / f"{name}.toml")
    samples = [run.sample for run in manifest.runs()]
    assert (len(samples) - samples.count(0), samples.count(0)) == (12_500, 250)
    assert (manifest.evaluations, manifest.snapshot_every) == (200_000, 5_000)


@pytest.mark.parametrize("path", sorted(ROOT.glob("studies/**/*.toml")), ids=lambda path: path.stem)
def test_every_shipped_study_is_valid(path):
    assert moeadiag.Study.from_file(path).problems
