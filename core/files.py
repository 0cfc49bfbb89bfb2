"""Writes derived files whole or not at all, and keeps users' names harmless in them."""

from __future__ import annotations

import csv
import hashlib
import os
import re
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

PARTIAL_SUFFIX = ".partial"
LOCKS = ".locks"
"""Every results folder has one of this name."""
_LONGEST_NAME = 48
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_whole(path: Path, content: bytes | str, *, durable: bool = True) -> None:
    """Write under a temporary name and rename, so that no reader ever sees half a file.

    Only a `durable` one is sure to be whole after a power cut.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def file_name(label: str) -> str:
    """A safe name that no other label gets, even where the file system ignores case.

    The store names its folders with this, so its results must never change.
    """
    plain = re.sub(r"[^a-z0-9_-]+", "-", label.lower()).strip("-")[:_LONGEST_NAME]
    if plain and plain == label:
        return plain
    return f"{plain or 'name'}.{hashlib.sha256(label.encode()).hexdigest()[:8]}"


def csv_text(table: pd.DataFrame) -> str:
    """CSV with a header row, in which no text cell is a formula to a spreadsheet."""
    safe = table.copy()
    for position, kind in enumerate(table.dtypes):
        if kind.kind not in "biufmM":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    safe.columns = [_as_text(column) for column in table.columns]
    quoting = csv.QUOTE_NONNUMERIC if _looks_commented(safe) else csv.QUOTE_MINIMAL
    return str(safe.to_csv(index=False, lineterminator="\n", quoting=quoting))


def _looks_commented(table: pd.DataFrame) -> bool:
    """Whether a line would start with #, as the bar size #4 does, and be passed over."""
    texts = table.iloc[:, :1].select_dtypes(exclude="number").to_numpy().flat
    return any(str(cell).lstrip().startswith("#") for cell in (*table.columns[:1], *texts))


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
