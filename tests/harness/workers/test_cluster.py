"""A real Dask scheduler and two workers, on loopback."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from studies import (
    assert_same_results,
    is_gone,
    run_files,
    start,
    sweep,
    wait_until,
    write_model,
)

pytest.importorskip("distributed")
DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"

    def launch(*arguments):
        words = [DASK, *arguments, *LOOPBACK, "--scheduler-file", file]
        return subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [launch("scheduler", "--port", "0")]
    processes += [launch("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield (
            json.loads(file.read_text())["address"],
            [psutil.Process(p.pid) for p in processes[1:]],
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_equals_a_local_run(tmp_path, cluster):
    address, workers = cluster
    home, out = tmp_path / "home", tmp_path / "out"
    (home / "data").mkdir(parents=True)
    (home / "data" / "scale.txt").write_text("2")
    (home / "losses.py").write_text("LOSS = 0.1")
    top = "import losses; SCALE = np.loadtxt(Path(__file__).parent / 'data' / 'scale.txt')"
    body = f"""
        x[1] = x[1] * SCALE + losses.LOSS * np.random.rand()
        while Path({str(tmp_path / "gate")!r}).exists():
            time.sleep(0.02)
    """
    study = write_model(home, body, top, samples=6)
    sweep(study, tmp_path / "local")

    (tmp_path / "gate").mkdir()  # holds both workers inside a run
    driver = start("sweep", study, "--out", out, "--scheduler", address)
    wait_until(lambda: all(len(worker.children(recursive=True)) == 2 for worker in workers))
    shutil.rmtree(home)  # the workers must manage with what was sent to them
    children = [child for worker in workers for child in worker.children(recursive=True)]
    workers[0].kill()
    assert not run_files(out)
    (tmp_path / "gate").rmdir()

    errors = driver.communicate(timeout=120)[1]
    assert driver.returncode == 0, errors
    assert_same_results(out, tmp_path / "local")
    wait_until(lambda: all(map(is_gone, children)), seconds=20)
