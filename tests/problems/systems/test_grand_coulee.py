"""The eleven problems of the flexible-decisions study."""

import numpy as np
import pytest
from shared_data import GOLDENS, shared_file

from moeadiag.core.errors import InputError
from moeadiag.problems.interface.records import signs
from moeadiag.problems.registry import build_problem, get_problem
from moeadiag.problems.systems.columbia.figures import stored_array, stored_expansion
from moeadiag.problems.systems.grand_coulee.catalogue import OUTFLOW_TAN
from moeadiag.problems.uncertainty import Expansion, robust

CASES = {
    "1A": ("quadratic", {}),
    "1B": ("quadratic-flexible", {}),
    "2A": ("zdt1", {}),
    "2B": ("zdt1-flexible", {}),
    "3A": ("grand-coulee-2day", {}),
    "3A-delta-0.03": ("grand-coulee-2day", {"delta": 0.03}),
    "3B": ("grand-coulee-2day-flexible", {}),
    "3B-delta-0.03": ("grand-coulee-2day-flexible", {"delta": 0.03}),
    "deterministic": ("grand-coulee", {}),
    "kl-flexible": ("grand-coulee-flexible", {}),
    "kl-flexible-tan": ("grand-coulee-flexible-tan", {}),
    "robust": ("grand-coulee-robust", {}),
    "robust-flexible": ("grand-coulee-robust-flexible", {}),
}


def golden(name):
    return np.loadtxt(GOLDENS / "grand-coulee" / f"{name}.csv", delimiter=",", skiprows=1)


def random_decisions(problem, count):
    return np.random.default_rng(1).uniform(*problem.bounds.T, (count, len(problem.bounds)))


@pytest.mark.parametrize("case", CASES)
def test_goldens(case):
    name, options = CASES[case]
    problem = get_problem(name, **options)
    x, expected = np.hsplit(golden(case), [len(problem.variables)])
    objectives, constraints = problem.evaluate(x)
    found = [objectives * signs(problem.objectives), constraints]
    if "robust" in name:
        mean, sd = problem.moments(x)
        found += [mean[:, :1], sd[:, :1], -mean[:, 1:], sd[:, 1:]]
    assert problem.name == name
    np.testing.assert_allclose(np.hstack(found), expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("name", sorted({name for name, _ in CASES.values()}))
def test_a_batch_equals_its_rows(name):
    problem = get_problem(name)
    x = random_decisions(problem, 9)
    singly = np.vstack([np.hstack(problem.evaluate(row)) for row in x])
    np.testing.assert_array_equal(np.hstack(problem.evaluate(x)), singly)


def test_the_compiled_model_equals_evaluate():
    problem, f, g = get_problem("grand-coulee"), np.empty(2), np.empty(2)
    x = random_decisions(problem, 1)[0]
    problem.compiled.model(x, problem.compiled.data, 0.0, f, g)
    np.testing.assert_array_equal(np.r_[f, g], np.hstack(problem.evaluate(x))[0])


@pytest.mark.parametrize(("key", "transform"), [("outflow", None), ("outflow_tan", OUTFLOW_TAN)])
def test_the_stored_bases_are_fits_of_the_sample(key, transform):
    fitted, stored = Expansion.fit(golden("outflow-sample"), 3, transform), stored_expansion(key)
    np.testing.assert_allclose(fitted.eigenvalues, stored.eigenvalues, rtol=1e-5)
    np.testing.assert_allclose(fitted.eigenvectors, stored.eigenvectors, atol=1e-4)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_no_interval_beats_the_exact_quadratic_front(size):
    problem = get_problem("quadratic-flexible", n_var=size)
    x = random_decisions(problem, 200)
    a, b = np.hsplit(x, 2)
    f1, flexibility = problem.evaluate(x).objectives.T
    np.testing.assert_allclose(f1, (((a + b) / 2) ** 2 + (a - b) ** 2 / 12).sum(axis=1), atol=1e-12)
    assert (f1 >= 4 * flexibility**2).all()
    front = problem.known_front()
    upper = np.outer(np.linspace(0, 1, len(front)), np.ones(size))
    np.testing.assert_allclose(
        problem.evaluate(np.c_[0 * upper, upper]).objectives, front, atol=1e-12
    )


def test_the_fronts_of_the_plain_test_functions():
    assert get_problem("quadratic").known_front().tolist() == [[0]]
    f1, f2 = get_problem("zdt1").known_front().T
    np.testing.assert_allclose(f2, 1 - np.sqrt(f1), atol=1e-12)


@pytest.mark.parametrize("size", [2, 3])
def test_no_interval_beats_the_flexible_zdt1_front(size):
    problem = get_problem("zdt1-flexible", n_var=size)
    x = random_decisions(problem, 3000)
    x[:, 1:size] = 0  # the other variables start from 0 on the front, so these rivals are strong
    x[::2, size + 1 :] **= 8
    sign = signs(problem.objectives)
    front, rivals = problem.known_front() * sign, problem.evaluate(x).objectives * sign
    assert not (rivals[:, None] < front - 1e-6).all(axis=2).any()
    # Nor does the mesh leave holes: every rival is within an epsilon of being dominated.
    assert (front <= rivals[:, None] + problem.epsilons).all(axis=2).any(axis=1).all()


@pytest.mark.parametrize(("name", "case"), [("-2day", "3A"), ("", "deterministic")])
def test_the_reservoir_fronts_match_the_goldens(name, case):
    front = get_problem(f"grand-coulee{name}").known_front()
    deviation, loss = golden(f"front-{case}")[:, -2:].T
    np.testing.assert_allclose(front[[0, -1], 0], deviation[[0, -1]], atol=1e-6)
    np.testing.assert_allclose(np.interp(deviation, *front.T), -loss, atol=1e-3)


def test_a_front_follows_the_options():
    assert get_problem("grand-coulee-2day", delta=0.03).known_front()[-1, 0] == pytest.approx(0.03)
    assert get_problem("grand-coulee", inflows=np.full(14, 400), delta=0.01).known_front() is None


@pytest.mark.parametrize(
    "case", ["3B-delta-0.03", "kl-flexible", "kl-flexible-tan", "robust-flexible"]
)
def test_collocation_and_failure_probability_agree_with_monte_carlo(case):
    name, options = CASES[case]
    problem, rng = get_problem(name, **options), np.random.default_rng(5)
    rows = golden(case)[:, : len(problem.variables)]
    feasible = rows[(problem.evaluate(rows).constraints[:, 1:] <= 0).all(axis=1)]
    for x in feasible[-4:]:
        flows, objectives, constraints = problem.sample(x, 100_000, rng)
        failed = (constraints > 1e-9).any(axis=1) | (np.abs(flows - 160) > 130).any(axis=1)
        chance = problem.evaluate(x).constraints[0, 0] + problem.treatment.alpha
        assert chance == pytest.approx(failed.mean(), abs=0.01)
        mean, tan = problem.moments(x)[0][0], "tan" in name
        assert mean[0] == pytest.approx(objectives[:, 0].mean(), abs=0.013 if tan else 0.005)
        assert mean[1] == pytest.approx(objectives[:, 1].mean(), rel=0.017 if tan else 0.003)


def test_the_fast_route_for_inflows_equals_the_general_one():
    model, inflow = get_problem("grand-coulee"), stored_expansion("gcl_inflow_historical")

    def one_run(x, inflow):
        return tuple(part[0] for part in model.evaluate(x, inputs={"inflow": inflow}))

    plain = model.from_function(
        one_run,
        model.variables,
        model.objectives,
        constraints=model.constraints,
        uncertain=model.uncertain,
    )
    x = golden("robust")[-2:, :14]
    fast, slow = (np.hstack(robust(p, {"inflow": inflow}).evaluate(x)) for p in (model, plain))
    np.testing.assert_array_equal(fast, slow)


def test_own_files_give_what_the_same_arrays_give(tmp_path):
    rng = np.random.default_rng(6)
    arrays = {
        "inflows": rng.uniform(60, 130, (8, 14)),
        "prices": rng.uniform(20, 50, 14),
        "schedules": golden("outflow-sample")[::5],
    }
    header = ",".join(["year", *(f"day{day}" for day in range(1, 15))])
    years = np.c_[np.arange(2000, 2008), arrays["inflows"]]
    np.savetxt(tmp_path / "inflows.csv", years, delimiter=",", header=header, comments="")
    np.savetxt(tmp_path / "prices.csv", arrays["prices"], header="price", comments="")
    np.savetxt(tmp_path / "schedules.csv", arrays["schedules"], delimiter=",")
    name, x = "grand-coulee-robust-flexible", [0, 0, 0, 1, 1, 1]
    problem = build_problem(name, {key: f"{key}.csv" for key in arrays}, tmp_path)
    assert problem.data_files == tuple(tmp_path / f"{key}.csv" for key in arrays)
    found = problem.evaluate(x).objectives
    np.testing.assert_array_equal(found, get_problem(name, **arrays).evaluate(x).objectives)
    for key, values in arrays.items():
        alone = get_problem(name, **{key: values}).evaluate(x).objectives
        assert not np.allclose(alone, get_problem(name).evaluate(x).objectives, rtol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "90,80\n110,60\n",
        "0,1\n90,80\n110,60\n",
        ",0,1\n0,90,80\n1,110,60\n",
        "Year;1;2\r\n2001;90,0;80,0\r\n2002;110,0;60,0\r\n",
        "2024-08-25,2024-08-26\n90,80\n110,60\n",
        "day_2,day_1\n80,90\n60,110\n",
        "day,dry,wet\n1,90,110\n2,80,60\n",
        "first,second,year,notes\n90,80,2001,dry\n110,60,2002,wet\n",
        "2024-08-25,100\n2024-08-26,70\n",
    ],
)
def test_labels_in_a_file_are_not_read_as_inflows(tmp_path, text):
    (path := tmp_path / "inflows.csv").write_text(text)
    assert get_problem("grand-coulee-2day", inflows=path).uncertain["inflow"].tolist() == [100, 70]


def test_a_total_row_is_refused(tmp_path):
    (path := tmp_path / "inflows.csv").write_text("year,a,b\n2001,90,80\nTotal,90,80\n")
    with pytest.raises(InputError, match="row 3: 'Total' is a summary"):
        get_problem("grand-coulee-2day", inflows=path)


def test_revenue_by_hand_with_own_inputs():
    problem = get_problem("grand-coulee-2day", inflows=[[90, 0], [110, 0]], prices=[5, 0])
    storage = 2260 + (81.4519 + 100) / 2 - (55.7246 + 200) / 2
    drop = -3.63e-6 * storage**2 + 0.0406 * storage + 1208 - (447.97 + 18.02 + 0.5286 * 953)
    revenue = 0.75 * 9.81 * 8.6310e-3 * 200 * drop / 1450 - 1
    assert problem.evaluate([200, 30]).objectives[0, 1] == pytest.approx(revenue, rel=1e-12)


def test_the_public_inflow_record_gives_the_stored_figures():
    path = shared_file("data/columbia/grand_coulee_inflow_kcfs.csv")
    inflows = np.loadtxt(path, delimiter=",", skiprows=1)[:, 2:]
    own = get_problem("grand-coulee-robust", inflows=inflows, prices=stored_array("price_mean"))
    rows = golden("robust")
    np.testing.assert_allclose(own.evaluate(rows[:, :14]).objectives, rows[:, 14:16], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("grand-coulee-flexible", {"alpha": 1.2}, "alpha must be from 0 to 1"),
        ("grand-coulee-robust", {"omega": -0.1}, "omega must be from 0 to 1"),
        ("grand-coulee", {"delta": -1}, "delta must be at least 0"),
        ("grand-coulee-robust", {"inflows": np.ones((2, 14))}, "inflows: .* at least 3"),
        ("grand-coulee-flexible", {"terms": 4}, "at most 3 .* own schedules"),
        ("grand-coulee-robust-flexible", {"nodes": 50}, "the limit is 1,000,000"),
        ("grand-coulee-flexible-tan", {"schedules": np.full((5, 14), 290)}, "strictly between"),
        ("grand-coulee", {"inflows": np.ones((20, 16))}, r"14 days, not shape \(20, 16\)"),
        ("grand-coulee", {"prices": np.zeros(14)}, "more than 0"),
        ("grand-coulee", {"prices": np.ones((2, 14))}, "one price a day"),
        ("quadratic-flexible", {"n_var": 7}, "from 1 to 6"),
    ],
)
def test_impossible_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        get_problem(name, **options)
