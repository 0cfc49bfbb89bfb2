"""The one way in which the package compiles with numba."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from moeadiag.core import collector
from moeadiag.core.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add and reordered sums let loops vectorise. NaN and infinity keep their meaning.
VECTOR_MATH = {"contract", "reassoc", "nsz"}


class _Compiled(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, py_func: Any, *arguments: Any, **keywords: Any) -> None:
        super().__init__(py_func, *arguments, **keywords)
        with contextlib.suppress(RuntimeError):  # no writable folder: run uncached
            self._cache = KernelCache(self)

    def compile(self, sig: Any) -> Any:
        """The collector waits, since it would search the compiler's objects again and again."""
        with collector.paused():
            return super().compile(sig)


class _Callee(_Compiled):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant that a caller passes."""
        return super().get_call_template([numba.types.unliteral(kind) for kind in args], kws)


class _Kernel(_Compiled):
    """numba wraps each function for Python and for C, and that is a third of its work.

    So other kernels call a twin that has no wrapper, and only `with_c_entry` has one for C.
    """

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._callee)

    @functools.cached_property
    def _callee(self) -> _Compiled:
        return self._twin(no_cpython_wrapper=True)

    def _twin(self, **options: bool) -> _Compiled:
        return _Callee(self.py_func, targetoptions=self.targetoptions | options)


def with_c_entry(function: Any) -> Any:
    """The kernel, or any numba function, in a form that can be called through a pointer."""
    if isinstance(function, _Kernel):
        return function._twin(no_cpython_wrapper=True, no_cfunc_wrapper=False)
    return function


def load_compiler() -> None:
    """What the first call of any kernel would have to load."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


def is_yet_to_be_cached(function: Any) -> bool:
    """Whether the kernel has a place on disk, and nothing there."""
    cache = getattr(function, "_cache", None)
    return isinstance(cache, KernelCache) and cache.is_empty()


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
        if numba.config.DISABLE_JIT:
            return plain
        options = {
            "nopython": True,
            "boundscheck": None,
            "nogil": True,
            "error_model": "numpy",
            "forceinline": inline,
            "fastmath": VECTOR_MATH if vector_math else False,
            "_nrt": allocates,
            "no_cfunc_wrapper": True,
        }
        return cast(Function, _Kernel(plain, targetoptions=options))

    return compile_lazily if function is None else compile_lazily(function)


# For `a[i] = lesser(a[i], b)`. With plain `min`, that becomes a masked store, which takes four
# times as long on AMD processors without AVX-512. Adding zero keeps the store unconditional.
@kernel(inline=True, allocates=False)
def lesser(kept: float, other: float) -> float:
    return min(kept, other) + 0.0


@kernel(inline=True, allocates=False)
def greater(kept: float, other: float) -> float:
    return max(kept, other) + 0.0
