import numpy as np
import pandas as pd
import pytest
import sfpuc_reference
from shared_data import GOLDENS

from moeadiag.core.errors import InputError
from moeadiag.problems.registry import get_problem
from moeadiag.problems.systems.sfpuc import generator
from moeadiag.problems.systems.sfpuc.simulator import drawn_bundle

FOLDER = GOLDENS / "sfpuc"
SCENARIOS = FOLDER / "scenarios.csv"
POLICIES = pd.read_csv(FOLDER / "policies.csv", index_col="policy")


def test_objectives_match_the_goldens():
    settings = ["variant", "discount", "fund_growth", "fixed_cost"]
    groups = pd.read_csv(FOLDER / "expected.csv").groupby(settings)
    assert len(groups) == 4
    for values, rows in groups:
        problem = get_problem(
            "sfpuc", scenarios=SCENARIOS, **dict(zip(settings, values, strict=True))
        )
        found = problem.evaluate(POLICIES.loc[rows.policy]).objectives
        np.testing.assert_allclose(found * [-1, -1, 1, 1], rows.iloc[:, -4:], rtol=0, atol=1e-8)


def test_trace_matches_the_goldens():
    columns = ["year", "hedge_slope", "cash", "target", "adjusted_revenue", "fund"]
    traces = pd.read_csv(FOLDER / "trace.csv").groupby(["policy", "variant", "sample"])
    assert len(traces) == 2
    for (policy, variant, sample), rows in traces:
        problem = get_problem("sfpuc", scenarios=SCENARIOS, variant=variant)
        found = problem.trace(POLICIES.loc[policy], sample)
        np.testing.assert_allclose(found[columns], rows[columns], rtol=0, atol=1e-8)


def test_generator_matches_the_goldens():
    normals = pd.read_csv(FOLDER / "generator_normals.csv").iloc[:, 2:].to_numpy()
    expected = pd.read_csv(FOLDER / "generator_expected.csv")
    weather = generator.weather(normals.reshape(3, -1, 26))
    scenarios = generator.finances(weather)
    found = {
        "revenue": scenarios.revenue,
        "payout": scenarios.payout,
        "price_index": scenarios.price_index,
        "snow_index": weather.snow_index[:, 1:],
        "generation": weather.generation[:, 1:].sum(axis=2),
        "mean_price": weather.price[:, 1:].mean(axis=2),
    }
    for name, values in found.items():
        np.testing.assert_allclose(values.ravel(), expected[name].dropna(), rtol=0, atol=1e-8)


def test_a_seed_gives_the_golden_ensemble_whatever_the_batch(monkeypatch):
    monkeypatch.setattr(generator, "TRACE_YEARS_PER_BATCH", 140)
    expected = pd.read_csv(SCENARIOS)
    for name, values in generator.generate(50, 20, 2020)._asdict().items():
        np.testing.assert_allclose(values.ravel(), expected[name].dropna(), rtol=0, atol=5.1e-7)


def test_moments_match_the_authors_generator():
    revenue, payout, price = generator.generate(5000, 20, 1)
    assert revenue.mean() == pytest.approx(127.80, abs=0.25)
    assert revenue.std() == pytest.approx(13.72, abs=0.15)
    assert payout.mean() == pytest.approx(-1.188, abs=0.2)
    assert price.mean() == pytest.approx(40.205, abs=0.03)
    assert np.corrcoef(revenue.ravel(), payout.ravel())[0, 1] == pytest.approx(-0.844, abs=0.005)
    lagged = np.corrcoef(price[:, 1:].ravel(), price[:, :-1].ravel())[0, 1]
    assert lagged == pytest.approx(-0.409, abs=0.018)


@pytest.mark.parametrize("variant", ["thesis", "published"])
def test_compiled_simulator_equals_plain_numpy(variant):
    problem = get_problem("sfpuc", variant=variant, traces=300)
    rng = np.random.default_rng(0)
    x = rng.uniform(*problem.bounds.T, (120, 36))
    x[:60, 33] = rng.uniform(0.5, 0.75, 60)  # targets near the revenue, so that the fund is used
    x[::3, 12:24] *= 0.2  # narrow bases, some of which the kernel skips
    scenarios = generator.generate(300, 20, 1)
    expected = [sfpuc_reference.simulate(row, scenarios, variant) for row in x]
    np.testing.assert_allclose(problem.evaluate(x).objectives, expected, rtol=0, atol=1e-8)


def test_default_ensemble_gives_the_stated_constant_policies():
    found = get_problem("sfpuc").evaluate(POLICIES.loc[["do_nothing", "hedge_only"]]).objectives
    expected = [[127.80, 103.87, 0, 0], [126.61, 113.44, 1, 0]]
    assert (np.abs(found - expected) <= [[0.55, 0.8, 0, 0], [0.3, 0.5, 0, 0]]).all()


def test_resampling_draws_whole_traces_from_the_pool():
    problem = get_problem("sfpuc", scenarios=SCENARIOS, resample=True, traces=300)
    x = POLICIES.loc["thesis_hedge_half"].to_numpy()
    found = problem.evaluate([x, x], np.random.default_rng(5)).objectives
    table = pd.read_csv(SCENARIOS)
    pool = [table[name].dropna().to_numpy().reshape(50, -1) for name in generator.Scenarios._fields]
    single = [series.astype(np.float32).astype(float) for series in pool]  # as the pool is held
    for row, noise in zip(found, np.random.default_rng(5).random(2), strict=True):
        drawn = [drawn_bundle(noise, position, 50) for position in range(300)]
        expected = sfpuc_reference.simulate(x, [series[drawn] for series in single])
        np.testing.assert_allclose(row, expected, rtol=0, atol=1e-8)
    assert found[0, 0] != found[1, 0]


def test_a_generated_pool_is_drawn_in_bundles_with_the_spread_of_single_traces(monkeypatch):
    monkeypatch.setattr("moeadiag.problems.systems.sfpuc.problem.LARGE_SAMPLE", 16_000)
    problem = get_problem("sfpuc", resample=True, traces=300, years=5)
    pool = [series.astype(np.float32).astype(float) for series in generator.generate(16_000, 5, 1)]
    x = POLICIES.loc["thesis_hedge_half"].to_numpy()
    found = problem.evaluate([x] * 2000, np.random.default_rng(5)).objectives
    noise = np.random.default_rng(5).random()
    drawn = [16 * drawn_bundle(noise, n // 16, 1000) + n % 16 for n in range(300)]
    expected = sfpuc_reference.simulate(x, [series[drawn] for series in pool])
    np.testing.assert_allclose(found[0], expected, rtol=0, atol=1e-8)

    samples = np.random.default_rng(6).integers(16_000, size=(600, 300))
    singly = [sfpuc_reference.simulate(x, [series[rows] for series in pool]) for rows in samples]
    np.testing.assert_allclose(found.std(axis=0), np.std(singly, axis=0), rtol=0.15)


def test_resampled_traces_are_uniform():
    from scipy.stats import chisquare

    drawn = [drawn_bundle(0.3, position, 20) for position in range(20_000)]
    assert chisquare(np.bincount(drawn, minlength=20)).pvalue > 0.001


def test_reevaluation_is_large_and_independent():
    assert get_problem("sfpuc").reevaluation().name == "100,000 independent traces"
    assert get_problem("sfpuc", scenarios=SCENARIOS).reevaluation() is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variant": "publish"}, "Did you mean 'published'"),
        ({"trace": 5}, "Did you mean 'traces'"),
        ({"traces": 0}, "traces must be from 1"),
        ({"traces": 10**9}, "1,000,000"),
        ({"resample": "yes"}, "true or false"),
        ({"scenarios": SCENARIOS, "traces": 51}, "from 1 to 50"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        get_problem("sfpuc", **options)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: lines[:5] + lines[6:], "sample 0 has no year 4"),
        (lambda lines: [*lines, lines[3]], "row 1052: sample 0 has year 2 twice"),
        (lambda lines: [*lines[:2], "0,1,,1.5,40", *lines[3:]], "row 3: revenue needs a number"),
    ],
)
def test_a_faulty_scenario_table_is_explained(tmp_path, edit, message):
    path = tmp_path / "scenarios.csv"
    path.write_text("\n".join(edit(SCENARIOS.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        get_problem("sfpuc", scenarios=path)
