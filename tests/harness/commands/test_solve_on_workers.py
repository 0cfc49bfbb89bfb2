"""`solve` as real processes: on workers, killed, signalled, and on a full disk."""

import io
import resource
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from studies import COMMAND, command, is_gone, start, wait_until, write_model

import moeadiag
from moeadiag.commands._solve import running
from moeadiag.search import attended
from moeadiag.workers import spreading

pytestmark = pytest.mark.extended


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    (tmp_path / "calls").touch()


def logging_model(folder, body, **settings):
    log = "with open(os.environ['CALLS'], 'a') as file: file.write('.')\n"
    return write_model(folder, log + body, **settings)


def calls(folder):
    return (folder / "calls").stat().st_size


def solving(*words):
    words = [COMMAND, "solve", "model.py:problem", *map(str, words)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_true_front(table):
    assert len(table)
    risk = (1 + table.x1 + table.x2) * (1 - table.x0**0.5)
    np.testing.assert_allclose(table.risk, risk, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("name", ["adaptive", "nsga2"])
def test_a_killed_parallel_run_repeats_only_what_was_under_way(tmp_path, name):
    logging_model(tmp_path, "time.sleep(0.03 * random.random())")
    run = solving(name, "--evaluations", 400, "--jobs", 3, "--folder", "big", "--no-verify")
    wait_until(lambda: calls(tmp_path) > 130)
    children = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    run.communicate()
    wait_until(lambda: all(map(is_gone, children)))

    arguments = [name, "--evaluations", 400, "--folder", "big", "--no-verify"]
    done = command("solve", "model.py:problem", *arguments, "--jobs", 2)
    assert done.returncode == 0, done.stderr
    assert 400 <= calls(tmp_path) <= 403
    table = pd.read_csv("big/evaluations.csv")
    assert sorted(table.evaluation) == list(range(1, 401)) != table.evaluation.tolist()
    assert_true_front(table)

    before = calls(tmp_path)
    assert command("solve", "model.py:problem", *arguments).stdout == done.stdout
    assert calls(tmp_path) == before


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 1), (signal.SIGTERM, 2)])
def test_a_signal_gives_the_front_so_far_even_inside_a_long_call(tmp_path, number, jobs):
    logging_model(tmp_path, "time.sleep(0.02 if os.path.getsize(os.environ['CALLS']) < 80 else 99)")
    run = solving("nsga2", "--jobs", jobs)
    wait_until(lambda: calls(tmp_path) >= 79 + jobs)
    (folder,) = (tmp_path / "results").iterdir()
    assert "is running" in command("status", folder).stdout
    run.send_signal(number)
    out, errors = run.communicate(timeout=90)
    assert run.returncode == 128 + number
    assert "Traceback" not in errors
    assert_true_front(pd.read_csv(io.StringIO(out)))
    assert len(pd.read_csv(folder / "evaluations.csv")) in range(80 - jobs, 80)
    assert "stopped" in command("status", folder).stdout


@pytest.mark.parametrize("name", ["adaptive", "nsga2"])
def test_a_signal_ends_a_fast_model_that_has_come_to_hang(tmp_path, name):
    logging_model(tmp_path, "if os.path.getsize(os.environ['CALLS']) >= 2500: time.sleep(999)")
    run = solving(name, "--folder", "big")
    wait_until(lambda: calls(tmp_path) >= 2500)
    time.sleep(0.2)
    run.send_signal(signal.SIGINT)
    out, _ = run.communicate(timeout=90)
    assert run.returncode == 128 + signal.SIGINT
    assert_true_front(pd.read_csv(io.StringIO(out)))


def test_a_discrete_run_journalled_in_groups_goes_on_with_more_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(attended, "_GROUPED_AFTER", 150)
    monkeypatch.setattr(attended, "_QUICK_SECONDS", np.inf)
    variables = [moeadiag.Variable(name, 0, 99, integer=True) for name in "abc"]
    problem = moeadiag.Problem.from_function(
        lambda x: (x[0], 99 - x[0] + x[1]), variables, ["f", "g"], epsilons=[1, 1]
    )
    moeadiag.solve(problem, "adaptive", 300, folder="big")
    moeadiag.solve(problem, "adaptive", 320, folder="big", jobs=2, verify=False)
    assert sorted(pd.read_csv("big/evaluations.csv").evaluation) == list(range(1, 321))


def test_noise_is_not_drawn_twice_when_a_serial_run_goes_on_with_workers(tmp_path):
    problem = moeadiag.Problem.from_function(
        lambda x, rng: (x[0], rng.random()), [(0, 1)] * 2, ["f", "noise"]
    )
    for evaluations, jobs in ((20, 1), (40, 2), (60, 2)):
        options = {"folder": "big", "jobs": jobs, "verify": False, "population_size": 20}
        moeadiag.solve(problem, "nsga2", evaluations, **options)
    assert pd.read_csv("big/evaluations.csv").noise.nunique() == 60


@pytest.mark.parametrize("fault", ["time.sleep(999)", "raise SystemExit(3)"])
def test_a_hang_or_an_exit_during_verification_does_not_cost_the_front(tmp_path, fault):
    body = f"""
x = x + [0, 0.001 * np.random.rand(), 0]
if os.path.getsize(os.environ['CALLS']) == 103: {fault}"""
    logging_model(tmp_path, body)
    words = ["nsga2", "--evaluations", 100, "--jobs", 2, "--timeout", 1]
    done = command("solve", "model.py:problem", *words)
    assert done.returncode == 0, done.stderr
    assert "Verified" in done.stderr
    assert len(pd.read_csv(io.StringIO(done.stdout)))


def test_a_full_disk_stops_the_run_and_the_same_command_goes_on(tmp_path):
    """A limit on file size refuses writes as a full disk does, and needs no privilege."""
    logging_model(tmp_path, "x = x + [0, 0.01 * np.random.rand(), 0]")
    words = ["solve", "model.py:problem", "moead", "--evaluations", 400]
    whole = command(*words).stdout

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    full = command(*words, "--folder", "big", preexec_fn=limit)
    assert full.returncode == 1
    assert "could not be written" in full.stderr
    assert command(*words, "--folder", "big").stdout == whole
    assert calls(tmp_path) == 2 * 400 + 1


def test_a_crash_or_a_hang_costs_one_evaluation(tmp_path, monkeypatch):
    """The very first call hangs, before any has been timed, and so does its one repetition."""
    monkeypatch.setattr(spreading, "_LEAST_PATIENCE", 2.0)
    body = """
if x[0] == 0.125: sum(range(10**14))
if x[0] == 0.25: os._exit(3)
if x[0] == 0.375: raise SystemExit("bad deck")"""
    logging_model(tmp_path, body)
    known = [[x, 0.5, 0.5] for x in (0.125, 0.5, 0.25, 0.375)]
    with pytest.warns(RuntimeWarning, match="3 of 200 evaluations failed"):
        front = moeadiag.solve("model.py:problem", "moead", 200, jobs=2, start=known, folder="big")
    assert_true_front(front.to_frame())
    failures = pd.read_csv("big/evaluations.csv").dropna(subset="failure").sort_values("x0").failure
    for words, failure in zip(("hung", "status 3", "bad deck"), failures, strict=True):
        assert words in failure


def test_workers_that_share_a_file_are_found_out_and_stay_so(tmp_path):
    body = """
shared = Path(os.environ['CALLS'] + '.deck')
shared.write_text(repr(float(x[1]))); time.sleep(0.01)
x[1] = float(shared.read_text() or 0)"""
    logging_model(tmp_path, body)
    words = ["solve", "model.py:problem", "--evaluations", 300, "--folder", "big"]
    for jobs in (3, 1):
        done = command(*words, "--jobs", jobs)
        assert (done.returncode, done.stdout) == (1, "")
        assert "do not belong to their decisions" in done.stderr
    assert "Do not trust" in command("status", "big").stdout


def test_a_cluster_whose_workers_come_and_go_loses_no_evaluation(tmp_path):
    distributed = pytest.importorskip("distributed")
    logging_model(tmp_path, "time.sleep(0.02)")
    options = {"threads_per_worker": 1, "host": "127.0.0.1"}
    options["dashboard_address"] = "127.0.0.1:0"
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        address = cluster.scheduler_address
        run = solving("--evaluations", 500, "--scheduler", address, "--folder", "big")
        wait_until(lambda: calls(tmp_path) > 50)
        (first,) = cluster.scheduler.workers
        cluster.scale(2)
        cluster.wait_for_workers(2)
        with distributed.Client(cluster) as client:
            psutil.Process(client.run(lambda: __import__("os").getpid())[first]).kill()
        out, errors = run.communicate(timeout=200)
    assert run.returncode == 0, errors
    assert_true_front(pd.read_csv(io.StringIO(out)))
    table = pd.read_csv("big/evaluations.csv")
    assert sorted(table.evaluation) == list(range(1, 501))
    assert table.failure.isna().all()


def test_status_looks_inside_a_sweeps_run_which_then_resumes(tmp_path):
    study = logging_model(tmp_path, "time.sleep(0.02)", samples=0, evaluations=300, verify=False)
    run = start("sweep", study, "--out", "out", "--jobs", 1)
    wait_until(lambda: list(tmp_path.glob("out/journals/*/*/*.json")))
    children = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    run.communicate()
    wait_until(lambda: all(map(is_gone, children)))
    assert "of 300 evaluations" in command("status", "out").stdout
    assert command("sweep", study, "--out", "out").returncode == 0
    assert calls(tmp_path) in (300, 301)
    assert not list(tmp_path.glob("out/journals/*/*/*"))
