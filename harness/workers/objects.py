"""Models and algorithms that are Python objects, as in a notebook, and not files."""

import contextlib
import dis
import functools
import hashlib
import inspect
import io
import itertools
import os
import pickle
import sys
import threading
from collections.abc import Iterator, Mapping
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.problems.own.user_code import ModuleName, is_users_module
from moeadiag.problems.own.working_files import WORKER_VARIABLE

_FRESH = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
# Where numba, static and class methods, properties and decorators keep their function.
_WRAPPED = ("py_func", "__func__", "fget", "__wrapped__")
_DEEPEST = 16
# Python 3.13 adds these to a class: its line, and names in an order that varies.
_INCIDENTAL = ("__firstlineno__", "__static_attributes__")

_successors: dict[str, str] = {}
"""For each object fingerprinted in this process: the first release's digest, and today's."""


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
    digest = _digest(ingredients(value))
    if sys.version_info >= (3, 13):
        _successors[_digest(ingredients(value, incidental=True))] = digest
    return digest


def up_to_date(stored: str) -> str:
    """A stored digest in today's form, if it is of an object that has been fingerprinted."""
    return _successors.get(stored, stored)


def _digest(parts: Iterator[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()


def ingredients(
    value: Any, seen: dict[int, Any] | None = None, depth: int = 0, incidental: bool = False
) -> Iterator[Any]:
    """Plain values and bytecode. Unlike a pickle, these are the same in every interpreter."""
    seen = {} if seen is None else seen
    if isinstance(value, str | bytes | int | float | np.number):
        yield value
    elif isinstance(value, Path):
        yield str(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield value.tobytes()
    elif depth < _DEEPEST and id(value) not in seen:
        if not isinstance(value, tuple):  # whether equal tuples are one object is an accident
            seen[id(value)] = value  # held, so that no later object can take its id
        for part in _parts(value, incidental):
            yield from ingredients(part, seen, depth + 1, incidental)


def _parts(value: Any, incidental: bool) -> list[Any]:
    if isinstance(value, CodeType):
        if _INCIDENTAL[0] in value.co_names and not incidental:
            return _class_body(value)
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, ModuleType):
        contents = vars(value) if is_users_module(value.__name__) else {}
        return [item for item in contents.items() if not item[0].startswith("__")]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        if not is_users_module(value.__module__):
            return [value.__qualname__]
        used = [value.__globals__.get(name) for name in _names(value.__code__)]
        closed = inspect.getclosurevars(value).nonlocals.values()
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *closed, *used]
    if isinstance(value, type):
        own = [base for base in value.__mro__ if is_users_module(base.__module__)]
        members = [item for base in own for item in vars(base).items()]
        left_out = ("__slotnames__", *(() if incidental else _INCIDENTAL))
        return [value.__name__, *(item for item in members if item[0] not in left_out)]
    return _state(value)


def _class_body(code: CodeType) -> list[Any]:
    """Of a class that is defined inside a function."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    return [
        (step.opname, None if step.opcode in dis.hasjrel else step.argval)
        for step, following in itertools.pairwise(steps)
        if not (following.opname == "STORE_NAME" and following.argval in _INCIDENTAL)
    ]


def _state(value: Any) -> list[Any]:
    """Of any other object."""
    for wrapped in _WRAPPED:
        if inspect.getattr_static(value, wrapped, None) is not None:
            return [getattr(value, wrapped)]
    module = type(value).__module__
    if module.startswith("pandas") and hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    if hasattr(value, "__dict__") and (
        module.startswith(("moeadiag", "pymoo")) or is_users_module(module)
    ):
        # A cached property is there only once it has been used.
        attributes = [item for item in vars(value).items() if not _is_cached(value, item[0])]
        return [type(value), *attributes]
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # a lock or an open file, say, which holds no data of the model's
        return []
    return [recipe] if isinstance(recipe, str) else list(recipe[1:3])


def _is_cached(value: object, name: str) -> bool:
    return type(getattr(type(value), name, None)).__name__ == "cached_property"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _new_lock(kind: str) -> object:
    return getattr(threading, kind)()


class _Travelling:
    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._value,)


def _arrive(value: object) -> object:
    """Code that came by value has no module here, so it must go on by value to a model's pool."""
    if WORKER_VARIABLE in os.environ:
        ForkingPickler.reducer_override = _passed_on  # type: ignore[method-assign]
    return value


def _passed_on(_: object, value: Any) -> Any:
    if isinstance(value, FunctionType | type) and is_users_module(value.__module__):
        home = sys.modules.get(value.__module__)
        found = functools.reduce(
            lambda o, n: getattr(o, n, None), value.__qualname__.split("."), home
        )
        if found is not value:
            return pickle.loads, (pickled(value),)
    return NotImplemented


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    @classmethod
    def dumps(cls, value: object, by_value: bool) -> bytes:
        content = io.BytesIO()
        pickler = cls(content)
        pickler.by_value, pickler.registered = by_value, []
        try:
            pickler.dump(_Travelling(value))
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
        return content.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleName) and self.by_value:
            return str, (str(value),)
        if type(value) in _FRESH:
            return _new_lock, (_FRESH[type(value)],)
        if self.by_value and isinstance(value, FunctionType | type):
            self._register(sys.modules.get(value.__module__))
        return super().reducer_override(value)

    def _register(self, module: ModuleType | None) -> None:
        if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            source = str(getattr(module, "__file__", ""))
            if source.endswith(".py") and is_users_module(module.__name__):
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
