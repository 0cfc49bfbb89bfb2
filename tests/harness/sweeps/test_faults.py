"""Faults in the model and in the machine, with real processes, signals and files."""

import resource
import signal

import psutil
import pytest
from studies import (
    assert_same_results,
    command,
    is_gone,
    run_files,
    start,
    sweep,
    wait_until,
    write_model,
    write_study,
)

import moeadiag

# Counts this run's evaluations, and does the action at one of them while a flag file is there.
TRAP = """
    CALLS.append(1)
    flag = Path(__file__).with_name("trap")
    if len(CALLS) == {call} and {condition} and flag.exists():
        {action}
"""


def trapped(folder, action, call=120, condition="True", **settings):
    (folder / "trap").touch()
    body = TRAP.format(call=call, condition=condition, action=action)
    return write_model(folder, body, top="import subprocess; CALLS = []", **settings)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return sweep(write_model(folder), folder / "out").folder


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "killed by signal 9"),
        ("raise SystemExit(3)", "sys.exit(3)"),
        ("sum(range(10**14))", "run_timeout = 2"),
    ],
)
def test_a_lost_run_is_recorded_and_retried(tmp_path, undisturbed, action, reason):
    study = trapped(tmp_path, f"flag.unlink(); {action}", run_timeout=2)
    with pytest.warns(RuntimeWarning, match="1 run"):
        runs = sweep(study, tmp_path / "out").runs
    assert runs.status.tolist() == ["failed", "done", "done", "done", "done"]
    assert reason in runs.reason[0]
    sweep(study, tmp_path / "out")
    assert_same_results(tmp_path / "out", undisturbed)


def test_failures_exit_1_and_reach_the_report_and_status(tmp_path):
    study = trapped(
        tmp_path, "flag.unlink(); os._exit(7)\n    if x[2] > 0.9: raise KeyError('dry year')"
    )
    done = command("run", study, "--out", tmp_path / "out", "--jobs", 1)
    assert done.returncode == 1
    assert f"Report: {tmp_path / 'out' / 'report.html'}" in done.stdout.splitlines()
    page = (tmp_path / "out" / "report.html").read_text()
    assert "exited with status 7" in page
    assert "dry year" in page
    assert "4 of 5 runs done, 1 failed" in command("status", tmp_path / "out").stdout


def test_compiling_does_not_count_against_the_timeout(tmp_path):
    top = """
        import numba.extending
        def slow_to_compile(): ...
        @numba.extending.overload(slow_to_compile)
        def _():
            time.sleep(2.5)
            return lambda: 0
        compiled = numba.njit(lambda: slow_to_compile())
    """
    study = write_model(tmp_path, "compiled()", top, run_timeout=2, samples=0)
    assert sweep(study, tmp_path / "out").runs.status.tolist() == ["done"]


def test_a_model_that_always_fails_stops_the_study_and_can_be_mended(tmp_path, undisturbed):
    study = write_model(tmp_path, "1 / 0", seeds=500)
    with pytest.raises(moeadiag.RunError, match=r"(?s)stopped early.*model.py.*ZeroDivisionError"):
        sweep(study, tmp_path / "out")
    assert len(list((tmp_path / "out").rglob("*.txt"))) == 2
    sweep(write_model(tmp_path), tmp_path / "out")
    assert_same_results(tmp_path / "out", undisturbed)


def test_a_wrong_shape_stops_the_study_with_both_shapes(tmp_path):
    with pytest.raises(moeadiag.InputError, match=r"\(3,\) where \(2,\)"):
        sweep(write_model(tmp_path, "return x"), tmp_path / "out")


@pytest.mark.extended
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_process_and_loses_no_result(tmp_path, undisturbed, number):
    """Once two runs are done, the model starts a program and then holds the interpreter's lock."""
    out = tmp_path / "out"
    hang = "subprocess.Popen(['sleep', '300']); flag.with_name('hung').touch(); sum(range(10**14))"
    two_done = "len(list(flag.parent.glob('out/runs/*/*/*.parquet'))) >= 2"
    study = trapped(
        tmp_path, f"{hang}\n    time.sleep(0.0005)", condition=two_done, checkpoint_after=0
    )
    driver = start("sweep", study, "--out", out, "--jobs", 1)
    wait_until((tmp_path / "hung").exists)
    children = psutil.Process(driver.pid).children(recursive=True)
    assert "sleep" in [child.name() for child in children]
    assert "2 of 5 runs done" in command("status", out).stdout
    with pytest.raises(moeadiag.InputError, match="already sweeping"):
        sweep(study, out)

    driver.send_signal(number)
    errors = driver.communicate(timeout=60)[1]
    wait_until(lambda: all(map(is_gone, children)), seconds=20)
    assert "Traceback" not in errors
    assert driver.returncode == (-number if number == signal.SIGKILL else 128 + number)

    kept = run_files(out)
    assert len(list(out.glob("journals/*/*/*.journal"))) == 1
    (tmp_path / "trap").unlink()
    sweep(study, out)
    assert kept.items() < run_files(out).items()
    assert not list(out.glob("journals/*/*/*"))
    assert_same_results(out, undisturbed)


def test_a_retried_run_starts_from_its_journal(tmp_path):
    log = "\n    with flag.with_name('calls').open('a') as file: file.write('.')"
    study = trapped(
        tmp_path, f"flag.unlink(); os._exit(1){log}", call=170, samples=0, checkpoint_after=0
    )
    with pytest.warns(RuntimeWarning):
        sweep(study, tmp_path / "out")
    sweep(study, tmp_path / "out")
    verifying = 4
    assert len((tmp_path / "calls").read_text()) == 200 + verifying


@pytest.mark.extended
def test_a_disk_that_refuses_a_write_costs_no_finished_work(tmp_path):
    """A limit on file size refuses writes as a full disk does, and needs no privilege."""
    study = write_study(tmp_path, problems=["dtlz2"], evaluations=2000)
    clean = sweep(study, tmp_path / "clean").folder
    limit = max(path.stat().st_size for path in run_files(clean)) - 500
    assert (clean / "manifest.json").stat().st_size < limit
    out = tmp_path / "out"
    done = command(
        "sweep",
        study,
        "--out",
        out,
        "--jobs",
        1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 1
    assert "File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(out.rglob("*.partial"))
    sweep(study, out)
    assert_same_results(out, clean)


def test_shards_started_together_make_the_whole_study(tmp_path, undisturbed):
    study = write_model(tmp_path)
    shards = [
        start("sweep", study, "--out", tmp_path / "out", "--jobs", 1, "--shard", f"{i}/2")
        for i in (1, 2)
    ]
    logs = [shard.communicate(timeout=120)[1] for shard in shards]
    assert [shard.returncode for shard in shards] == [0, 0]
    assert "3 to run" in logs[0]
    assert "2 to run" in logs[1]
    assert_same_results(tmp_path / "out", undisturbed)


def test_workers_keep_to_one_thread(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "16")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "16")
    body = """
        if not POOLS:
            POOLS.extend(threadpoolctl.threadpool_info())
        assert {pool["num_threads"] for pool in POOLS} == {1}
    """
    study = write_model(tmp_path, body, "import threadpoolctl; POOLS = []", samples=0)
    assert sweep(study, tmp_path / "out").runs.failed_evaluations.tolist() == [0]
