"""Counts and numbers as they read in a sentence."""

import math

BLANK = "–"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return BLANK if math.isnan(value) else "∞"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value + 0:.4g}"
