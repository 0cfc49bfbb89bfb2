"""State that can be saved as plain arrays, for checkpoints without pickles."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

State = dict[str, NDArray[Any]]


class Resumable:
    """For a class whose changing attributes are all arrays, numbers or named tuples of those."""

    def state(self) -> State:
        return {
            key: array for name, value in vars(self).items() for key, array in _flat(name, value)
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Take up the state of an object that was constructed in the same way."""
        for name, value in vars(self).items():
            setattr(self, name, _rebuilt(name, value, state))


def _is_record(value: object) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _flat(key: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if _is_record(value):
        for field, part in value._asdict().items():
            yield from _flat(f"{key}.{field}", part)
    elif isinstance(value, np.ndarray | int | float):
        yield key, np.asarray(value)


def _rebuilt(key: str, like: Any, state: Mapping[str, NDArray[Any]]) -> Any:
    if _is_record(like):
        parts = (_rebuilt(f"{key}.{name}", part, state) for name, part in like._asdict().items())
        return type(like)(*parts)
    if isinstance(like, np.ndarray):
        return state[key].copy()
    return state[key].item() if isinstance(like, int | float) else like
