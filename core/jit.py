"""The one way in which the package compiles with numba."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.dispatcher import Dispatcher

from moeadiag.core.kernel_cache import KernelCache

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
                compiled._cache = KernelCache(compiled)
        return cast(Function, compiled)

    return compile_lazily if function is None else compile_lazily(function)


# For `a[i] = lesser(a[i], b)`. With plain `min`, that becomes a masked store, which takes four
# times as long on AMD processors without AVX-512. Adding zero keeps the store unconditional.
@kernel(inline=True, allocates=False)
def lesser(kept: float, other: float) -> float:
    return min(kept, other) + 0.0


@kernel(inline=True, allocates=False)
def greater(kept: float, other: float) -> float:
    return max(kept, other) + 0.0
