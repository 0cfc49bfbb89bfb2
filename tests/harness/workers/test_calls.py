"""Handing calls to workers: the same promises on this machine and on a cluster."""

import contextlib
import os
import sys
import tempfile
import time
from concurrent.futures import wait

import psutil
import pytest
from dask_cluster import Cluster, needs_dask
from studies import is_gone, sweep, wait_until, write_model, write_study
from worker_calls import FOLDER, count_calls, hang, span

from moeadiag.core.errors import ChangedFileError, RunError, SetupError
from moeadiag.workers.dispatch import open_workers
from moeadiag.workers.source import load_problem
from moeadiag.workers.supervisor import LostCallError

WITH_OUR_CALLS = f"import sys; sys.path.append({FOLDER!r})"
HOLDING_EVERY_THREAD = """
import pickle, threading
from moeadiag.workers.supervisor import WorkerPool
everyone = threading.Barrier(192)
WorkerPool.answer = lambda *_: ("returned", pickle.dumps(everyone.wait(60)))
"""
ON_A_CLUSTER = pytest.param("cluster", marks=[pytest.mark.extended, needs_dask])


@pytest.fixture(scope="module", params=["here", ON_A_CLUSTER])
def workers(request, tmp_path_factory):
    with contextlib.ExitStack() as held:
        address = None
        if request.param == "cluster":
            cluster = held.enter_context(contextlib.closing(Cluster(tmp_path_factory.mktemp("c"))))
            cluster.add_worker(threads=2, on_start=WITH_OUR_CALLS)
            address = cluster.address
        opened = held.enter_context(open_workers(2, address, quiet=True))
        wait_until(lambda: opened.capacity == 2)
        yield opened


def test_a_call_that_is_alone_goes_next_and_overlaps_no_other(workers):
    others = [workers.submit(span, 0.05) for _ in range(24)]
    began, ended = workers.call(span, 0.2, alone=True)
    spans = [future.result() for future in others]
    assert all(end <= began or ended <= start for start, end in spans)
    assert any(ended <= start for start, _ in spans)


def test_a_model_stays_in_its_worker_and_an_edit_is_noticed(workers, tmp_path):
    write_model(tmp_path, "with open('calls', 'a') as log: log.write('x')")
    source = load_problem("model.py:problem", {}, [], tmp_path)[1]
    answers = [workers.call(count_calls, source) for _ in range(6)]
    for process in {process for process, *_ in answers}:
        own = [answer[1:] for answer in answers if answer[0] == process]
        assert own == [(own[0][0], number + 1) for number in range(len(own))]
    assert not (tmp_path / "calls").exists()
    edited = load_problem("model.py:problem", {}, ["study.toml"], tmp_path)[1]
    (tmp_path / "study.toml").write_text("")
    with pytest.raises(ChangedFileError):
        workers.call(count_calls, edited)


def test_a_fault_costs_one_call(workers):
    with pytest.raises(RunError, match="ValueError"):
        workers.call(int, "x")
    with pytest.raises(RunError, match="pickle"):
        workers.call(open, os.devnull)
    crash, overrun = workers.submit(os._exit, 3), workers.submit(hang, timeout=0.1)
    with pytest.raises(LostCallError, match="status 3"):
        crash.result()
    with pytest.raises(LostCallError, match="timed out"):
        overrun.result()
    assert workers.call(abs, -2) == 2


@pytest.mark.extended
def test_an_abandoned_call_gives_up_its_worker(workers):
    for future in [workers.submit(time.sleep, 600) for _ in range(2)]:
        time.sleep(0.2)
        workers.abandon(future)
        assert isinstance(future.exception(60), LostCallError)
    assert workers.submit(abs, -2).result(60) == 2


def test_items_are_drawn_only_as_workers_need_them(workers):
    items = iter(range(1000))
    finishing = workers.as_finished(lambda item: workers.submit(abs, -item), items)
    for _ in range(5):
        item, future = next(finishing)
        assert future.result() == item
    finishing.close()
    assert next(items) < 30


def test_closing_ends_what_runs_and_fails_what_waits():
    with open_workers(1) as workers:
        process = psutil.Process(workers.call(os.getpid))
        futures = [workers.submit(time.sleep, 600) for _ in range(2)]
    assert is_gone(process)
    assert all(isinstance(future.exception(), SetupError) for future in futures)
    with pytest.raises(SetupError):
        workers.submit(abs, 1)


@pytest.mark.parametrize("fault", ["no interpreter", "broken installation", "no scratch folder"])
def test_a_worker_that_cannot_start_stops_a_sweep_and_leaves_nothing(tmp_path, monkeypatch, fault):
    scratch = tmp_path / "scratch"
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    if fault != "no scratch folder":
        scratch.mkdir()
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    if fault == "broken installation":
        (tmp_path / "numba.py").write_text("raise ImportError('broken')")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(SetupError, match="a worker process could not be started"):
        sweep(write_study(tmp_path), tmp_path / "out")
    assert not list(scratch.glob("*"))
    assert not list(tmp_path.glob("out/failures/*"))


@pytest.mark.extended
@needs_dask
def test_every_thread_of_a_worker_that_joins_late_is_used(tmp_path):
    with (
        contextlib.closing(Cluster(tmp_path)) as cluster,
        open_workers(None, cluster.address, quiet=True) as workers,
    ):
        futures = [workers.submit(abs, 1) for _ in range(192)]
        assert workers.capacity == 1
        cluster.add_worker(threads=192, on_start=HOLDING_EVERY_THREAD)
        wait(futures)
        assert sorted(future.result() for future in futures) == list(range(192))
        assert workers.capacity == 192


@pytest.mark.extended
@needs_dask
def test_a_call_that_ends_every_worker_it_reaches_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("moeadiag.workers.courier._MOST_LOSSES", 2)
    write_model(tmp_path, "os.kill(os.getppid(), signal.SIGKILL); time.sleep(600)")
    source = load_problem("model.py:problem", {}, [], tmp_path)[1]
    (tmp_path / "cluster").mkdir()
    with (
        contextlib.closing(Cluster(tmp_path / "cluster")) as cluster,
        open_workers(None, cluster.address, quiet=True) as workers,
    ):
        cluster.add_worker(on_start=WITH_OUR_CALLS)
        with pytest.raises(LostCallError, match="2 workers were lost in turn"):
            workers.submit(count_calls, source).result(120)
        assert workers.call(abs, -2) == 2
