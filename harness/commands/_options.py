"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from moeadiag.core.errors import InputError
from moeadiag.core.nesting import parse_toml

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The results folder. Default: results/NAME.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Workers. Default: one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Shard = Annotated[
    str | None, typer.Option(metavar="I/N", help="Do only part I of N, for job arrays.")
]
MovedStudy = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The study file, if it has moved.")
]
ProblemName = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A built-in name, pymoo:zdt1 or model.py:name.")
]
ProblemOptions = Annotated[
    list[str] | None, typer.Option("--option", metavar="NAME=VALUE", help="A problem option.")
]


def assignments(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is read as in TOML or, failing that, taken as text."""
    found = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        try:
            found[name.strip()] = parse_toml(f"value = {value}", f"{flag} {name.strip()}")["value"]
        except tomllib.TOMLDecodeError:
            found[name.strip()] = value
    return found


def number_list(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {text!r}.") from None
