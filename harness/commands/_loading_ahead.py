"""While workers run and a core is spare, the command loads what its report will need."""

import contextlib
import importlib
import sys
import threading
from collections.abc import Callable, Iterator

_MODULES = (
    "moeadiag.results.loading",
    "moeadiag.analysis.report.page",
    "scipy.spatial",
    "moeadiag.analysis.figures.style",
)


@contextlib.contextmanager
def loading_ahead(jobs: int | None) -> Iterator[Callable[[], None]]:
    """Gives what starts it, for when this thread has only runs to wait for.

    Two threads must not import one library at once, so the end waits for the module in hand.
    """
    ended = threading.Event()

    def load() -> None:
        from moeadiag.core.jit import load_compiler

        with contextlib.suppress(Exception):  # the report meets it again, and says so
            load_compiler()
            for name in _MODULES:
                if not ended.is_set():
                    importlib.import_module(name)

    def start() -> None:
        from moeadiag.workers.cores import job_count

        if job_count(jobs) < job_count(None):
            sys.setswitchinterval(0.001)  # or workers idle while their feeders wait
            thread.start()

    thread = threading.Thread(target=load)
    try:
        yield start
    finally:
        ended.set()
        if thread.is_alive():
            thread.join()
