"""What a verification is given, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import RunError
from moeadiag.store.run_record import Front

MOST_WITNESSES = 24
"""Most are evaluated only if the first few disagree."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2

Cause = Literal["clash", "order", "unknown"]

REMEDIES: dict[Cause, str] = {
    "clash": (
        "Workers share something, most likely a file at a fixed path or beside the model. Use "
        "relative paths, since each worker has a folder of its own, or "
        "tempfile.TemporaryDirectory(); or use one worker, with --jobs 1."
    ),
    "order": (
        "The model carries state from one call to the next. Reset its stores, warm starts and "
        "caches at the start of each evaluation, and copy any array that it changes."
    ),
    "unknown": (
        "Look for a file that workers share or that has changed, for state or a cache that "
        "outlives a call, and for rows of a batch that affect each other."
    ),
}


class MismatchError(RunError):
    """Results do not belong to their decisions."""


class Witnesses(NamedTuple):
    """Stored points, a row each."""

    decisions: Floats
    values: Floats
    """Objectives in their natural sign, then constraints."""
    epsilons: Floats | None = None
    selectivity: float = 1.0
    """Evaluations for each point that was kept. A search keeps the lucky ones."""

    @staticmethod
    def of(fronts: Sequence[Front], epsilons: Floats | None, evaluations: int) -> "Witnesses":
        """Distinct points from each front in turn: the two ends, and then all along it.

        Each front took `evaluations`.
        """
        filled = [front for front in fronts if len(front.decisions)]
        orders = [np.argsort(front.objectives[:, 0], kind="stable") for front in filled]
        shares = [0.0, 1.0, *(np.arange(1, 4 * MOST_WITNESSES) * _GOLDEN_RATIO % 1)]
        chosen: dict[bytes, tuple[Floats, Floats]] = {}
        for share, (front, order) in zip(shares, cycle(zip(filled, orders, strict=True))):
            x, *values = (part[order[round(share * (len(order) - 1))]] for part in front)
            chosen.setdefault(x.tobytes(), (x, np.concatenate(values)))
        kept = list(chosen.values())[:MOST_WITNESSES]
        selectivity = evaluations * len(filled) / max(1, sum(map(len, orders)))
        decisions, stored = (np.array([pair[part] for pair in kept]) for part in (0, 1))
        return Witnesses(decisions, stored, epsilons, max(1.0, selectivity))


@dataclass(frozen=True)
class Outcome:
    calls: int = 0
    """Evaluations that the verification made. They are in no budget."""
    cause: Cause | None = None
    """Set if the results cannot be trusted."""
    evidence: str = ""
    """Without a `cause`, a doubt that could not be settled."""
    noise: dict[str, float] = field(default_factory=dict)
    """The standard deviation of each objective or constraint that is noisy."""
    draws: bool = False
    """True if the model uses its `rng` or a global stream, whether or not that showed."""
    settled: bool = True
    """False if other evaluations were under way, and may be what looks like noise."""

    @property
    def complaint(self) -> str:
        """The evidence and the remedy."""
        return f"{self.evidence} {REMEDIES[self.cause or 'unknown']}"
