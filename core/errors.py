"""The errors that the product raises on purpose."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """A user's mistake. The message names the file or setting and the remedy, in a line or two."""


class ChangedFileError(InputError):
    """A model's file was edited while its study ran."""


class RunError(RuntimeError):
    """A fault that ends one run, such as a model that never works. Other runs go on."""


class FailedEvaluationError(RunError):
    """A program crashed or hung on one design. A search counts it, and goes on."""


class SetupError(RunError):
    """Files could not be copied, or a program started. Trying again is futile, so all stops."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, with the nearest one as a suggestion."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    if nearest:
        return InputError(f"unknown {kind} {name!r}. Did you mean {nearest[0]!r}?")
    return InputError(f"unknown {kind} {name!r}. Choose from: {', '.join(names) or '(none)'}.")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must be {_span(low, high)}, not {value!r}.")
    return float(value)


def check_positive(name: str, value: object, high: float = math.inf) -> float:
    if check_number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}.")
    return check_number(name, value, high=high)


def check_integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`, both included. A whole float such as 1e4 will do."""
    number = check_number(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value) if isinstance(value, Integral) else int(number)


def check_flag(name: str, value: object) -> bool:
    """`value`, which must be true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def _span(low: float, high: float) -> str:
    if high == math.inf:
        return f"at least {low:,.12g}"
    if low == -math.inf:
        return f"at most {high:,.12g}"
    return f"from {low:,.12g} to {high:,.12g}"
