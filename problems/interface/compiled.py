"""A model as one compiled kernel, which other compiled code can call."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.types.function_type import CompileResultWAP

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import with_c_entry

Model = Callable[[Floats, Floats, float, Floats, Floats], None]
"""model(x, data, noise, objectives, constraints) fills in the last two, in natural sign."""

_VECTOR = types.float64[::1]
_SIGNATURE = types.void(_VECTOR, _VECTOR, types.float64, _VECTOR, _VECTOR)


class CompiledModel(NamedTuple):
    model: Model
    data: Floats
    """Whatever the model needs besides the decisions, as one flat array."""
    noisy: bool = False
    """If so, each evaluation gets one uniform draw, from which it derives all its randomness."""

    def noise(self, rng: np.random.Generator, count: int) -> Floats:
        """A draw an evaluation, so that the stream does not depend on how calls are batched."""
        return rng.random(count) if self.noisy else np.zeros(count)

    def pointer(self) -> Model:
        """The model as an argument for a kernel, which is then compiled once for all models."""
        return _pointer(self.model)


class _Pointer(CompileResultWAP):  # type: ignore[misc]
    def __init__(self, model: Any) -> None:
        self._model = with_c_entry(model)
        super().__init__(self._model.get_compile_result(_SIGNATURE))
        # With this attribute numba need not work out the type again at every call.
        self._numba_type_ = types.FunctionType(_SIGNATURE)


@functools.cache
def _pointer(model: Model) -> Model:
    return _Pointer(model) if hasattr(model, "get_compile_result") else model
