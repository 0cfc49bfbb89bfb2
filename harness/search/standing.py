"""How a run stands, as its progress line says it and as `status` finds it beside the journal."""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from moeadiag.core.files import write_whole
from moeadiag.core.nesting import parse_json
from moeadiag.core.progress import duration


@dataclass(frozen=True)
class Standing:
    evaluations: int
    budget: int
    failures: int
    front: int
    trend: str
    seconds_left: float | None
    stage: str
    """Such as "deriving epsilons" or "finished". Empty during the search."""
    written: float

    def __str__(self) -> str:
        parts = [f"{self.evaluations:,} of {self.budget:,} evaluations", self.stage]
        if self.seconds_left is not None:
            parts.append(f"about {duration(self.seconds_left)} left")
        parts += [f"{self.front:,} on the front", f"{self.failures:,} failed", self.trend]
        return "; ".join(filter(None, parts))

    @staticmethod
    def beside(journal: Path) -> "Standing | None":
        path = status_path(journal)
        with contextlib.suppress(OSError, ValueError, TypeError):
            return Standing(**parse_json(path.read_bytes(), path))
        return None

    def write_beside(self, journal: Path) -> None:
        with contextlib.suppress(OSError):
            write_whole(status_path(journal), json.dumps(asdict(self)), durable=False)


def status_path(journal: Path) -> Path:
    return journal.with_suffix(".status.json")
