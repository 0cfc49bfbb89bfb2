"""Where everything lies in the folder of a `solve`."""

import contextlib
from pathlib import Path
from typing import Any

from moeadiag.core.files import LOCKS
from moeadiag.core.nesting import parse_json
from moeadiag.store.locks import any_held

JOURNAL, FRONT, PAGE = "evaluations.journal", "front.csv", "report.html"
TABLES = ("evaluations.csv", "evaluations.parquet")
NOTES, LOCK = "notes.json", "solve"


def read_notes(folder: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        return dict(parse_json((folder / NOTES).read_bytes(), folder / NOTES))
    return {}


def is_running(folder: Path) -> bool:
    with contextlib.suppress(OSError):  # as in a folder that we may only read
        return any_held(folder / LOCKS, LOCK)
    return False
