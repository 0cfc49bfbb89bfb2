"""Studies on a real Dask cluster, whose scheduler and workers start as users start them."""

import contextlib
import os
import random
import shutil
import signal
import time

import psutil
import pytest
from dask_cluster import NO_MOEADIAG, Cluster, end_job, needs_dask
from studies import (
    assert_same_results,
    is_gone,
    run_files,
    start,
    sweep,
    wait_until,
    write_model,
    write_study,
)

import moeadiag

pytestmark = [pytest.mark.extended, needs_dask]
OTHER_VERSION = "import moeadiag; moeadiag.__version__ = '0.0.1'"


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as started:
        yield started


@pytest.fixture
def drive(cluster, tmp_path):
    """Starts `moeadiag sweep` on the cluster, into tmp_path/out."""
    drivers = []

    def start_driver(study):
        where = ("--out", tmp_path / "out", "--scheduler", cluster.address)
        drivers.append(start("sweep", study, *where))
        return drivers[-1]

    yield start_driver
    for driver in drivers:
        driver.kill()
        driver.wait()


def ending(driver, status=0):
    errors = driver.communicate(timeout=200)[1]
    assert driver.returncode == status, errors
    assert "Traceback" not in errors, errors
    assert "Warning" not in errors, errors
    return errors


def held_at(gate):
    """A model's lines that leave its process's number in `gate`, and wait while that exists."""
    return f"""
        while Path({str(gate)!r}).exists():
            try:
                Path({str(gate)!r}, str(os.getpid())).touch()
            except OSError:
                pass
            time.sleep(0.02)
    """


def open_gate(gate):
    gate.rename(gate.with_name("opened"))


def test_one_thread_does_every_evaluation_and_gives_a_local_runs_results(tmp_path, cluster):
    log = tmp_path / "places"
    cluster.add_worker(on_start="import os; os.environ['PLACE'] = 'a-cluster-worker'")
    body = f"""
        x[1] *= 1 + "".join(set("abcdefghijklmnop")).index("a") / 16
        x[2] += 0.05 * np.random.rand()
        with open({str(log)!r}, "a") as log:
            print(os.environ.get("PLACE"), file=log)
    """
    study = write_model(tmp_path, body, samples=3)
    model = tmp_path / "model.py"
    model.write_text(model.read_text().replace(", epsilons=[0.02, 0.02]", ""))  # for a pilot
    out, local = tmp_path / "out", tmp_path / "local"
    sweep(study, local)
    there = {"scheduler": cluster.address, "quiet": True}
    for work in (
        lambda: (sweep(study, out, scheduler=cluster.address), assert_same_results(out, local)),
        lambda: moeadiag.recommend(out, **there),
        lambda: moeadiag.reevaluate(out, repeats=2, **there),
        lambda: moeadiag.race(study, tmp_path / "race", runs=12, report=False, **there),
        lambda: moeadiag.solve(f"{model}:problem", "adaptive", 120, **there),
    ):
        log.unlink()
        work()
        assert set(log.read_text().split()) == {"a-cluster-worker"}


def test_a_study_that_loses_workers_throughout_equals_a_local_one(tmp_path, cluster, drive):
    home, out, slow = tmp_path / "home", tmp_path / "out", tmp_path / "slow"
    (home / "data").mkdir(parents=True)
    (home / "data" / "scale.txt").write_text("2")
    (home / "losses.py").write_text("LOSS = 0.1")
    top = "import losses; SCALE = np.loadtxt(Path(__file__).parent / 'data' / 'scale.txt')"
    body = f"""
        x[1] = x[1] * SCALE + losses.LOSS * np.random.rand()
        time.sleep(0.001 * Path({str(slow)!r}).exists())
    """
    study = write_model(home, body, top, samples=20)
    sweep(study, tmp_path / "local")
    total, chance = len(run_files(tmp_path / "local")), random.Random(0)
    slow.touch()

    nannies, driver = [cluster.add_worker() for _ in range(2)], drive(study)
    wait_until(lambda: run_files(out))
    shutil.rmtree(home)  # workers that join later must manage with what the driver sent
    ways = [
        lambda nanny: end_job(nanny, signal.SIGKILL),  # a node fails
        lambda nanny: end_job(nanny, signal.SIGTERM),  # a job's time is up
        lambda nanny: nanny.terminate(),
    ] * 2
    chance.shuffle(ways)
    seen = []
    for number, lose in enumerate(ways, 1):
        due = number * total // (len(ways) + 2)
        wait_until(lambda due=due: len(run_files(out)) >= due or driver.poll() is not None)
        time.sleep(chance.uniform(0, 0.2))
        assert driver.poll() is None, driver.stderr.read()
        seen += cluster.supervised()
        lose(nannies.pop(chance.randrange(2)))
        nannies.append(cluster.add_worker())

    assert "Failed" not in ending(driver)
    assert_same_results(out, tmp_path / "local")
    wait_until(lambda: all(map(is_gone, seen)) and not cluster.supervised(), seconds=30)


def test_a_run_outlives_four_workers_that_die_in_turn(tmp_path, cluster, drive):
    gate = tmp_path / "gate"
    study = write_model(tmp_path, held_at(gate), samples=0)
    sweep(study, tmp_path / "local")
    gate.mkdir()
    driver = drive(study)
    cluster.add_worker()
    for _ in range(4):
        before = set(gate.iterdir())
        wait_until(lambda before=before: set(gate.iterdir()) - before)
        (marker,) = set(gate.iterdir()) - before
        psutil.Process(int(marker.name)).parent().kill()  # which the nanny then starts again
    open_gate(gate)
    errors = ending(driver)
    assert "4 workers were lost in turn" in errors
    assert f"Waiting for a worker to join {cluster.address}" in errors
    assert_same_results(tmp_path / "out", tmp_path / "local")


def test_workers_without_our_version_are_named_and_do_no_run(tmp_path, cluster, drive):
    cluster.add_worker("--name", "old", on_start=OTHER_VERSION)
    cluster.add_worker("--name", "bare", on_start=NO_MOEADIAG)
    study = write_study(tmp_path)
    errors = ending(drive(study), status=1).splitlines()[-1]
    assert "the worker old at tcp://127.0.0.1" in errors
    assert "has moeadiag 0.0.1" in errors
    assert "the worker bare at tcp://127.0.0.1" in errors
    assert f"Install moeadiag {moeadiag.__version__}" in errors
    assert not run_files(tmp_path / "out")
    assert not list(tmp_path.glob("out/failures/*"))
    assert not cluster.supervised()

    cluster.add_worker()
    assert ending(drive(study)).count("Refused: the worker") == 2
    assert len(run_files(tmp_path / "out")) == 5


def test_a_large_file_reaches_each_worker_once(tmp_path, cluster, drive):
    size, log = 20 * 2**20, tmp_path / "copies"
    (tmp_path / "data.bin").write_bytes(os.urandom(size))
    top = f"""
        data = Path(__file__).with_name("data.bin")
        assert len(data.read_bytes()) == {size}
        with open({str(log)!r}, "a") as log:
            print(data, data.stat().st_ctime_ns, file=log)
    """
    study = write_model(tmp_path, top=top, samples=16, evaluations=100)
    for _ in range(2):
        cluster.add_worker()
    scheduler = cluster.scheduler
    before = peak = scheduler.memory_info().rss
    driver = drive(study)
    while driver.poll() is None:
        peak = max(peak, scheduler.memory_info().rss)
        time.sleep(0.02)
    ending(driver)
    copies = {line for line in log.read_text().splitlines() if str(cluster.folder) in line}
    assert 1 <= len(copies) <= 2
    assert peak - before < 6 * size  # not once for each of the 33 runs
    wait_until(lambda: not list(cluster.folder.rglob("data.bin")), seconds=30)


def test_neither_a_stopped_driver_nor_a_lost_scheduler_leaves_a_run_going(tmp_path, cluster, drive):
    gate = tmp_path / "gate"
    study = write_model(tmp_path, held_at(gate))
    gate.mkdir()
    cluster.add_worker()
    for stop, status, words in (
        (lambda driver: driver.send_signal(signal.SIGINT), 130, "Stopped."),
        (lambda driver: driver.kill(), -9, ""),
        (lambda _: cluster.scheduler.kill(), 1, f"the scheduler at {cluster.address} was lost"),
    ):
        before, driver = set(gate.iterdir()), drive(study)
        wait_until(lambda before=before: set(gate.iterdir()) - before)
        running = cluster.supervised()
        stop(driver)
        assert words in ending(driver, status)
        wait_until(lambda running=running: all(map(is_gone, running)), seconds=30)
    assert not list(tmp_path.glob("out/failures/*"))


def test_an_adaptive_cluster_starts_from_nothing_and_grows(tmp_path):
    from distributed import LocalCluster

    gate = tmp_path / "gate"
    study = write_model(tmp_path, held_at(gate), samples=12)
    gate.mkdir()
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", local_directory=tmp_path, **loopback
    ) as adaptive:
        adaptive.adapt(minimum=0, maximum=2)
        where = ("--out", tmp_path / "out", "--scheduler", adaptive.scheduler_address)
        with start("sweep", study, *where) as driver:
            try:
                wait_until(lambda: len(list(gate.iterdir())) == 2)
            finally:
                open_gate(gate)
            ending(driver)
    assert len(run_files(tmp_path / "out")) == 25


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1", "tcp://127.0.0.1:no-port"])
def test_a_wrong_address_is_refused_in_a_line(tmp_path, address):
    driver = start(
        "sweep", write_study(tmp_path), "--out", tmp_path / "out", "--scheduler", address
    )
    assert f"no Dask scheduler answers at {address}" in ending(driver, status=2)
