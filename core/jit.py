"""The one way in which the package compiles with numba."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add and reordered sums let loops vectorise. NaN and infinity keep their meaning.
VECTOR_MATH = {"contract", "reassoc", "nsz"}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, inline: bool = False, vector_math: bool = False, allocates: bool = True
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None,
    /,
    *,
    inline: bool = False,
    vector_math: bool = False,
    allocates: bool = True,
) -> Any:
    """Compile a function on first use and cache it on disk, where any folder is writable.

    Division by zero gives infinity or NaN, as in NumPy. `inline` merges the function into its
    callers, so that their loops can vectorise. `allocates=False` is for a function that neither
    makes nor returns an array: it drops reference counting, which dominates small kernels.
    """

    def compile_lazily(plain: Function) -> Function:
        compiled = numba.njit(
            nogil=True,
            error_model="numpy",
            forceinline=inline,
            fastmath=VECTOR_MATH if vector_math else False,
            _nrt=allocates,
        )(plain)
        if isinstance(compiled, Dispatcher):  # not so under NUMBA_DISABLE_JIT
            with contextlib.suppress(RuntimeError):  # no writable folder: run uncached
                compiled._cache = _CalleeAwareCache(plain)
        return cast(Function, compiled)

    return compile_lazily if function is None else compile_lazily(function)


class _CalleeAwareCache(FunctionCache):  # type: ignore[misc]
    """numba watches only a kernel's own file, so an edited callee elsewhere would run stale."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        digest = hashlib.sha256()
        for part in _ingredients(self._py_func, set()):
            digest.update(part)
        return (*super()._index_key(sig, codegen), digest.hexdigest())

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the cache, not the run
            super().save_overload(sig, data)


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The code and the global constants that end up in a kernel, its callees' included."""
    seen.add(function)
    for code in _code_objects(function.__code__):
        yield code.co_code
        yield repr([c for c in code.co_consts if not isinstance(c, CodeType)]).encode()
        yield repr(code.co_names).encode()
        for value in _globals_used(code, function.__globals__):
            if isinstance(value, Dispatcher):
                if value.py_func not in seen:
                    yield from _ingredients(value.py_func, seen)
            elif isinstance(value, np.ndarray):
                yield value.tobytes()
            elif isinstance(value, int | float | tuple | np.number):
                yield repr(value).encode()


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


# For `a[i] = lesser(a[i], b)`. With plain `min`, that becomes a masked store, which takes four
# times as long on AMD processors without AVX-512. Adding zero keeps the store unconditional.
@kernel(inline=True, allocates=False)
def lesser(kept: float, other: float) -> float:
    return min(kept, other) + 0.0


@kernel(inline=True, allocates=False)
def greater(kept: float, other: float) -> float:
    return max(kept, other) + 0.0
