"""Finds the files that a user's model depends on."""

import ast
import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from moeadiag import problems
from moeadiag.workers.objects import is_library_file

_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", *problems.__path__)
_LONGEST_PATH = 255
_watchers: list[list[tuple[Any, int]]] = []


@contextlib.contextmanager
def watching_reads(folder: Path) -> Iterator[list[Path]]:
    """On leaving, the list holds the data files that Python code read and did not write."""
    _install_hook()
    opened: list[tuple[Any, int]] = []
    found: list[Path] = []
    _watchers.append(opened)
    try:
        yield found
    finally:
        _watchers.pop()
    written = {path for path, flags in opened if flags & (os.O_WRONLY | os.O_RDWR)}
    found += sorted({p.resolve() for p, _ in opened if p not in written and _is_data(p, folder)})


def named_files(texts: Iterable[Any], folder: Path) -> list[Path]:
    """Those of `texts` that are the path of a file, starting from `folder`."""
    short = {t for t in texts if isinstance(t, str) and 0 < len(t) < _LONGEST_PATH}
    # os.path, since any text may come here and Path.is_file raises on some.
    paths = (os.path.normpath(folder / text) for text in short)
    return sorted(Path(path) for path in paths if os.path.isfile(path))  # noqa: PTH113


def texts_in(source_files: Iterable[Path]) -> Iterator[Any]:
    """The literal values in Python source files."""
    for path in source_files:
        nodes = ast.walk(ast.parse(path.read_bytes()))
        yield from (node.value for node in nodes if isinstance(node, ast.Constant))


def fingerprints(paths: Iterable[Path], folder: Path) -> dict[str, str]:
    """By a name that stays the same when the study's folder moves."""
    found: dict[str, str] = {}
    for path in paths:
        name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        while found.setdefault(name, digest) != digest:
            name += "'"
    return found


@functools.cache
def _install_hook() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and not isinstance(arguments[0], int):
            _watchers[-1].append((Path(os.fsdecode(arguments[0])).absolute(), arguments[2]))

    sys.addaudithook(note)


def _is_data(path: Path, folder: Path) -> bool:
    path = path.resolve()
    own_parts = [part for part in path.parts if part not in folder.parts]
    return not (
        path.suffix in (".py", ".pyc")
        or any(
            part.startswith(".") or part == "__pycache__" or ".egg-" in part for part in own_parts
        )
        or is_library_file(path)
        or any(map(path.is_relative_to, _SYSTEM_FOLDERS))
        or not path.is_file()
    )
