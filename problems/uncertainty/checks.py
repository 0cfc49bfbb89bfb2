"""Checks on the arrays that users hand to the toolkit."""

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError


def finite_array(name: str, values: ArrayLike) -> Floats:
    """A private copy of `values`, which must all be finite numbers."""
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, in rows of equal length.") from error
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{name} has a missing or infinite value at index {place}.")
    return array
