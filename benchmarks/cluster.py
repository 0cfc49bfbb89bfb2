"""What one driver can feed, and what a call costs: `benchmarks/run.py cluster`.

The scheduler, the driver and the store are real. So are the Dask workers, but they share one
process and a few threads, and answer each run at once with the file of a real one.
"""

import asyncio
import contextlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from timing import Row, ceiling

WORKERS, THREADS, SAMPLES, SEEDS = 128, 4, 100, 25
CALLS = 2000
LOOPBACK = "127.0.0.1"
STUDY = """
evaluations = {evaluations}
snapshot_every = {gap}
samples = {samples}
seeds = {seeds}
default_seeds = 0
verify = false
algorithms = {algorithms}
[problems.dtlz2]
options = {{ n_var = 6, n_obj = 4 }}
"""
ALGORITHMS = ["nsga2", "nsga3", "rvea", "moead", "adaptive"]


def rows() -> Iterator[Row]:
    yield ceiling("a call to a local worker and back", _round_trip() * 1e3, 1, "ms")
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as running:
        folder = Path(name)
        run_file = _real_run(folder)
        scheduler, address = _scheduler(folder, running)
        _start(running, folder, __file__, address, run_file)
        _await_workers(address)
        idle, spent = scheduler.memory_info().rss, _cpu(scheduler)

        _write_study(folder, SAMPLES, SEEDS, ALGORITHMS)
        words = ("sweep", "study.toml", "--out", "out", "--scheduler", address)
        driver, began = _start(running, folder, "-m", "moeadiag", *words), time.perf_counter()
        peak = driver_peak = driver_cpu = 0.0
        while driver.poll() is None:
            peak = max(peak, scheduler.memory_info().rss)
            driver_peak, driver_cpu = max(driver_peak, driver.memory_info().rss), _cpu(driver)
            time.sleep(0.2)
        seconds, runs = time.perf_counter() - began, len(list(folder.glob("out/runs/*/*/*")))
        if runs != SAMPLES * SEEDS * len(ALGORITHMS):
            raise RuntimeError(f"only {runs} runs were stored")
        size = f"{runs:,} runs of {run_file.stat().st_size / 1e3:.0f} kB"
        yield Row(f"{size} on {WORKERS * THREADS:,} threads", f"{runs / seconds:.0f} runs a second")
        yield Row("the driver's CPU for a run", f"{driver_cpu / runs * 1e3:.1f} ms")
        yield Row("the scheduler's CPU", f"{(_cpu(scheduler) - spent) / runs * 1e3:.1f} ms")
        yield Row("the driver's peak memory", f"{driver_peak / 1e6:.0f} MB")
        yield Row("the scheduler's memory", f"{idle / 1e6:.0f} MB idle, {peak / 1e6:.0f} at most")


def _round_trip() -> float:
    from moeadiag.workers.local import LocalWorkers

    with LocalWorkers(1) as workers:
        workers.call(os.getpid)
        began = time.perf_counter()
        for _ in range(CALLS):
            workers.call(os.getpid)
        return (time.perf_counter() - began) / CALLS


def _write_study(folder: Path, samples: int, seeds: int, algorithms: list[str]) -> None:
    sizes = {"evaluations": 10_000, "gap": 250, "samples": samples, "seeds": seeds}
    (folder / "study.toml").write_text(STUDY.format(**sizes, algorithms=json.dumps(algorithms)))


def _real_run(folder: Path) -> Path:
    import moeadiag

    _write_study(folder, 1, 1, ALGORITHMS[:1])
    moeadiag.run(folder / "study.toml", folder / "one", jobs=1, report=False, quiet=True)
    return next(folder.glob("one/runs/*/*/*"))


def _start(running: contextlib.ExitStack, folder: Path, *words: object) -> psutil.Popen:
    command = [sys.executable, *map(str, words)]
    process = psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    running.callback(process.wait)
    running.callback(lambda: process.poll() is None and process.kill())
    return process


def _scheduler(folder: Path, running: contextlib.ExitStack) -> tuple[psutil.Popen, str]:
    file = folder / "scheduler.json"
    words = ("--host", LOOPBACK, "--port", 0, "--scheduler-file", file)
    hidden = ("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0")
    process = _start(running, folder, "-m", "dask", "scheduler", *words, *hidden)
    while not (file.exists() and file.read_text().rstrip().endswith("}")):
        if process.poll() is not None:
            raise RuntimeError("the scheduler did not start")
        time.sleep(0.1)
    return process, json.loads(file.read_text())["address"]


def _await_workers(address: str) -> None:
    from distributed import Client

    with Client(address) as client:
        client.wait_for_workers(WORKERS, timeout=300)


def _cpu(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


async def _stand_in(address: str, run_file: str) -> None:
    import dask
    from distributed import Worker

    from moeadiag.workers.line import RETURNED
    from moeadiag.workers.supervisor import WorkerPool

    answer = RETURNED, pickle.dumps(Path(run_file).read_bytes())
    WorkerPool.answer = lambda *_: answer  # type: ignore[method-assign,assignment]
    # Each worker's watch on itself would, this many times over, fill the one process.
    dask.config.set(
        {
            "distributed.worker.profile.enabled": False,
            "distributed.admin.tick.interval": "10s",
            "distributed.admin.system-monitor.interval": "60s",
        }
    )
    places = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "local_directory": "."}
    sizes = {"nthreads": THREADS, "memory_limit": 0, "executor": ThreadPoolExecutor(2)}
    workers = [await Worker(address, **sizes, **places) for _ in range(WORKERS)]
    await workers[0].finished()


if __name__ == "__main__":
    asyncio.run(_stand_in(*sys.argv[1:]))
