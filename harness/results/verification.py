"""What verifications found, as a store keeps it: a file for each, so that shards share none."""

import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, ValidationError

from moeadiag.core.files import write_whole
from moeadiag.store.folder import Store
from moeadiag.store.manifest import Manifest
from moeadiag.workers.verification.outcome import Outcome

_ALARM = "alarm"

_REEVALUATE = "`moeadiag reevaluate` corrects for that"


class Entry(BaseModel):
    outcome: Outcome
    covers: str = ""
    """After a sweep's last run: a digest of the runs from which its points were drawn."""


class Verifications:
    """Of one problem."""

    def __init__(self, store: Store, label: str) -> None:
        self._store, self._label = store, label
        self._folder = store.problem_folder("verification", label)

    def add(self, outcome: Outcome, covers: str = "") -> None:
        kind = _ALARM if outcome.cause else "passed"
        name = f"{kind}-{time.time_ns()}-{uuid.uuid4().hex[:8]}.json"
        entry = Entry(outcome=outcome, covers=covers)
        write_whole(self._folder / name, entry.model_dump_json(indent=1) + "\n")

    def entries(self) -> list[Entry]:
        """Those that raised no alarm, oldest first."""
        return list(filter(None, map(_read, sorted(self._folder.glob("passed-*.json")))))

    def alarm(self) -> str | None:
        """Even a damaged file raises it."""
        for path in sorted(self._folder.glob(f"{_ALARM}-*.json")):
            entry = _read(path)
            details = entry.outcome.complaint if entry else f"The evidence in {path.name} is lost."
            return (
                f"The results on {self._label} do not belong to their decisions, and cannot be "
                f"trusted. {details} Then run the study in a new folder, with --out."
            )
        return None

    def noise(self) -> dict[str, float]:
        """The largest standard deviation seen in each value."""
        found: dict[str, float] = {}
        for outcome in (entry.outcome for entry in self.entries() if entry.outcome.settled):
            found |= {name: max(sd, found.get(name, 0)) for name, sd in outcome.noise.items()}
        return found

    def all_agreed(self) -> bool:
        return all(each.outcome.settled and not each.outcome.noise for each in self.entries())

    def doubt(self) -> str | None:
        for entry in self.entries():
            if entry.outcome.evidence and entry.outcome.settled:
                return (
                    f"The results on {self._label} could not be verified. "
                    f"{entry.outcome.evidence} Try `moeadiag check` on the study."
                )
        return None

    def forget_if_no_runs(self) -> None:
        """They spoke of runs that have since been deleted, and perhaps of another model."""
        if not any(self._store.problem_folder("runs", self._label).glob("*/*.parquet")):
            if self.alarm():  # or unfinished runs would replay the false values
                journals = self._store.problem_folder("journals", self._label)
                shutil.rmtree(journals, ignore_errors=True)
            shutil.rmtree(self._folder, ignore_errors=True)


def alarms(store: Store, manifest: Manifest) -> tuple[str, ...]:
    return tuple(filter(None, (Verifications(store, name).alarm() for name in manifest.problems)))


def cautions(store: Store, manifest: Manifest) -> Iterator[str]:
    for label in manifest.problems:
        found = Verifications(store, label)
        if doubt := found.doubt():
            yield doubt
        if (noise := found.noise()) and not found.alarm():
            yield noise_in_words(label, noise)


def is_noisy(store: Store, label: str) -> bool:
    return bool(Verifications(store, label).noise())


def noise_in_words(label: str, noise: dict[str, float], remedy: str = _REEVALUATE) -> str:
    sizes = ", ".join(f"{deviation:.2g} in {name}" for name, deviation in noise.items())
    return (
        f"{label} is noisy: the same decisions give different results, with a standard deviation "
        f"of about {sizes}. A search keeps the lucky ones; {remedy}."
    )


def _read(path: Path) -> Entry | None:
    try:
        return Entry.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None
