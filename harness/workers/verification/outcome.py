"""What a verification is given, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import RunError
from moeadiag.store.run_record import Front

MOST_WITNESSES = 24
"""Most are evaluated only if the first few disagree."""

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
        """Distinct points, from each front in turn. Each front took `evaluations`."""
        rng = np.random.default_rng(0)
        turns = np.concatenate([rng.permutation(len(front.decisions)) for front in fronts])
        joined = Front(*map(np.concatenate, zip(*fronts, strict=True)))
        order = np.argsort(turns, kind="stable")
        firsts = np.unique(joined.decisions[order], axis=0, return_index=True)[1]
        rows = order[np.sort(firsts)][:MOST_WITNESSES]
        values = np.hstack([joined.objectives, joined.constraints])
        selectivity = evaluations * len(fronts) / max(1, len(turns))
        return Witnesses(joined.decisions[rows], values[rows], epsilons, max(1.0, selectivity))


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
