"""Keeps the folders of the first few failed evaluations, for the user to look into."""

import contextlib
import contextvars
import functools
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from moeadiag.problems.own.working_files import PROGRAM_PREFIX

MOST_KEPT = 3
REASON_FILE = "moeadiag-why.txt"

_places: list[Path] = []
_wanted = contextvars.ContextVar("wanted", default=True)


@contextlib.contextmanager
def keeping_in(place: Path | None) -> Iterator[None]:
    """All processes that name one `place` share its few slots. None means a temporary folder."""
    before = _places.copy()
    _places[:] = [] if place is None else [place.absolute()]
    try:
        yield
    finally:
        _places[:] = before


@contextlib.contextmanager
def keeping_only_if(wanted: bool) -> Iterator[None]:
    """For evaluations whose failures nobody may be told of."""
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


def keep(folder: Path, reason: str) -> str:
    """Move `folder` to a free slot, if there is one. Gives a sentence that says where they are."""
    if not _wanted.get():
        return ""
    try:
        place = _places[0] if _places else _temporary_place()
        place.mkdir(parents=True, exist_ok=True)
        slot = next(filter(_claim, (place / str(n + 1) for n in range(MOST_KEPT))), None)
        if slot:
            (slot / REASON_FILE).write_text(f"{reason}\n", "utf-8", "replace")
            for entry in folder.iterdir():
                shutil.move(entry, slot / entry.name)
    except OSError:  # the evidence is never worth the run
        return ""
    return f"\nThe folders of the first {MOST_KEPT} failures are kept in {place}"


def _claim(slot: Path) -> bool:
    try:
        slot.mkdir()
    except FileExistsError:
        return False
    return True


@functools.cache
def _temporary_place() -> Path:
    return Path(tempfile.mkdtemp(prefix=f"{PROGRAM_PREFIX}failures-"))
