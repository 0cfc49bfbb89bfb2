"""Opens the workers that a command asks for, on this machine or on a Dask cluster."""

import importlib.util
from concurrent.futures import Future
from typing import NamedTuple

from moeadiag.core.errors import InputError, RunError, SetupError
from moeadiag.core.progress import say
from moeadiag.workers.base import Workers
from moeadiag.workers.cores import job_count
from moeadiag.workers.local import LocalWorkers
from moeadiag.workers.supervisor import WorkerPool
from moeadiag.workers.task import Task


class Outcome(NamedTuple):
    task_identity: tuple[int | str, ...]
    content: bytes | None
    error: InputError | RunError | None = None


def open_workers(
    jobs: int | None,
    scheduler: str | None = None,
    *,
    quiet: bool = False,
    pool: WorkerPool | None = None,
) -> Workers:
    """For a `with` statement. With a scheduler, nothing runs on this machine."""
    count = job_count(jobs)
    workers = _on_cluster(scheduler, quiet) if scheduler else LocalWorkers(count, pool)
    workers.quiet = quiet
    return workers


def _on_cluster(scheduler: str, quiet: bool) -> Workers:
    scheduler = getattr(scheduler, "scheduler_address", scheduler)  # a cluster object will do
    if not isinstance(scheduler, str):
        raise InputError(f"--scheduler must be an address like tcp://HEAD:8786, not {scheduler!r}.")
    if importlib.util.find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask. Install moeadiag's `cluster` extra.")
    from moeadiag.workers.cluster import ClusterWorkers

    return ClusterWorkers(scheduler, (lambda _: None) if quiet else say)


def outcome_of(task: Task, future: "Future[bytes]") -> Outcome:
    """A `SetupError` is no run's outcome, and is raised."""
    try:
        return Outcome(task.identity, future.result())
    except SetupError:
        raise
    except (InputError, RunError) as error:
        return Outcome(task.identity, None, error)
