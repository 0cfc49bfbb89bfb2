"""What a model says of some rows."""

import numpy as np

from moeadiag.core.arrays import Floats

Answers = tuple[Floats, Floats, dict[int, str]]
"""Objectives and constraints, NaN where the model raised, and the traceback of those rows."""


def joined(pieces: dict[int, Answers]) -> Answers:
    """Of pieces that follow each other, by the number of each one's first row."""
    starts = sorted(pieces)
    if len(starts) == 1:
        return pieces[starts[0]]
    objectives, constraints, failures = zip(*(pieces[start] for start in starts), strict=True)
    pairs = zip(starts, failures, strict=True)
    reasons = {start - starts[0] + n: text for start, each in pairs for n, text in each.items()}
    return np.concatenate(objectives), np.concatenate(constraints), reasons


def one_row(answers: Answers, row: int) -> Answers:
    (objectives, constraints, reasons), only = answers, slice(row, row + 1)
    return objectives[only], constraints[only], {0: reasons[row]} if row in reasons else {}


def returned(values: Floats) -> str:
    """The reason for a failure that raised nothing."""
    return f"The model returned {values.tolist()}."
