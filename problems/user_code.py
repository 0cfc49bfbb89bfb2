"""Loads an object named as `file.py:name` or `package.module:name`."""

import contextlib
import hashlib
import importlib
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from moeadiag.problems.errors import InputError, unknown_name

_helper_modules: set[str] = set()


def is_user_reference(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def source_file(reference: str, folder: Path) -> Path | None:
    """The file that `reference` names, if it names one and not an importable module."""
    location = reference.rpartition(":")[0]
    return (folder / location).resolve() if location.endswith(".py") else None


def module_file(reference: str) -> Path | None:
    """The source of the importable module that `reference` names, once it has been loaded."""
    file = getattr(sys.modules.get(reference.rpartition(":")[0]), "__file__", None)
    return Path(file).resolve() if str(file).endswith(".py") and file else None


def load_object(reference: str, folder: Path) -> Any:
    """The named object. A file is run afresh each time, so that no state outlives a run."""
    location, _, attribute = reference.rpartition(":")
    if not location or not attribute.isidentifier():
        raise InputError(f"{reference!r} must name an object too, as in 'model.py:problem'.")
    path = source_file(reference, folder)
    if path is not None and not path.is_file():
        raise InputError(f"{path} does not exist. A path in a study file starts at its folder.")
    try:
        with _imports_from(path.parent if path else folder):
            module = _run_file(path) if path else importlib.import_module(location)
    except (Exception, SystemExit) as error:
        raise InputError(f"{location}{_line(error, path)}: {_cause(error)}") from error
    if not hasattr(module, attribute):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{location}: {unknown_name('name', attribute, public)}")
    return getattr(module, attribute)


def helper_files() -> list[Path]:
    """The user's own modules that the last `load_object` imported."""
    found = (getattr(sys.modules.get(name), "__file__", None) for name in _helper_modules)
    return sorted(Path(file).resolve() for file in found if file)


def _run_file(path: Path) -> ModuleType:
    # A private name, since the file may be called problems.py or random.py.
    name = f"_moeadiag_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module


@contextlib.contextmanager
def _imports_from(folder: Path) -> Iterator[None]:
    """Let the user's code import its neighbours afresh, and read files beside it as it loads."""
    folder = folder.resolve()
    for name in _helper_modules:
        sys.modules.pop(name, None)
    _helper_modules.clear()
    before = set(sys.modules)
    # The folder stays on the path for imports made during evaluation, behind the libraries.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    # Bytecode is stamped to the second, so a quick edit to a helper could go unseen.
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with contextlib.chdir(folder):
            yield
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(folder))
        _helper_modules.update(n for n in set(sys.modules) - before if _lies_in(n, folder))


def _lies_in(name: str, folder: Path) -> bool:
    """True for Python source imported by way of `folder`, and not from an environment below it."""
    file = getattr(sys.modules[name], "__file__", None)
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    top = folder / name.partition(".")[0]
    return Path(file) == top.with_suffix(".py") or Path(file).is_relative_to(top)


def _line(error: BaseException, path: Path | None) -> str:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    return f", line {lines[-1]}" if lines else ""


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
