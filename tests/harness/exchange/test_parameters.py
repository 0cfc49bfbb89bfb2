"""A study's parameter description and sample files."""

from pathlib import Path

import pytest

import moeadiag
from moeadiag.algorithms.moead import share_of
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.core.errors import InputError
from moeadiag.exchange.parameter_files import description_text, samples_text
from moeadiag.exchange.parameter_names import FRAMEWORK_NAMES, for_framework
from moeadiag.exchange.study_files import read_parameter_files
from moeadiag.search.space import search_space
from moeadiag.study import THESIS_ALGORITHMS, AlgorithmEntry
from moeadiag.sweeps.sampling import draw_samples


def declared(algorithm):
    space = search_space(moeadiag.get_problem("dtlz2", n_var=10, n_obj=4), 10_000)
    return find_algorithm(algorithm, Path()).parameters(space)


@pytest.fixture
def read(tmp_path):
    def from_texts(algorithm, description=None, samples=None, **parameters):
        texts = {"parameter_file": description, "sample_file": samples}
        names = {key: f"{key}.txt" for key, text in texts.items() if text is not None}
        for key, name in names.items():
            (tmp_path / name).write_text(texts[key])
        entry = AlgorithmEntry(use=algorithm, parameters=parameters, **names)
        return read_parameter_files(entry, tmp_path, declared(algorithm))

    return from_texts


def test_names_are_ours_integers_truncate_and_the_rest_stay_at_their_defaults(read):
    description = "# Borg\r\ninitialPopulationSize 10.0 250.999 \r\nsbx.rate 0.5 0.5\npcx.eta 0 1"
    settings, samples = read("adaptive", description, "87.9 0.5 0.25\n250.9\t0.5 1.0E-4\n")
    assert settings["population_size"] == {"min": 10, "max": 250}
    assert (settings["sbx_rate"], settings["sbx_index"], settings["pm_rate"]) == (0.5, 15, 0.1)
    assert samples == [
        {"population_size": 87, "sbx_rate": 0.5, "pcx_eta": 0.25},
        {"population_size": 250, "sbx_rate": 0.5, "pcx_eta": 0.0001},
    ]


def test_the_forms_of_version_5_with_columns_matched_by_name(read):
    description = "populationSize int 10 30\n\nsbx.swap enum true false\nmaxEvaluations const 300\n"
    samples = "# sbx.swap maxEvaluations populationSize\nfalse 300 24\ntrue 300 30\n"
    with pytest.warns(UserWarning, match="maxEvaluations is left out"):
        settings, listed = read("nsga2", description, samples)
    assert settings["sbx_swap"] == {"choices": [True, False]}
    assert listed == [
        {"population_size": 24, "sbx_swap": False},
        {"population_size": 30, "sbx_swap": True},
    ]


def test_named_samples_need_no_description_and_yield_to_what_the_study_fixes(read):
    settings, samples = read("nsga2", None, "populationSize,sbx_rate\n20,0.5\n40,0.7\n", sbx_rate=1)
    assert settings["population_size"] == {"min": 20, "max": 40}
    assert samples == [{"population_size": 20}, {"population_size": 40}]


def test_rveas_adapt_frequency_is_dropped_with_a_warning(read):
    with pytest.warns(UserWarning, match="adaptFrequency had no effect"):
        _, samples = read("rvea", "adaptFrequency 1000 100000\nalpha 0.25 4\n", "5000.5 3\n")
    assert samples == [{"alpha": 3}]


def test_moead_counts_become_shares_that_give_the_same_counts(read):
    pairs = [(size, count) for size in range(30, 250) for count in (2, 7, 29)]
    rows = "".join(f"{size} {count}\n" for size, count in pairs)
    _, samples = read("moead", "populationSize int 30 250\nneighborhoodSize int 2 30\n", rows)
    sizes = [(s["population_size"], s["neighborhood_size"]) for s in samples]
    assert [(size, share_of(size, share)) for size, share in sizes] == pairs
    settings, _ = read("moead", "eta const 3\n", population_size=50)
    assert share_of(50, settings["eta"]) == 3
    assert read("moead", "eta 0.0 0.02\n")[0]["eta"] == {"min": 0, "max": 0.02}


@pytest.mark.parametrize(
    ("description", "samples", "message"),
    [
        ("pm.rate 0 1\npm.rate 0 1\n", None, "row 2: pm.rate is described twice"),
        ("pm.rate 0,1 0,5\n", None, "row 1: .*decimal points"),
        ("pm.rate 1 0\n", None, "row 1: .*Swap"),
        ("pm.rate 0 2\n", None, "pm_rate must be from 0 to 1"),
        ("pm.rat 0 1\n", None, "Did you mean 'pm_rate'"),
        ("# nothing\n", None, "describes no parameters"),
        ("populationSize int 10 30\neta int 2 4\n", None, "eta is a count"),
        ("pm.rate 0 0.5\n", "0.25\n0.75\n", "row 2: pm.rate is 0.75"),
        ("pm.rate 0 0.5\n", "0.25 0.5\n", "row 1: 2 value"),
        (None, "0.25 0.5\n", "does not name its columns"),
    ],
)
def test_mistakes_name_the_file(read, description, samples, message):
    with pytest.raises(InputError, match=rf"_file\.txt.*{message}"):
        read("moead", description, samples)


@pytest.mark.parametrize("version", ["v2", "v5"])
@pytest.mark.parametrize("algorithm", THESIS_ALGORITHMS)
def test_written_parameters_read_back_to_the_same_runs(read, algorithm, version):
    def in_effect(sample):
        shares = {"neighborhood_size", "eta"} & set(sample)
        return sample | {name: share_of(sample["population_size"], sample[name]) for name in shares}

    defaults, *drawn = draw_samples(declared(algorithm), "latin", [6], 1, algorithm).values()
    description, rows = for_framework(declared(algorithm), drawn, version)
    texts = description_text(description, version), samples_text(description, rows, version)
    _, samples = read(algorithm, *texts)
    assert [in_effect(defaults | sample) for sample in samples] == [*map(in_effect, drawn)]


def test_the_manual_lists_every_parameter_name():
    manual = (Path(__file__).parents[3] / "docs/other-tools/moea-framework.md").read_text("utf-8")
    assert [n for pair in FRAMEWORK_NAMES.items() for n in pair if f"`{n}`" not in manual] == []
