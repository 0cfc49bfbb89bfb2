"""Sends tasks through joblib, to this machine's cores or to a Dask cluster."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import joblib

from moeadiag.core.errors import InputError, RunError, check_integer
from moeadiag.workers.supervisor import WorkerPool
from moeadiag.workers.task import Task, run_task

MAX_JOBS = 4096
_CONNECT_SECONDS = 15
_LEAST_QUEUED_ON_CLUSTER = 64
_IDLE_SECONDS = 30


class Outcome(NamedTuple):
    task_identity: tuple[int | str, ...]
    content: bytes | None
    error: InputError | RunError | None = None


def job_count(jobs: int | None) -> int:
    """By default, every core that this process may use."""
    return int(joblib.cpu_count()) if jobs is None else check_integer("jobs", jobs, 1, MAX_JOBS)


def in_threads(function: Callable[[Any], Any], items: Iterable[Any], jobs: int) -> Iterator[Any]:
    """`map`, in order, for work that releases the interpreter's lock or waits on a worker."""
    parallel = joblib.Parallel(jobs, backend="threading", return_as="generator")
    return _abandonable(parallel(joblib.delayed(function)(item) for item in items))


def run_here(tasks: Iterable[Task], pool: WorkerPool, jobs: int) -> Iterator[Outcome]:
    """Outcomes as they finish."""
    parallel = joblib.Parallel(jobs, backend="threading", return_as="generator_unordered")
    return _abandonable(parallel(joblib.delayed(attempt)(task, pool) for task in tasks))


def run_on_cluster(tasks: Iterable[Task], client: Any) -> Iterator[Outcome]:
    """Dask reruns the tasks of a worker that is lost."""
    queued = max(_LEAST_QUEUED_ON_CLUSTER, 2 * sum(client.nthreads().values()))
    with joblib.parallel_config(backend="dask", client=client, wait_for_workers_timeout=0):
        parallel = joblib.Parallel(
            -1, return_as="generator_unordered", batch_size=1, pre_dispatch=queued
        )
        shipped = (joblib.delayed(_attempt_on_this_host)(task.shipped()) for task in tasks)
        yield from _abandonable(parallel(shipped))


@contextlib.contextmanager
def cluster_client(address: str, say: Callable[[str], None]) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install moeadiag's `cluster` extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {address}.")
            client.wait_for_workers(1)
        yield client
        client.run(_close_idle_on_this_host, on_error="ignore")


def attempt(task: Task, pool: WorkerPool) -> Outcome:
    try:
        return Outcome(task.identity, pool.call(run_task, task, timeout=task.timeout))
    except (InputError, RunError) as error:
        return Outcome(task.identity, None, error)


def _abandonable(results: Any) -> Iterator[Any]:
    """Without joblib's warning that a stopped sweep leaves results unused."""
    try:
        for result in results:  # noqa: UP028  (`yield from` would close it before the filter)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):
            results.close()


# On a Dask worker: its supervised processes, kept between tasks and ended when the tasks stop.
_host_pool = WorkerPool()
_host_timers: list[threading.Timer] = []


def _attempt_on_this_host(task: Task) -> Outcome:
    outcome = attempt(task, _host_pool)
    timer = threading.Timer(_IDLE_SECONDS, _close_idle_on_this_host)
    timer.daemon = True
    timer.start()
    _host_timers.append(timer)
    if len(_host_timers) > 1:
        _host_timers.pop(0).cancel()
    return outcome


def _close_idle_on_this_host() -> None:
    _host_pool.close_idle()
