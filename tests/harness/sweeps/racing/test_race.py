"""Races on real workers and folders."""

import shlex
import signal

import pytest
from studies import (
    assert_same_results,
    command,
    run_files,
    start,
    sweep,
    wait_until,
    write_model,
    write_study,
)

import moeadiag
from moeadiag.store.folder import Store

SMALL = {"evaluations": 300, "snapshot_every": 300, "algorithms": ["nsga2", "random"]}
COUNTED = """
with open({path!r}, "a") as calls:
    calls.write(".")
"""
CLIMBER = """
import numpy as np
import moeadiag

class Climber(moeadiag.Algorithm):
    @classmethod
    def parameters(cls, space):
        return [moeadiag.Parameter("step", 1e-4, (1e-4, 0.5))]

    held = None

    def ask(self):
        if self.held is None:
            return self.space.uniform(self.rng, 10)
        moves = self.rng.normal(0, self.settings["step"], self.held.decisions.shape)
        return np.clip(self.held.decisions + moves, self.space.lower, self.space.upper)

    def tell(self, points):
        both = points if self.held is None else self.held.join(points)
        self.held = both.take(np.argsort(both.objectives.sum(axis=1))[:10])

    def result(self):
        return self.held or self.space.blank_points()
"""


def race(study, out, jobs=1, **options):
    return moeadiag.race(study, out, jobs=jobs, report=False, quiet=True, **options)


def small_study(**changes):
    return moeadiag.Study(
        problems={"z": {"use": "zdt1", "options": {"n_var": 8}}}, **SMALL | changes
    )


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return race(small_study(), tmp_path_factory.mktemp("race"), runs=30)


def test_the_advice_does_better_than_the_defaults_on_unseen_seeds(finished):
    advice, problem = finished.advice("z"), moeadiag.get_problem("zdt1", n_var=8)

    def mean_sum(**settings):
        fronts = [moeadiag.solve(problem, "nsga2", 300, seed=s, **settings) for s in range(5)]
        return sum(front.objectives.sum(axis=1).min() for front in fronts)

    assert (advice.algorithm, advice.rivals) == ("nsga2", [])
    assert mean_sum(**advice.settings) < 0.8 * mean_sum()
    assert len(finished.runs) <= 30


def test_a_finished_race_is_left_alone(finished):
    before = run_files(finished.folder), (finished.folder / "manifest.json").read_text()
    race(small_study(), finished.folder)
    assert (run_files(finished.folder), (finished.folder / "manifest.json").read_text()) == before


def test_a_race_and_a_sweep_never_share_a_folder(finished, tmp_path):
    with pytest.raises(moeadiag.InputError, match="holds a race"):
        sweep(small_study(), finished.folder)
    sweep(small_study(samples=0, default_seeds=1), tmp_path)
    with pytest.raises(moeadiag.InputError, match="holds a sweep"):
        race(small_study(), tmp_path)


@pytest.mark.parametrize(
    "changes",
    [
        {"evaluations": 400},
        {"algorithms": ["nsga2"]},
        {"algorithms": {"nsga2": {"parameters": {"sbx_rate": 0.5}}, "random": {}}},
    ],
)
def test_a_changed_study_is_refused(finished, changes):
    with pytest.raises(moeadiag.InputError, match="changed"):
        race(small_study(**changes), finished.folder, runs=40)


@pytest.mark.parametrize("budget", [{"runs": 0}, {"runs": 2.5}, {"hours": 0}, {"hours": "1"}])
def test_a_senseless_budget_is_refused(tmp_path, budget):
    with pytest.raises(moeadiag.InputError, match=next(iter(budget))):
        race(small_study(), tmp_path, **budget)


def test_too_few_runs_advise_one_solve_and_write_nothing(tmp_path):
    with pytest.raises(moeadiag.InputError, match="too small to compare") as refusal:
        race(small_study(), tmp_path / "out", runs=3)
    advised = "moeadiag solve zdt1 nsga2 --option n_var=8 --evaluations 900 --jobs 1"
    assert str(refusal.value).endswith(advised)
    assert not (tmp_path / "out").exists()


def test_the_advised_solve_names_the_study_where_that_says_more_than_names(tmp_path):
    turned = {"use": "zdt1", "objectives": ["cost", "risk"]}
    study = write_study(tmp_path, problems={"a": turned, "b": {"use": "zdt3"}}, **SMALL)
    with pytest.raises(moeadiag.InputError) as refusal:
        race(study, tmp_path / "out", runs=3)
    assert f"moeadiag solve {study} nsga2 --evaluations 900" in str(refusal.value)
    assert str(refusal.value).endswith("no problem but 'a'")
    with pytest.raises(moeadiag.InputError, match=r"moeadiag.solve\(study, 'nsga2', 900\)$"):
        race(moeadiag.Study(problems={"a": turned}, **SMALL), tmp_path / "out", runs=3)


def test_the_advised_solve_runs_as_it_is_for_one_of_several_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problems = {"a": {"use": "model.py:problem", "epsilons": [0.1, 0.2]}, "b": {"use": "zdt3"}}
    with pytest.raises(moeadiag.InputError) as refusal:
        race(write_model(tmp_path, problems=problems, **SMALL), "out", runs=3)
    advised = "moeadiag solve model.py:problem nsga2 --epsilons 0.1,0.2 --evaluations 900 --jobs 1"
    assert str(refusal.value).endswith(advised)


@pytest.mark.extended
def test_a_killed_race_resumes_on_more_workers_to_the_same_result(tmp_path):
    study, out = write_model(tmp_path, "time.sleep(0.0003)", **SMALL), tmp_path / "killed"
    process = start("race", study, "--runs", 30, "--out", out, "--jobs", 1)
    wait_until(lambda: len(run_files(out)) >= 9)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    kept = run_files(out)
    assert len(kept) < 25
    resumed, clean = race(study, out, jobs=3), race(study, tmp_path / "clean", runs=30)
    assert kept.items() <= run_files(out).items()
    assert_same_results(out, clean.folder)
    assert resumed.advice("mine") == clean.advice("mine")


@pytest.mark.extended
def test_the_pilot_and_verification_come_out_of_the_budget(tmp_path):
    calls = tmp_path / "calls"
    body = COUNTED.format(path=str(calls)) + "x = x + [0, 0, random.random() / 5]"
    study = write_model(tmp_path, body, **SMALL | {"algorithms": ["nsga2", "moead", "rvea"]})
    model = tmp_path / "model.py"
    model.write_text(model.read_text().replace(", epsilons=[0.02, 0.02]", ""))
    results = race(study, tmp_path / "out", runs=20)
    assert len(results.runs) * 300 < calls.stat().st_size <= 20 * 300


@pytest.mark.extended
def test_the_command_tunes_a_users_algorithm_and_its_last_line_runs(tmp_path):
    (tmp_path / "climber.py").write_text(CLIMBER)
    write_model(tmp_path, **SMALL | {"algorithms": {"climb": "climber.py:Climber"}})
    done = command("race", "study.toml", "--runs", 30, "--jobs", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    out = tmp_path / "results" / "study-race"
    assert moeadiag.load(out).advice("mine").settings["step"] > 0.003
    page = (out / "report.html").read_text()
    assert "How the race went" in page
    assert "The best known trade-offs" in page
    assert "Control maps" not in page
    solved = command(*shlex.split(done.stdout.splitlines()[-1])[1:], cwd=tmp_path)
    assert solved.returncode == 0, solved.stderr


@pytest.mark.extended
def test_hours_that_hold_no_race_cost_a_few_evaluations(tmp_path):
    calls = tmp_path / "calls"
    body = COUNTED.format(path=str(calls)) + "time.sleep(0.5)"
    study = write_model(tmp_path, body, **SMALL)
    with pytest.raises(moeadiag.InputError, match=r"(?s)too small.*solve .* --hours 0.1"):
        race(study, tmp_path / "out", hours=0.1)
    assert calls.stat().st_size == 2


@pytest.mark.extended
def test_hours_are_counted_across_commands(tmp_path):
    study, out = write_model(tmp_path, **SMALL), tmp_path / "out"
    assert race(study, out, hours=1, runs=8).advice("mine").algorithm
    store = Store(out)
    manifest, before = store.manifest(), run_files(out)
    assert manifest.race.seconds_spent > 0
    used_up = manifest.race.model_copy(update={"seconds_spent": 3600})
    store.write_manifest(manifest.model_copy(update={"race": used_up}))
    race(study, out, hours=1)
    assert run_files(out) == before
    race(study, out, hours=2, runs=12)
    assert len(run_files(out)) > len(before)


@pytest.mark.extended
def test_a_model_that_never_works_stops_the_race_and_a_mended_one_goes_on(tmp_path):
    study = write_model(tmp_path, "os._exit(3)", **SMALL | {"algorithms": ["nsga2"]})
    with pytest.raises(moeadiag.RunError, match="no run on mine works"):
        race(study, tmp_path / "out", runs=12)
    study = write_model(tmp_path, **SMALL | {"algorithms": ["nsga2"]})
    assert set(race(study, tmp_path / "out").runs["status"]) == {"done"}


@pytest.mark.extended
def test_a_cluster_gives_the_same_race(finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        race(small_study(), tmp_path, runs=30, scheduler=cluster.scheduler_address)
    assert_same_results(tmp_path, finished.folder)
