"""The disk cache of compiled kernels.

numba's own keeps an index of numbered files, and writes the two apart. A full disk, or two kinds
of processor on one home folder, can then pair a kernel with other code. It also misses an edit to
a callee in another file. Here each file is named by all that its code depends on.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

from moeadiag.core.files import write_whole

_SEAL_BYTES = hashlib.sha256().digest_size
_SUFFIX = ".kernel"


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Raises `RuntimeError` if no folder is writable."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel
        self._cache_file = _SealedFiles(
            Path(self._cache_path),
            self._impl.filename_base,
            _source_digest(inspect.getfile(kernel.py_func)),
        )

    def is_empty(self) -> bool:
        return self._cache_file.is_empty()

    def _index_key(self, sig: Any, codegen: Any) -> str:
        _, processor, closure = super()._index_key(sig, codegen)
        arguments = [_layout(each) for each in getattr(sig, "args", sig)]
        compiler = numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        context = repr((compiler, processor, closure, arguments)).encode()
        return _digest([context, *_ingredients(self._kernel, set())]).hex()


class _SealedFiles:
    """The files of one kernel. A damaged one counts as absent."""

    def __init__(self, folder: Path, kernel: str, source: str) -> None:
        self._folder, self._kernel, self._edition = folder, kernel, f"{kernel}.{source}"

    def load(self, key: str) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return pickle.loads(code) if seal == _digest([key.encode(), code]) else None

    def save(self, key: str, compiled: Any) -> None:
        code = dumps(compiled)
        with contextlib.suppress(OSError):  # a full disk costs the cache, not the run
            self._remove(keeping=self._edition)
            write_whole(self._path(key), _digest([key.encode(), code]) + code, durable=False)

    def is_empty(self) -> bool:
        return not any(self._folder.glob(f"{self._edition}.*{_SUFFIX}"))

    def flush(self) -> None:
        self._remove(keeping=None)

    def _remove(self, keeping: str | None) -> None:
        for path in self._folder.glob(f"{self._kernel}.*{_SUFFIX}"):
            if not (keeping and path.name.startswith(keeping)):
                path.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._edition}.{key[:32]}{_SUFFIX}"


@functools.cache
def _source_digest(file: str) -> str:
    try:
        return _digest([Path(file).read_bytes()]).hex()[:12]
    except OSError:  # a notebook's cell, whose bytecode is in the key all the same
        return "cell"


def _digest(parts: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8) + part)
    return digest.digest()


def _layout(kind: Any) -> Any:
    """A numba type's name leaves out the order of a named tuple's fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    home = getattr(kind, "instance_class", tuple)
    return repr(home), getattr(kind, "fields", ()), [_layout(member) for member in kind]


def _ingredients(kernel: Any, seen: set[Any]) -> Iterator[bytes]:
    """The code, options and global constants that end up in a kernel, its callees' included."""
    seen.add(kernel)
    function = kernel.py_func
    options = {k: sorted(v) if isinstance(v, set) else v for k, v in kernel.targetoptions.items()}
    yield repr((function.__module__, function.__defaults__, sorted(options.items()))).encode()
    for code in _code_objects(function.__code__):
        yield code.co_code
        yield repr([c for c in code.co_consts if not isinstance(c, CodeType)]).encode()
        yield repr(code.co_names).encode()
        for value in _globals_used(code, function.__globals__):
            if isinstance(value, Dispatcher):
                if value not in seen:
                    yield from _ingredients(value, seen)
            else:
                yield from _constant(value)


def _constant(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, int | float | str | np.generic):
        yield repr(value).encode()
    elif hasattr(value, "_fields"):  # a named tuple, or its class
        yield repr(value._fields).encode()
    if isinstance(value, tuple):
        for member in value:
            yield from _constant(member)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _globals_used(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    for name in code.co_names:
        value = namespace.get(name)
        if isinstance(value, ModuleType) and value.__name__.startswith("moeadiag."):
            yield from (vars(value).get(attribute) for attribute in code.co_names)
        else:
            yield value
