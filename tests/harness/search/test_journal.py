"""A run that is cut off resumes to the identical result, and repeats nothing that had finished."""

import random
import threading

import numba
import numpy as np
import pandas as pd
import pytest

import moeadiag
from moeadiag.commands._solve import running
from moeadiag.search.journal import worth_journalling
from moeadiag.search.seeding import global_streams
from moeadiag.search.streams import Streams

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed:RuntimeWarning")
JOURNAL = "evaluations.journal"
LIBRARIES = [
    pytest.param(name, marks=pytest.mark.extended)
    for name in ("pymoo:nsga2", "pymoo:moead", "pygmo:nsga2", "deap:nsga2")
]
counter = threading.local()
"""A model's fingerprint does not look into it."""


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")


def called(rows=1):
    if counter.calls + rows > counter.most:
        raise Killed
    counter.calls += rows


def noisy(x, rng):
    called()
    if x[2] > 0.95:
        raise KeyError("dry year")
    noise = rng.normal() + rng.spawn(1)[0].random() + np.random.normal() + random.gauss(0, 1)
    return x[0] + 0.01 * noise, x[0] ** 0.5 - x[1]


def problem_of(function, **options):
    return moeadiag.Problem.from_function(
        function, [(0, 1)] * 3, {"a": "min", "b": "max"}, **options
    )


def solve(*arguments, most=10**9, **options):
    counter.calls, counter.most = 0, most
    return moeadiag.solve(*arguments, quiet=True, **options)


def cut_off(*arguments, **options):
    with pytest.raises(Killed):
        solve(*arguments, **options)


def assert_same(first, second):
    assert len(first.objectives)
    for ours, theirs in zip(first, second, strict=True):
        np.testing.assert_array_equal(ours, theirs)


class Careless(moeadiag.Algorithm):
    """Shares the global stream with the model."""

    def __init__(self, *given):
        super().__init__(*given)
        self.held = self.space.blank_points()

    def ask(self):
        return np.random.rand(7, 3)

    def tell(self, points):
        self.held = self.held.join(points)

    def result(self):
        return self.held


@pytest.mark.parametrize(
    "name", ["nsga2", "nsga3", "moead", "rvea", "adaptive", "random", Careless, *LIBRARIES]
)
def test_a_noisy_run_resumes_to_the_identical_result(name, tmp_path):
    problem = problem_of(noisy)
    whole = solve(problem, name, 450)
    for most in (23, 250):  # first inside the pilot or the first generation
        cut_off(problem, name, 450, folder=tmp_path, most=most)
    assert_same(solve(problem, name, 450, folder=tmp_path), whole)
    assert counter.calls == 450 - 23 - 250
    assert_same(solve(problem, name, 450, folder=tmp_path, most=0), whole)


@pytest.mark.extended
def test_compiled_draws_and_batches_resume_too(tmp_path):
    draw = numba.njit(lambda: np.random.random() + random.random())

    def model(x):
        called(len(x))
        return np.column_stack([x[:, 0] + 0.01 * draw(), x[:, 0] ** 0.5 - x[:, 1]])

    problem = problem_of(model, vectorized=True)
    cut_off(problem, "nsga2", 500, folder=tmp_path, most=250)
    resumed = solve(problem, "nsga2", 500, folder=tmp_path)
    assert counter.calls == 300
    assert_same(resumed, solve(problem, "nsga2", 500))


@pytest.mark.parametrize("name", ["nsga2", "moead", "adaptive"])
def test_a_larger_budget_goes_on_as_a_long_run_would(name, tmp_path):
    problem = problem_of(noisy, epsilons=[0.02, 0.02])
    solve(problem, name, 237, folder=tmp_path)
    longer = solve(problem, name, 400, folder=tmp_path)
    assert counter.calls == 400 - 237
    assert_same(longer, solve(problem, name, 400))
    with pytest.raises(moeadiag.InputError, match="already asked for 400"):
        solve(problem, name, 300, folder=tmp_path)


def test_a_larger_budget_keeps_the_pilot_and_a_compiled_model_its_loop(tmp_path):
    solve(problem_of(noisy), "adaptive", 300, folder=tmp_path / "pilot")
    solve(problem_of(noisy), "adaptive", 500, folder=tmp_path / "pilot")
    assert counter.calls == 200
    solve("zdt1", "adaptive", 1234, folder=tmp_path / "zdt1")
    longer = solve("zdt1", "adaptive", 3000, folder=tmp_path / "zdt1")
    assert_same(longer, solve("zdt1", "adaptive", 3000))


def test_a_torn_or_damaged_record_costs_only_what_follows_it(tmp_path):
    problem = problem_of(lambda x: called() or (x[0], x[0] ** 0.5 - x[1]))
    whole = solve(problem, "nsga2", 120, folder=tmp_path)
    sound = (tmp_path / JOURNAL).read_bytes()
    record = 8 + 32 + 5 * 8
    flipped = sound[:-100] + bytes([sound[-100] ^ 1]) + sound[-99:]
    for content, repeated in (
        *((sound[:-cut], 1) for cut in (1, record - 3, record)),
        (sound + bytes(500), 0),
        (flipped, 2),
        (sound[:30], 120),
        (b"", 120),
    ):
        (tmp_path / JOURNAL).write_bytes(content)
        assert_same(solve(problem, "nsga2", 120, folder=tmp_path), whole)
        assert counter.calls == repeated
        assert (tmp_path / JOURNAL).stat().st_size == len(sound)


def test_a_changed_run_is_refused_and_its_journal_kept(tmp_path):
    problem = problem_of(noisy)
    solve(problem, "rvea", 200, folder=tmp_path)
    kept = (tmp_path / JOURNAL).read_bytes()
    for message, changes in {
        "the model changed": {"problem": problem_of(lambda x: x[:2])},
        "the seed changed": {"seed": 2},
        "the parameters changed": {"sbx_index": 3},
        "the algorithm and": {"algorithm": "nsga2"},
        "the start changed": {"start": [[0.5, 0.5, 0.5]]},
        "only go on with evaluations = 200": {"evaluations": 300},
    }.items():
        given = {"problem": problem, "algorithm": "rvea", "evaluations": 200} | changes
        with pytest.raises(moeadiag.InputError, match=message):
            solve(**given, folder=tmp_path)
    assert (tmp_path / JOURNAL).read_bytes() == kept


def test_an_algorithm_that_does_not_repeat_itself_is_refused(tmp_path):
    class Unseeded(Careless):
        def ask(self):
            return np.random.default_rng().random((7, 3))

    solve(problem_of(noisy), Unseeded, 20, folder=tmp_path)
    with pytest.raises(moeadiag.InputError, match="at evaluation 1 the algorithm"):
        solve(problem_of(noisy), Unseeded, 30, folder=tmp_path)


def test_a_model_that_keeps_a_log_is_still_the_same_model(tmp_path):
    log = []
    problem = problem_of(lambda x: log.append(1) or x[:2])
    for evaluations in (100, 150, 200):
        solve(problem, "nsga2", evaluations, folder=tmp_path)
    assert len(log) == 200


def test_a_model_that_never_worked_can_be_mended_in_its_folder(tmp_path):
    with pytest.raises(moeadiag.RunError, match="all of its first 100"):
        solve(problem_of(lambda x: 1 / 0), "nsga2", 300, folder=tmp_path)
    assert len(solve(problem_of(noisy), "nsga2", 300, folder=tmp_path).objectives)


def test_a_second_command_and_a_folder_of_other_results_are_refused(tmp_path):
    def model(x):
        with pytest.raises(moeadiag.InputError, match="already solving"):
            moeadiag.solve("zdt1", folder=counter.folder)
        raise Killed

    counter.folder = tmp_path / "busy"
    cut_off(problem_of(model), "nsga2", 100, folder=counter.folder)
    (tmp_path / "front.csv").write_text("mine")
    with pytest.raises(moeadiag.InputError, match="holds other results"):
        solve("zdt1", folder=tmp_path)
    assert (tmp_path / "front.csv").read_text() == "mine"


def test_every_evaluation_reads_back_as_a_table(tmp_path):
    seen = []

    def model(bore, material):
        seen.append((bore, material))
        return (1 / (bore - 100), len(material)), [bore - 200]

    choice = moeadiag.Variable.choice
    variables = [choice("bore", [100, 150, 400]), choice("material", ["steel", "pvc"])]
    problem = moeadiag.Problem.from_function(
        model, variables, {"loss": "min", "seconds": "max"}, constraints=["wide"], named=True
    )
    front = solve(problem, "nsga2", 130, folder=tmp_path)
    table = pd.read_csv(tmp_path / "evaluations.csv")
    assert table.evaluation.tolist() == list(range(1, 131))
    assert set(zip(table.bore, table.material, strict=True)) == set(seen)
    failed = table.bore == 100
    assert table.failure[failed].str.contains("ZeroDivisionError").any()
    assert table.failure.notna().equals(failed)
    assert table.seconds[~failed].tolist() == table.material[~failed].str.len().tolist()
    assert front.to_frame().to_dict("records") == [
        {"loss": 0.02, "seconds": 5, "bore": 150, "material": "steel", "wide": -50}
    ]


def test_only_a_slow_model_or_a_long_run_is_journalled_unasked():
    assert worth_journalling(30, 10, 60)
    assert worth_journalling(3e-4, 10**6, 60)
    assert not worth_journalling(3e-4, 10**4, 60)
    assert not worth_journalling(1e-6, 10**9, 60)


@pytest.mark.parametrize("draw", [random.random, np.random.normal, lambda: random.gauss(0, 1)])
def test_a_rare_draw_is_noticed_at_once_and_no_draw_takes_no_room(draw):
    with global_streams(1):
        streams = Streams(np.random.default_rng(1))
        assert streams.changes() == b""
        draw()
        changes = streams.changes()
        assert streams.changes() == b""
        expected = draw()
    with global_streams(2):
        resumed = Streams(np.random.default_rng(1))
        resumed.follow(changes)
        resumed.restore()
        assert draw() == expected
