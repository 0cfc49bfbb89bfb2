"""The command line: which commands there are, and how each kind of trouble ends."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Annotated, Any, NoReturn

import typer

from moeadiag import __version__
from moeadiag.commands import (
    catalogue,
    exchange,
    follow_ups,
    reporting,
    reproduce,
    single,
    starter,
    sweeping,
)
from moeadiag.problems.errors import InputError, RunError

FAILURE, MISTAKE = 1, 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
COMMANDS: dict[str, Callable[..., None]] = {
    "run": sweeping.run,
    "sweep": sweeping.sweep,
    "analyze": sweeping.analyze,
    "report": reporting.report,
    "plot": reporting.plot,
    "status": sweeping.status,
    "init": starter.init,
    "list": catalogue.list_,
    "solve": single.solve,
    "trace": single.trace,
    "estimate": follow_ups.estimate,
    "reevaluate": follow_ups.reevaluate,
    "recommend": follow_ups.recommend,
    "reproduce": reproduce.reproduce,
    "metrics": exchange.metrics,
    "merge": exchange.merge,
    "import": exchange.import_,
    "export": exchange.export,
}
for name, command in COMMANDS.items():
    app.command(name, short_help=command.__doc__)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"moeadiag {__version__}")
        raise typer.Exit


@app.callback()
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
    try:
        app(prog_name="moeadiag")
    except InputError as error:
        _end(MISTAKE, f"Error: {error}")
    except RunError as error:
        _end(FAILURE, f"Error: {error}")
    except OSError as error:
        file = f"{error.filename}: " if error.filename else ""
        advice = "Finished work is kept. Mend that, and run the command again."
        _end(FAILURE, f"Error: {file}{error.strerror or error}. {advice}")
    except _Stopped as stop:
        _end(
            128 + stop.args[0], "Stopped. Finished runs are kept; run the command again to resume."
        )


def _stop(number: int, _: FrameType | None) -> NoReturn:
    raise _Stopped(number)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _end(status: int, message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
