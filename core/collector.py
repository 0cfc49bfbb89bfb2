"""Keeps Python's garbage collector from searching objects that will stay."""

import contextlib
import gc
from collections.abc import Iterator

_OBJECTS_BETWEEN_SEARCHES = 100_000


@contextlib.contextmanager
def paused() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextlib.contextmanager
def loading_libraries() -> Iterator[None]:
    """What exists at its end is never searched. That lasts, so it is for our own processes only."""
    with paused():
        yield
        gc.freeze()


def search_rarely() -> None:
    """The usual pace takes a quarter of a short command."""
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
