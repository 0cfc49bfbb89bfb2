"""What a user can say about files that are to be imported."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from moeadiag.core.errors import InputError, check_integer
from moeadiag.exchange.columns import Columns
from moeadiag.study import MAX_EVALUATIONS


@dataclass(frozen=True)
class ImportOptions:
    """Each is the flag of `moeadiag import` with the same name."""

    columns: Columns = field(default_factory=Columns)
    problem: str | None = None
    algorithm: str | None = None
    epsilons: Sequence[float] | None = None
    negated: Sequence[str] = ()
    evaluations: int | None = None
    snapshot_every: int | None = None
    frequency: int | None = None
    entry_per_sample: bool = False
    keep_counts: bool = False
    parameters: Sequence[str] = ()
    samples: Sequence[str] = ()
    rules: str | None = None
    replace: bool = False

    def __post_init__(self) -> None:
        for name in ("evaluations", "snapshot_every", "frequency"):
            if (count := getattr(self, name)) is not None:
                check_integer(f"--{name.replace('_', '-')}", count, 1, MAX_EVALUATIONS)
        for name in ("problem", "algorithm"):
            if (label := getattr(self, name)) is not None and not label.strip():
                raise InputError(f"--{name} must not be empty.")
