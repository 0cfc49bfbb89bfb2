"""A worker process. It reads calls on standard input and answers on standard output.

Run by the supervisor as `python -m moeadiag.workers.worker [LIFELINE]`, in a scratch folder.
"""

import contextlib
import faulthandler
import importlib
import os
import pickle
import shutil
import signal
import sys
import traceback
from pathlib import Path

from moeadiag.core import collector
from moeadiag.core.errors import InputError, RunError
from moeadiag.workers.calls import received
from moeadiag.workers.line import RAISED, READY, RETURNED, Line, line


def serve() -> None:
    scratch = Path.cwd()
    guard = _start_guard(int(sys.argv[1]), scratch) if len(sys.argv) > 1 else None
    calls, line.replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever the model reads or prints must stay out of those two streams.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    with contextlib.suppress(EOFError, BrokenPipeError):
        with collector.loading_libraries():
            _time_compilation()
            search_path = pickle.load(calls)
            sys.path.extend(entry for entry in search_path if entry not in sys.path)
            _load_libraries()
        line.send(READY)
        while True:
            call, parcels = pickle.load(calls)
            received.update(parcels)
            line.send(*_outcome(call))
    if guard:
        os.kill(guard, signal.SIGKILL)
        os.waitpid(guard, 0)
        _end_group(scratch)
    os._exit(0)


def _time_compilation() -> None:
    # Imported only after the guard has been forked, which keeps that process small.
    from numba.core import event

    event.Listener.register(Line)
    event.register("numba:compiler_lock", line)


def _load_libraries() -> None:
    """What every run needs, before the first call comes: the driver may still be starting."""
    from moeadiag.core.jit import load_compiler

    importlib.import_module("moeadiag.workers.task")
    load_compiler()


def _outcome(call: bytes) -> tuple[str, bytes]:
    try:
        function, arguments = pickle.loads(call)
        return RETURNED, pickle.dumps(function(*arguments))
    except (InputError, RunError) as error:
        return RAISED, pickle.dumps(error)
    except SystemExit as error:
        complaint = f"the model or algorithm called sys.exit({error.code!r})."
        return RAISED, pickle.dumps(RunError(complaint))
    except BaseException:
        return RAISED, pickle.dumps(RunError(traceback.format_exc()))
    finally:
        line.started = False
        sys.stdout.flush()


def _start_guard(lifeline: int, scratch: Path) -> int:
    """Fork a process that ends this one, and all that it starts, when the supervisor dies.

    A thread could not do that while a model holds the interpreter's lock.
    """
    worker = os.getpid()
    guard = os.fork()
    if guard == 0:
        # A batch system signals every process of a job, and this one has yet to clean up.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        os.close(0)
        os.close(1)
        os.read(lifeline, 1)
        with contextlib.suppress(ProcessLookupError):
            os.kill(worker, signal.SIGKILL)
        _end_group(scratch)
    os.close(lifeline)
    return guard


def _end_group(scratch: Path) -> None:
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    serve()
