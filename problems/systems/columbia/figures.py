"""Figures fitted to public inflow and price records, as stored in figures.json."""

import functools
import json
from importlib.resources import files
from typing import Any

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.problems.uncertainty.expansion import Expansion, Transform


def stored_array(key: str) -> Floats:
    return np.array(_figures()[key], dtype=float)


def stored_expansion(key: str, transform: Transform | None = None) -> Expansion:
    entry = _figures()[key]
    mean, values, vectors = (np.array(entry[k]) for k in ("mean", "eigenvalues", "eigenvectors"))
    return Expansion(mean, values, vectors, entry["variance_share"], transform)


@functools.cache
def _figures() -> Any:
    return json.loads(files(__package__).joinpath("figures.json").read_text(encoding="utf-8"))
