"""The command line: which commands there are, and how each kind of trouble ends."""

import atexit
import gc
import importlib
import keyword
import os
import signal
import sys
import warnings
from types import FrameType
from typing import Annotated, Any, NoReturn

import typer

from moeadiag.core import collector
from moeadiag.core.errors import InputError, RunError
from moeadiag.core.version import __version__

FAILURE, MISTAKE = 1, 2
_RESUMABLE = ("run", "sweep", "race", "recommend")

COMMANDS = {
    "check": "Audit a model in tens of evaluations: is it fit to optimise?",
    "run": "Sweep, analyse and report. Run it again to resume.",
    "race": "Find the algorithm and settings to use, within a budget of runs or hours.",
    "sweep": "Do the runs that the study still lacks.",
    "analyze": "Build reference sets, score every snapshot, and write them as CSV.",
    "report": "Write DIR/report.html, with its figures and tables as files.",
    "plot": "Draw one kind of figure, or all, each with its table as CSV.",
    "status": "Show how far a sweep, a race or a solve is, also while it runs.",
    "init": "Write a small model.py and study.toml that run as they are.",
    "list": "List the problems or the algorithms, or describe one.",
    "solve": "Run one optimisation, and give its front as CSV.",
    "trace": "Simulate one policy step by step (sfpuc, nechi), and write the table and any figure.",
    "estimate": "Time a short pilot, and give the study's hours and disk for N cores.",
    "reevaluate": "Score the fronts on a larger, independent sample, and update the report.",
    "recommend": "Pick settings, and confirm them on fresh seeds against the defaults.",
    "reproduce": "Run a paper's own procedure, and write its tables and figures.",
    "metrics": "Score every snapshot of any files against a reference set.",
    "merge": "Merge every snapshot of any files into one non-dominated set.",
    "import": "Make a results folder of other tools' runs, or add them to one.",
    "export": "Write a results folder as MOEA Framework files.",
}


def application(verb: str | None) -> typer.Typer:
    """Only the file of `verb` is imported, so that `--help` and small commands start quickly."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_overview)
    for name, summary in COMMANDS.items():
        command = _command(name) if name == verb else lambda: None
        app.command(name, help=summary, short_help=summary)(command)
    return app


def _command(verb: str) -> Any:
    file = f"{verb}_" if keyword.iskeyword(verb) else verb
    return importlib.import_module(f"moeadiag.commands.{file}").command


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"moeadiag {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Which multi-objective evolutionary algorithm can I trust, and how should I set it?"""


class _Stopped(BaseException):
    """A signal, as an exception that unwinds through every clean-up."""


def main() -> None:
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    warnings.showwarning = _show_warning
    # The parallel work is across runs. Threads inside NumPy would only compete with it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collector.search_rarely()
    atexit.register(gc.freeze)  # or Python searches every object once more on its way out
    verb = next((word for word in sys.argv[1:] if word in COMMANDS), None)
    try:
        application(verb)(prog_name="moeadiag")
    except InputError as error:
        _end(MISTAKE, f"Error: {error}")
    except RunError as error:
        _end(FAILURE, f"Error: {error}")
    except OSError as error:
        file = f"{error.filename}: " if error.filename else ""
        advice = "Finished work is kept. Mend that, and run the command again."
        _end(FAILURE, f"Error: {file}{error.strerror or error}. {advice}")
    except _Stopped as stop:
        kept = " Finished runs are kept; run the command again to resume." * (verb in _RESUMABLE)
        _end(128 + stop.args[0], f"Stopped.{kept}")


def _stop(number: int, _: FrameType | None) -> NoReturn:
    raise _Stopped(number)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _end(status: int, message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
