"""Calls a kernel without numba's look at the arguments, which costs ten times a search's step."""

import functools
from collections.abc import Callable
from typing import Any

import numba


class Pinned:
    """Nothing checks later arguments: each must have the type and layout that the first had."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self.call: Callable[..., Any] = self._first_call

    def bound(self, *first: Any, types_of_rest: tuple[Any, ...]) -> Callable[..., Any]:
        """The kernel with its first arguments filled in. The rest are shown by example."""
        if self.call == self._first_call:
            self._pin((*first, *types_of_rest))
        return functools.partial(self.call, *first)

    def _first_call(self, *arguments: Any) -> Any:
        self._pin(arguments)
        return self.call(*arguments)

    def _pin(self, arguments: tuple[Any, ...]) -> None:
        if hasattr(self._kernel, "compile"):  # not so under NUMBA_DISABLE_JIT
            self.call = self._kernel.compile(tuple(map(numba.typeof, arguments)))
        else:
            self.call = self._kernel

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self._kernel,)
