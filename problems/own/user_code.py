"""Loads an object named as `file.py:name` or `package.module:name`."""

import contextlib
import functools
import hashlib
import importlib
import multiprocessing
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.own.working_files import WORKER_VARIABLE

_LIBRARY_FOLDERS = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_KEPT = ("_moeadiag_user_", "__main__", "__mp_main__", "sitecustomize")

_imported: set[str] = set()
"""The user's own modules that the last load imported."""
_appended: list[str] = []
"""The folders that loads have added to the import path, latest first."""


def is_user_reference(name: str) -> bool:
    return ":" in name or name.endswith(".py")


@functools.cache
def is_library_file(file: str) -> bool:
    installed = "site-packages" in file or "dist-packages" in file
    return installed or any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS))


def is_users_module(name: str | None) -> bool:
    """False for ours, Python's and installed libraries'."""
    top = (name or "__main__").partition(".")[0]
    if top == "moeadiag" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return not (isinstance(file, str) and is_library_file(file))


def source_file(reference: str, folder: Path) -> Path | None:
    """The file that `reference` names, if it names one and not an importable module."""
    location = reference.rpartition(":")[0]
    return (folder / location).resolve() if location.endswith(".py") else None


def load_object(reference: str, folder: Path) -> Any:
    """The named object. The user's code is run afresh, so that no state outlives a run."""
    location, _, attribute = reference.rpartition(":")
    if not location or not attribute.isidentifier():
        raise InputError(f"{reference!r} must name an object too, as in 'model.py:problem'.")
    path = source_file(reference, folder)
    if path is not None and not path.is_file():
        raise InputError(f"{path} does not exist. A path in a study file starts at its folder.")
    try:
        with _imports_from(path.parent if path else folder.resolve()):
            module = _run_file(path) if path else importlib.import_module(location)
    except (Exception, SystemExit) as error:
        raise InputError(f"{location}{_line(error, path)}: {_cause(error)}") from error
    if not hasattr(module, attribute):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{location}: {unknown_name('name', attribute, public)}")
    return getattr(module, attribute)


def imported_files() -> list[Path]:
    """The sources of the user's own modules that the last `load_object` imported."""
    return sorted(Path(sys.modules[name].__file__ or "").resolve() for name in _imported)


class ModuleName(str):
    """A private name for a user's file, which may be called problems.py or random.py.

    No import can find it. But a pickle names a function by its module, so this name pickles as a
    call that loads the file. The processes that a model starts then find the model's functions.
    """

    path: Path

    @classmethod
    def of(cls, path: Path) -> "ModuleName":
        name = cls(f"_moeadiag_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
        name.path = path
        return name

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_in_child, (str(self.path),)


def _load_in_child(file: str) -> str:
    """Pickles that users keep may name this function."""
    path = Path(file)
    name = str(ModuleName.of(path))
    if name not in sys.modules and multiprocessing.parent_process() and path.is_file():
        with _imports_from(path.parent, afresh=False):
            _run_file(path)
    return name


def _run_file(path: Path) -> ModuleType:
    name = ModuleName.of(path)
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[str(name)] = module
    source = path.read_bytes()
    with _private_numba_cache(path) if b"numba" in source else contextlib.nullcontext():
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module


@contextlib.contextmanager
def _private_numba_cache(path: Path) -> Iterator[None]:
    """numba stores the module's name, and ours would break the user's own `import model`."""
    from numba import config

    usual = config.CACHE_DIR
    config.CACHE_DIR = str(Path(usual or path.parent / "__pycache__", "moeadiag"))
    try:
        yield
    finally:
        config.CACHE_DIR = usual


@contextlib.contextmanager
def _imports_from(folder: Path, afresh: bool = True) -> Iterator[None]:
    """Let the user's code import its neighbours afresh, and read files beside it as it loads."""
    # In a session of the user's, the modules that they imported themselves are left alone.
    in_worker = WORKER_VARIABLE in os.environ
    loaded = _own_sources(set(sys.modules)) if in_worker else _imported
    for name in loaded if afresh else ():
        sys.modules.pop(name, None)
    before = set(sys.modules)
    _keep_importable(str(folder))
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    # Bytecode is stamped to the second, so a quick edit to a helper could go unseen.
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with contextlib.chdir(folder):
            yield
    finally:
        sys.dont_write_bytecode = wrote_bytecode or in_worker
        sys.path.remove(str(folder))
        _imported.clear()
        _imported.update(_own_sources(set(sys.modules) - before))


def _keep_importable(folder: str) -> None:
    """For imports made during evaluation: behind the libraries, ahead of earlier models."""
    sys.path[:] = [entry for entry in sys.path if entry not in _appended]
    if folder not in sys.path:
        _appended[:] = dict.fromkeys([folder, *_appended])
    sys.path.extend(_appended)


def _own_sources(names: set[str]) -> set[str]:
    """Packages with compiled parts are left out, since those cannot be imported twice."""
    loaded = {name: getattr(sys.modules[name], "__dict__", {}).get("__file__") for name in names}
    files = {n: file for n, file in loaded.items() if isinstance(file, str) and _is_own(n, file)}
    compiled = {name.partition(".")[0] for name, file in files.items() if not file.endswith(".py")}
    return {name for name in files if name.partition(".")[0] not in compiled}


@functools.cache  # every run asks of thousands of modules
def _is_own(name: str, file: str) -> bool:
    return not name.startswith(_KEPT) and is_users_module(name)


def _line(error: BaseException, path: Path | None) -> str:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    return f", line {lines[-1]}" if lines else ""


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
