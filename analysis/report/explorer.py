"""The data behind the interactive explorer, cut to fit the page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moeadiag.analysis.evidence import RUN_KEY
from moeadiag.analysis.figures.look import Look
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.files import csv_text

_MOST_ROWS = 30_000


@dataclass(frozen=True)
class Explorable:
    problem: str
    solutions: pd.DataFrame
    """As `solutions_with_decisions` gives them."""
    look: Look
    file: str
    """The CSV file beside the report that holds every row."""

    @property
    def row_bytes(self) -> int:
        return 8 * len(self.solutions.columns)


def explorer_data(problems: Sequence[Explorable], budget: int) -> list[dict[str, Any]]:
    """For each problem, its solutions at full precision, within `budget` bytes in all."""
    sizes = np.array([min(len(p.solutions), _MOST_ROWS) * p.row_bytes for p in problems])
    shares = _fair_shares(sizes, budget)
    return [_data(p, share // p.row_bytes) for p, share in zip(problems, shares, strict=True)]


def _fair_shares(wants: Ints, total: int) -> Ints:
    """Small wants are met in full, and the large ones split the rest equally."""
    shares = wants.copy()
    for done, place in enumerate(np.argsort(wants, kind="stable")):
        shares[place] = min(wants[place], total // (len(wants) - done))
        total -= shares[place]
    return shares


def _cell(text: object) -> str:
    return csv_text(pd.DataFrame({"_": [text]})).removeprefix("_\n")[:-1]


def _as_numbers(table: pd.DataFrame) -> tuple[Floats, dict[int, list[str]]]:
    """A column of words or of true and false becomes positions in a list of its CSV cells."""
    words = {}
    for position, kind in enumerate(table.dtypes):
        if kind.kind not in "iuf":
            codes, values = pd.factorize(table.iloc[:, position])
            table.isetitem(position, np.where(codes < 0, np.nan, codes))
            words[position] = list(map(_cell, values))
    return table.to_numpy(dtype="<f8"), words


def _data(source: Explorable, rows: int) -> dict[str, Any]:
    table, objectives = source.solutions, source.look.objectives
    labels = list(table["algorithm"].cat.categories)
    codes = table["algorithm"].cat.codes.to_numpy()
    totals = np.bincount(codes, minlength=len(labels))
    values, words = _as_numbers(table.assign(algorithm=codes))
    kept = []
    for code, share in enumerate(_fair_shares(totals, rows)):
        own = values[codes == code]
        own = own[np.argsort(own[:, len(RUN_KEY)], kind="stable")]  # thin evenly along the front
        kept.append(own[np.linspace(0, len(own) - 1, share).round().astype(int)])
    return {
        "problem": source.problem,
        "file": source.file,
        "width": len(table.columns),
        "firstObjective": len(RUN_KEY),
        # Text cells go through the one CSV writer here, so the page never has to escape any.
        "header": csv_text(table.iloc[:0]),
        "words": words,
        "objectives": [{"name": o.name, "unit": o.unit, "sense": o.sense} for o in objectives],
        "algorithms": [
            {
                "label": label,
                "cell": _cell(label),
                "colour": source.look.colour(label),
                "total": int(total),
                "held": len(held),
            }
            for label, total, held in zip(labels, totals, kept, strict=True)
        ],
        "values": base64.b64encode(np.vstack(kept).tobytes()).decode(),
    }
