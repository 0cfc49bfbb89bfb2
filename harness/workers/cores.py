"""This machine's cores: how many to use, and threads to use them from."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import joblib

from moeadiag.core.errors import check_integer

MAX_JOBS = 4096


def job_count(jobs: int | None) -> int:
    """By default, every core that this process may use."""
    return int(joblib.cpu_count()) if jobs is None else check_integer("jobs", jobs, 1, MAX_JOBS)


def in_threads(function: Callable[[Any], Any], items: Iterable[Any], jobs: int) -> Iterator[Any]:
    """`map`, in order, for work that releases the interpreter's lock or waits on a worker."""
    parallel = joblib.Parallel(jobs, backend="threading", return_as="generator")
    return _abandonable(parallel(joblib.delayed(function)(item) for item in items))


def _abandonable(results: Any) -> Iterator[Any]:
    """Without joblib's warning that a stopped command leaves results unused."""
    try:
        for result in results:  # noqa: UP028  (`yield from` would close it before the filter)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):
            results.close()
