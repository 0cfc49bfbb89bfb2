"""Models and algorithms that are Python objects, as in a notebook, and not files."""

import contextlib
import hashlib
import inspect
import io
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from moeadiag.problems.errors import InputError

_LIBRARY_FOLDERS = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_FRESH = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_DEEPEST = 12


def pickled(value: object) -> bytes:
    """For a worker. The user's own code travels by value where it can, and a lock is made anew."""
    with contextlib.suppress(Exception):
        return _Pickler.dumps(value, by_value=True)
    try:
        return _Pickler.dumps(value, by_value=False)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to a worker ({error}). Put it in a file and name it as "
            "'model.py:problem', so that each worker builds its own."
        ) from error


def fingerprint(value: object) -> str:
    """Changes with the user's code in `value`, and with the numbers and texts that it uses."""
    digest = hashlib.sha256()
    for part in ingredients(value):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()


def ingredients(value: Any, seen: set[int] | None = None, depth: int = 0) -> Iterator[Any]:
    """Plain values and bytecode. Unlike a pickle, these are the same in every interpreter."""
    seen = set() if seen is None else seen
    if isinstance(value, str | bytes | int | float | np.number):
        yield value
    elif isinstance(value, Path):
        yield str(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield value.tobytes()
    elif depth < _DEEPEST and id(value) not in seen:
        if not isinstance(value, tuple | np.ndarray):  # temporary ones could reuse an id
            seen.add(id(value))
        for part in _parts(value):
            yield from ingredients(part, seen, depth + 1)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        if not _is_users(value.__module__):
            return [value.__qualname__]
        used = [value.__globals__.get(name) for name in _names(value.__code__)]
        closed = inspect.getclosurevars(value).nonlocals.values()
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *closed, *used]
    if isinstance(value, type):
        own = [base for base in value.__mro__ if _is_users(base.__module__)]
        members = [item for base in own for item in vars(base).items()]
        return [value.__name__, *(item for item in members if item[0] != "__slotnames__")]
    for wrapped in ("py_func", "__func__", "fget"):  # numba, static and class methods, properties
        if inspect.getattr_static(value, wrapped, None) is not None:
            return [getattr(value, wrapped)]
    module = type(value).__module__.partition(".")[0]
    if module == "functools" and hasattr(value, "keywords"):
        return [value.func, value.args, value.keywords]
    if module == "pandas" and hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    if module in ("moeadiag", "pymoo") or _is_users(type(value).__module__):
        attributes = getattr(value, "__dict__", {}).items()
        # A cached property is there only once it has been used.
        return [type(value), *(item for item in attributes if not _is_cached(value, item[0]))]
    return []


def _is_cached(value: object, name: str) -> bool:
    return type(getattr(type(value), name, None)).__name__ == "cached_property"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_users(module_name: str | None) -> bool:
    top = (module_name or "__main__").partition(".")[0]
    if top == "moeadiag" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    return file is None or not is_library_file(Path(file))


def is_library_file(path: Path) -> bool:
    return "site-packages" in path.parts or any(map(path.is_relative_to, _LIBRARY_FOLDERS))


def _new_lock(kind: str) -> object:
    return getattr(threading, kind)()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    @classmethod
    def dumps(cls, value: object, by_value: bool) -> bytes:
        content = io.BytesIO()
        pickler = cls(content)
        pickler.by_value, pickler.registered = by_value, []
        try:
            pickler.dump(value)
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
        return content.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if type(value) in _FRESH:
            return _new_lock, (_FRESH[type(value)],)
        if self.by_value and isinstance(value, FunctionType | type):
            self._register(sys.modules.get(value.__module__))
        return super().reducer_override(value)

    def _register(self, module: ModuleType | None) -> None:
        if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            source = str(getattr(module, "__file__", ""))
            if source.endswith(".py") and _is_users(module.__name__):
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
