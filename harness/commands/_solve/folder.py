"""Opens the folder of a `solve`, and refuses to resume another run in it."""

import contextlib
import itertools
import json
from pathlib import Path
from typing import Any

from moeadiag.commands._solve.job import Job
from moeadiag.core.errors import InputError
from moeadiag.core.files import LOCKS, file_name, write_whole
from moeadiag.core.progress import say
from moeadiag.search.journal import Journal
from moeadiag.store.folder import MANIFEST
from moeadiag.store.journal_file import header_for
from moeadiag.store.locks import Lock
from moeadiag.store.sealed import digest_of
from moeadiag.store.solve_folder import FRONT, JOURNAL, LOCK, NOTES, PAGE, TABLES, read_notes
from moeadiag.workers.verification.outcome import MismatchError

_FILES_NAMED = 5


class SolveFolder:
    def __init__(self, path: Path, held: contextlib.ExitStack) -> None:
        self.path, self.shown, self._held = path.absolute(), path, held
        self.notes: dict[str, Any] = {}
        self._lock: Lock | None = None

    @classmethod
    def asked_for(cls, job: Job, pilot: int, held: contextlib.ExitStack) -> "SolveFolder":
        assert job.folder is not None
        folder = cls(job.folder, held)
        folder._check_free()
        folder._claim()
        folder._open(job, job.identity(), pilot, essential=True)
        folder.journal.begin()
        return folder

    @classmethod
    def unasked(cls, job: Job, pilot: int, held: contextlib.ExitStack) -> "SolveFolder":
        """It is made only if the model proves slow, and found again by the same command."""
        identity = job.identity()
        label = file_name(job.problem.name).partition(".")[0]
        name = f"solve-{label}-{digest_of(identity, job.on_workers)[:8]}"
        for number in itertools.count(1):
            path = Path("results", name if number == 1 else f"{name}-{number}")
            with contextlib.suppress(InputError, MismatchError), contextlib.ExitStack() as trial:
                folder = cls(path, trial)
                if (path / JOURNAL).exists():
                    folder._claim()
                folder._open(job, identity, pilot, essential=False)
                folder._held = held.enter_context(trial.pop_all())
                break
        return folder

    @property
    def is_kept(self) -> bool:
        return self.journal.begun and not self.journal.abandoned

    def note(self, **notes: Any) -> None:
        self.notes |= notes
        if self.journal.begun and self._lock:
            with contextlib.suppress(OSError):  # a full disk must not cost the front
                write_whole(self.path / NOTES, json.dumps(self.notes))

    def raise_alarm(self, complaint: str) -> None:
        self.note(alarm=complaint)
        for name in (FRONT, PAGE):
            (self.path / name).unlink(missing_ok=True)

    def _check_free(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.shown} is a file. Name a new or empty folder.")
        ours = (self.path / JOURNAL).exists() or any((self.path / LOCKS).glob(f"{LOCK}*"))
        for name in () if ours else (MANIFEST, FRONT, PAGE, NOTES, *TABLES):
            if (self.path / name).exists():
                raise InputError(
                    f"{self.shown} holds other results ({name}) and no journal. Name a new folder."
                )

    def _claim(self) -> None:
        refusal = (
            f"another command is already solving in {self.shown}. "
            "Wait for it, and follow it with `moeadiag status`."
        )
        self._lock = self._held.enter_context(Lock(self.path / LOCKS / LOCK, refusal))

    def _before_writing(self) -> None:
        if self._lock:
            self._lock.confirm()
            return
        self._claim()
        if (self.path / JOURNAL).exists():
            raise InputError("another command has begun the same run.")
        say(f"The model is slow, so each evaluation is journalled in {self.shown}")

    def _open(self, job: Job, identity: dict[str, str], pilot: int, essential: bool) -> None:
        header = header_for(job.problem, identity=identity, pilot=pilot)
        header["title"] = f"{job.algorithm} on {job.problem.name}"
        header["model_files"] = dict(job.model.named.fingerprint) if job.model.named else {}
        self.journal = Journal(
            self.path / JOURNAL,
            header,
            essential=essential,
            before_writing=self._before_writing,
        )
        self._held.callback(self.journal.close)
        if self.journal.found:
            self.notes = read_notes(self.path)
            self._check_same(job, self.journal.found["identity"], identity)
        elif self._lock:
            (self.path / NOTES).unlink(missing_ok=True)
        self.pilot: int = (self.journal.found or header)["pilot"]
        """The most that the pilot may spend, which a larger budget must not change."""

    def _check_same(self, job: Job, before: dict[str, str], now: dict[str, str]) -> None:
        if alarm := self.notes.get("alarm"):
            raise MismatchError(f"{self.shown} cannot be resumed. {alarm} Then name a new folder.")
        if now["model"] == self.notes.get("model"):
            now = now | {"model": before["model"]}
        changed = [name for name in now if before.get(name) != now[name]]
        if changed == ["evaluations"]:
            raise InputError(
                f"{job.algorithm} plans its search by its budget, so the run in {self.shown} can "
                f"only go on with evaluations = {before['evaluations']}. For more, name a new "
                f"folder and start from {self.shown / FRONT}."
            )
        if changed:
            files = self._changed_files() if "model" in changed else []
            raise InputError(
                f"the {' and the '.join(changed)} changed since the run in {self.shown} began"
                + (f": see {', '.join(files)}" if files else "")
                + ". Undo that to resume, or name a new folder."
            )
        if self.journal.asked > job.evaluations:
            raise InputError(
                f"the run in {self.shown} has already asked for {self.journal.asked:,} "
                "evaluations. Give at least as many, or name a new folder."
            )

    def _changed_files(self) -> list[str]:
        before = (self.journal.found or {}).get("model_files", {})
        now = self.journal.header["model_files"]
        names = sorted(name for name in {*before, *now} if before.get(name) != now.get(name))
        return names[:_FILES_NAMED] if before and now else []
