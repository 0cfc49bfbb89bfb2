"""What people expect of a long run: a start, a time limit, an archive, a study file, a page."""

import io
import pickle
import time

import moocore
import numpy as np
import pandas as pd
import pytest
from studies import sweep, write_model, write_study

import moeadiag
from moeadiag import cli
from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.search.attended import AttendedEvaluator
from moeadiag.search.pilot import Pilot

LIBRARIES = [
    pytest.param(name, marks=pytest.mark.extended) for name in ("pymoo:nsga2", "deap:nsga2")
]


@pytest.fixture
def printed(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        cli.application(words[0])(list(map(str, words)), standalone_mode=False)
        return capsys.readouterr()

    return call


def table_of(text):
    return pd.read_csv(io.StringIO(text), dtype=str).astype(float)


def zdt1(seen=None, variables=12, **options):
    def model(x):
        g = 1 + 9 * x[1:].mean()
        values = x[0], g - (x[0] * g) ** 0.5
        if seen is not None:
            seen.append([*values, *x])
        return values

    return moeadiag.Problem.from_function(model, [(0, 1)] * variables, ["a", "b"], **options)


def rows(values):
    return set(map(tuple, np.asarray(values)))


def test_the_front_is_still_a_named_tuple():
    front = moeadiag.solve(zdt1(variables=2), "nsga2", 100)
    decisions, objectives, constraints = front
    assert front._fields == ("decisions", "objectives", "constraints")
    assert front._asdict()["objectives"] is objectives
    assert constraints.shape == (len(decisions), 0)
    copy = pickle.loads(pickle.dumps(front))._replace(objectives=2 * objectives)
    assert copy.to_frame().columns.tolist() == ["a", "b", "x0", "x1"]
    np.testing.assert_array_equal(copy.to_frame(), np.hstack([2 * objectives, decisions]))


@pytest.mark.parametrize("name", ["nsga2", "moead", "adaptive", *LIBRARIES])
def test_known_designs_are_evaluated_first_and_guide_the_search(name):
    seen, known = [], np.zeros((9, 12))
    known[:, 0] = np.linspace(0.1, 0.9, 9)
    front = moeadiag.solve(zdt1(seen), name, 600, start=known)
    assert len(seen) == 600
    np.testing.assert_array_equal(np.array(seen)[:9, 2:], known)
    assert rows(np.hstack([front.objectives, front.decisions])) <= rows(seen)
    # The known designs lie on the true front, which 600 evaluations alone stay far from.
    near = [row for row in seen[9:] if np.mean(row[3:]) < 0.05]
    assert len(near) > 10
    seen.clear()
    moeadiag.solve(zdt1(seen), name, 600)
    assert not [row for row in seen if np.mean(row[3:]) < 0.05]


def test_an_algorithm_that_keeps_its_own_decisions_gives_no_false_pair():
    class Stubborn(moeadiag.Algorithm):
        def ask(self):
            self.asked = self.space.uniform(self.rng, 50)
            return self.asked

        def tell(self, points):
            self.held = getattr(self, "held", points.take(slice(0)))
            self.held = self.held.join(points._replace(decisions=self.asked))

        def result(self):
            return self.held

    seen = []
    front = moeadiag.solve(zdt1(seen), Stubborn, 120, start=[[0.5] + [0] * 11])
    assert rows(seen[:1]) <= rows(np.hstack([front.objectives, front.decisions])) <= rows(seen)


def test_a_start_may_be_a_front_a_frame_or_a_file(tmp_path):
    earlier = moeadiag.solve(zdt1(), "nsga2", 200)
    earlier.to_frame().iloc[:, ::-1].to_csv(tmp_path / "front.csv", index=False)
    np.savetxt(tmp_path / "bare.txt", earlier.decisions)
    for start in (earlier, earlier.to_frame(), tmp_path / "front.csv", tmp_path / "bare.txt"):
        seen = []
        moeadiag.solve(zdt1(seen), "nsga2", 100, start=start)
        np.testing.assert_array_equal(np.array(seen)[: len(earlier[0]), 2:], earlier.decisions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [[2.0] * 12]}, "design 1 has x0 = 2.0"),
        ({"start": [[0.5]]}, r"shape \(n, 12\)"),
        ({"start": np.random.default_rng(0).random((100, 12))}, "Raise evaluations"),
        ({"hours": 0}, "hours must be above 0"),
        ({"archive": "yes"}, "archive must be true or false"),
        ({"folder": 3}, "folder must be a path"),
    ],
)
def test_a_mistake_is_refused_before_any_evaluation(options, message):
    seen = []
    with pytest.raises(moeadiag.InputError, match=message):
        moeadiag.solve(zdt1(seen), "nsga2", 100, **options)
    assert not seen


@pytest.mark.parametrize("name", ["nsga2", "moead", "adaptive"])
def test_the_archive_is_that_of_every_evaluation(name):
    seen, epsilons = [], np.array([0.05, 0.1])
    front = moeadiag.solve(zdt1(seen, 3), name, 650, epsilons=epsilons, archive=True)
    values = np.array(seen)[:, :2]
    assert rows(front.objectives) == rows(values[epsilon_merge(values, epsilons)])
    derived = moeadiag.solve(zdt1(seen := [], 3), name, 650, archive=True).objectives
    values = np.array(seen)[:, :2]
    assert len(derived) > 5
    assert rows(derived) <= rows(values[moocore.is_nondominated(values)])


def test_an_algorithms_own_parameter_wins_over_a_new_keyword():
    class Mine(moeadiag.algorithms.nsga2.Nsga2):
        @classmethod
        def parameters(cls, space):
            own = moeadiag.Parameter("archive", 1, integer=True), moeadiag.Parameter("start", "a")
            return (*super().parameters(space), *own)

        def close(self):
            got.update(self.settings)

    got = {}
    moeadiag.solve(zdt1(), Mine, 100, archive=50, start="sobol")
    assert (got["archive"], got["start"]) == (50, "sobol")


def test_hours_end_a_run_inside_its_first_generation():
    seen = []
    problem = zdt1(seen)
    slow = moeadiag.Problem.from_function(
        lambda x: time.sleep(0.05) or problem.evaluate(x).objectives[0], problem.bounds, ["a", "b"]
    )
    front = moeadiag.solve(slow, "nsga2", 10**6, hours=0.5 / 3600, population_size=1000)
    values = np.array(seen).reshape(-1, 14)[:, :2]
    assert len(seen) <= 11
    assert rows(front.objectives) == rows(values[moocore.is_nondominated(values)] if seen else [])
    assert len(moeadiag.solve("zdt1", evaluations=10**10, hours=0.3 / 3600).objectives) < 10**6


def test_a_study_file_supplies_what_the_command_leaves_out(printed, tmp_path):
    algorithms = {"best": {"use": "nsga2", "parameters": {"population_size": 20}}}
    study = write_model(tmp_path, algorithms=algorithms, seed=5, external_archive=True)
    given = {"seed": 5, "population_size": 20, "archive": True}
    for words, evaluations in (((), 200), (("nsga2", "--evaluations", 90), 90)):
        front = moeadiag.solve("model.py:problem", "nsga2", evaluations, **given)
        table = table_of(printed("solve", study, *words).out)
        pd.testing.assert_frame_equal(table, front.to_frame(), check_exact=True)
    assert not (tmp_path / "results").exists()  # a fast model leaves no journal
    with pytest.raises(moeadiag.InputError, match="has 2 problems"):
        moeadiag.solve(write_study(tmp_path, problems=["zdt1", "zdt2"]))


def test_a_studys_model_finds_its_files_from_any_folder(printed, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "floor.txt").write_text("0.5")
    study = write_model(home, "x[1] = float(Path('floor.txt').read_text()); x[2] = 0")
    table = table_of(printed("solve", study).out)
    np.testing.assert_allclose(table.risk, 1.5 * (1 - table.x0**0.5))


@pytest.mark.extended
def test_a_slow_model_is_journalled_unasked_and_gets_a_page(printed, tmp_path):
    write_model(tmp_path, "time.sleep(0.011)")
    first = printed("solve", "model.py:problem", "nsga2", "--evaluations", 100)
    (folder,) = (tmp_path / "results").iterdir()
    assert f"journalled in results/{folder.name}" in first.err
    assert (folder / "front.csv").read_text() == first.out
    page = (folder / "report.html").read_text()
    assert page.count("<img") == 2
    assert 'id="explorer-plot"' in page
    said = printed("status", folder, "--evaluations", "all.parquet").out
    assert f"100 of 100 evaluations; finished; {len(table_of(first.out))} on the front" in said
    assert len(pd.read_parquet("all.parquet")) == 100


@pytest.mark.parametrize(("seconds", "spent"), [(0.02, 1000), (0.05, 320), (30, 120)])
def test_the_pilot_is_shorter_for_a_slower_model(seconds, spent):
    seen = []
    evaluator = AttendedEvaluator(
        zdt1(seen), np.random.default_rng(1), clock=lambda: seconds * len(seen)
    )
    Pilot(evaluator, 1000, np.random.default_rng(2)).run()
    assert len(seen) == spent


def test_a_slow_model_that_never_works_is_given_up_soon():
    seen = []
    problem = moeadiag.Problem.from_function(lambda x: seen.append(1) / 0, [(0, 1)], ["a", "b"])
    evaluator = AttendedEvaluator(problem, np.random.default_rng(1), clock=lambda: 30 * len(seen))
    with pytest.raises(moeadiag.RunError, match=r"(?s)all of its first 20.*TypeError"):
        evaluator.evaluate(np.zeros((100, 1)))
    assert len(seen) == 20


@pytest.mark.extended
def test_a_slow_pilot_gives_the_same_epsilons_on_any_number_of_workers(tmp_path):
    noise = "time.sleep(0.02); x = x + [0, 0.3 * random.random(), 0]"
    study = write_model(tmp_path, noise, evaluations=120, samples=0, verify=False)
    model = tmp_path / "model.py"
    model.write_text(model.read_text().replace(", epsilons=[0.02, 0.02]", ""))
    one, three = (
        sweep(study, tmp_path / f"out{jobs}", jobs).evidence.problems["mine"].objectives
        for jobs in (1, 3)
    )
    assert one == three


def test_a_known_design_that_starts_like_a_comment_is_not_lost(tmp_path):
    variables = [moeadiag.Variable.choice("bar", ["#4", "none"]), moeadiag.Variable("depth", 0, 1)]
    problem = moeadiag.Problem.from_function(lambda x: (x[1], -x[1]), variables, ["f", "g"])
    (file := tmp_path / "known.csv").write_text("bar,depth\n#4,0.5\nnone,0.7\n")
    with pytest.raises(moeadiag.InputError, match="row 2 starts with #"):
        moeadiag.solve(problem, "nsga2", 100, start=file)
    file.write_text('bar,depth\n"#4",0.5\nnone,0.7\n')
    front = moeadiag.solve(problem, "nsga2", 100, start=file).to_frame()
    assert front.query("depth == 0.5").bar.tolist() == ["#4"]
