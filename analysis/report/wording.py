"""Numbers and lists as they read in sentences and tables."""

import math
from collections.abc import Iterable

from moeadiag.core.words import BLANK


def listed(names: Iterable[str], joint: str = "and") -> str:
    *first, last = names
    return f"{', '.join(first)} {joint} {last}" if first else last


def percent(share: float) -> str:
    return f"{share:.1%}" if math.isfinite(share) else BLANK


def points(gap: float) -> str:
    """A signed difference in percentage points, with digits enough not to read as zero."""
    if not math.isfinite(gap):
        return BLANK
    return f"{100 * gap:+.1f}" if abs(gap) >= 0.001 or abs(gap) < 1e-12 else f"{100 * gap:+.1g}"


def interval(low: float, high: float, risk: float) -> str:
    """Of a difference in points, where each end may be passed with the chance `risk`."""
    return f"{1 - 2 * risk:.0%} interval {points(low)} to {points(high)}"


def p_value(p: float) -> str:
    if math.isnan(p):
        return BLANK
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_equals(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"


def percent_with_interval(value: float, low: float, high: float) -> str:
    interval = f" ({100 * low:.1f}–{100 * high:.1f})" if math.isfinite(low) else ""
    return percent(value) + interval
