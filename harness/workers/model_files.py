"""Finds the files that a user's model depends on."""

import ast
import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import moeadiag.problems
from moeadiag.problems.own import user_code

_OUR_DATA = Path(moeadiag.problems.__file__).resolve().parent
_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", str(_OUR_DATA))
_LONGEST_PATH = 255
_watchers: list[list[tuple[Any, int]]] = []


@contextlib.contextmanager
def watching_reads(folder: Path) -> Iterator[list[Path]]:
    """On leaving, the list holds the data files that Python code read and did not write."""
    found: list[Path] = []
    with _watching() as opened:
        yield found
    written = _written(opened)
    found += sorted({p.resolve() for p, _ in opened if p not in written and _is_data(p, folder)})


@contextlib.contextmanager
def watching_writes() -> Iterator[set[str]]:
    """On leaving, the set holds the files that Python code opened for writing."""
    found: set[str] = set()
    with _watching() as opened:
        yield found
    written = _written(opened)
    found.update(
        os.path.normpath(path)
        for path in written
        if not any(map(path.is_relative_to, ("/dev", "/proc"))) and "__pycache__" not in path.parts
    )


@contextlib.contextmanager
def _watching() -> Iterator[list[tuple[Any, int]]]:
    _install_hook()
    _watchers.append([])
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()


def _written(opened: list[tuple[Any, int]]) -> set[Path]:
    return {path for path, flags in opened if flags & (os.O_WRONLY | os.O_RDWR)}


def code_files(reference: str, folder: Path) -> list[Path]:
    """The user's source behind a name, its own file first. Call this straight after loading it."""
    main = user_code.source_file(reference, folder)
    root = main.parent if main else None
    if main is None:
        name = reference.rpartition(":")[0]
        file = str(getattr(sys.modules.get(name), "__file__", ""))
        if not file.endswith(".py") or not user_code.is_users_module(name):
            return []
        main = Path(file).resolve()
        root = main.parents[name.count(".") + (main.stem == "__init__")]
    found = list(dict.fromkeys([main, *user_code.imported_files()]))
    # Reading the imports also finds those inside functions, and modules that were loaded before.
    for path in found:
        found += [each for each in _imports_of(path, root or folder) if each not in found]
    return found


def _imports_of(path: Path, root: Path) -> list[Path]:
    candidates = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            candidates += [(root, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= len(path.parents):
            start = path.parents[node.level - 1] if node.level else root
            candidates += [(start, f"{node.module or ''}.{alias.name}") for alias in node.names]
    found: list[Path] = []
    for place, dotted in candidates:
        for part in filter(None, dotted.split(".")):
            place /= part
            found += filter(Path.is_file, (place.with_suffix(".py"), place / "__init__.py"))
    return list(dict.fromkeys(found))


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


class Stamp(NamedTuple):
    """A file as it was when the study was planned."""

    path: Path
    digest: str
    size_and_time: tuple[int, int]

    @staticmethod
    def of(path: Path) -> "Stamp":
        size_and_time = _size_and_time(path)
        with path.open("rb") as file:
            return Stamp(path, hashlib.file_digest(file, "sha256").hexdigest(), size_and_time)

    def holds(self) -> bool:
        if not self.path.is_file():
            return False
        untouched = _size_and_time(self.path) == self.size_and_time
        return untouched or Stamp.of(self.path).digest == self.digest


def fingerprints(stamps: Iterable[Stamp], folder: Path) -> dict[str, str]:
    """By a name that stays the same when the study's folder moves."""
    found: dict[str, str] = {}
    for path, digest, _ in stamps:
        name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name
        while found.setdefault(name, digest) != digest:
            name += "'"
    return found


def _size_and_time(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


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
        or user_code.is_library_file(str(path))
        or any(map(path.is_relative_to, _SYSTEM_FOLDERS))
        or not path.is_file()
    )
