"""Where everything lies in a results folder, and reading and writing it safely."""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from moeadiag.core.errors import InputError
from moeadiag.core.files import LOCKS, PARTIAL_SUFFIX, file_name, write_whole
from moeadiag.core.nesting import parse_json
from moeadiag.store import run_file, solve_folder
from moeadiag.store.locks import Lock, any_held
from moeadiag.store.manifest import FORMAT, PRODUCT, Manifest, RunId
from moeadiag.store.run_record import RunRecord
from moeadiag.store.sealed import checksum

MANIFEST = "manifest.json"
DAMAGED = "its file is damaged, or was made with other settings"


class RunState(NamedTuple):
    status: Literal["done", "failed", "missing"]
    reason: str = ""
    checksum: str = ""


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)

    def manifest(self) -> Manifest:
        path = self.folder / MANIFEST
        if not path.is_file() and (self.folder / solve_folder.JOURNAL).is_file():
            raise InputError(
                f"{self.folder} holds one `solve`, whose results are {solve_folder.FRONT} and "
                f"{solve_folder.PAGE}. This command takes the folder of a run, a race or an import."
            )
        if not path.is_file():
            raise InputError(
                f"{self.folder} holds no results: it has no {MANIFEST}. "
                "Name the folder that `moeadiag run` or `moeadiag import` wrote."
            )
        try:
            content = parse_json(path.read_bytes(), path)
            ours = isinstance(content, dict) and content.get("product") == PRODUCT
            if ours and content["format"] <= FORMAT:
                return Manifest.model_validate(content)
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged. Restore it, or use another folder.") from None
        if ours:
            raise InputError(
                f"{self.folder} has store format {content['format']}, which is newer than the "
                f"format {FORMAT} that this version reads. Upgrade moeadiag."
            )
        raise InputError(f"{path} was not written by moeadiag. Use another folder.")

    def existing_manifest(self) -> Manifest | None:
        """None if the folder is free. Refuses a folder that holds something else."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file. Name a new or empty folder with --out.")
        names = [path.name for path in self.folder.iterdir()] if self.folder.exists() else []
        if (self.folder / MANIFEST).exists():
            return self.manifest()
        others = [name for name in names if name != LOCKS and not name.endswith(PARTIAL_SUFFIX)]
        if others:
            raise InputError(
                f"{self.folder} holds other files ({min(others)}) and no results of ours. "
                "Name a new or empty folder with --out."
            )
        return None

    def write_manifest(self, manifest: Manifest) -> None:
        """Call this inside `changing_manifest`."""
        write_whole(self.folder / MANIFEST, manifest.model_dump_json(indent=1) + "\n")

    def changing_manifest(self) -> Lock:
        return Lock(self.folder / LOCKS / "manifest")

    def claim_sweep(self, name: str) -> Lock:
        """A lock to hold for a whole sweep."""
        return Lock(
            self.folder / LOCKS / f"sweep-{name}",
            f"another command is already sweeping {self.folder}. "
            "Wait for it, and follow it with `moeadiag status`.",
        )

    def is_being_swept(self) -> bool:
        """Call this inside `changing_manifest`, since looking takes each lock for a moment."""
        return any_held(self.folder / LOCKS, "sweep-")

    def run_path(self, run: RunId) -> Path:
        return self._path("runs", run, "parquet")

    def journal_path(self, run: RunId) -> Path:
        return self._path("journals", run, "journal")

    def reevaluated_run_path(self, run: RunId) -> Path:
        return self._path("reevaluation", run, "parquet")

    def problem_folder(self, area: str, problem: str) -> Path:
        return self.folder / area / file_name(problem)

    def has_runs(self, problem: str, algorithm: str) -> bool:
        return any((self.problem_folder("runs", problem) / file_name(algorithm)).glob("*.parquet"))

    def state(self, manifest: Manifest, run: RunId) -> RunState:
        """Reads the whole run file, so that any damage is noticed."""
        with contextlib.suppress(FileNotFoundError):
            found = checksum(self.run_path(run).read_bytes(), manifest.run_key(run))
            return RunState("done", checksum=found) if found else RunState("missing", DAMAGED)
        with contextlib.suppress(FileNotFoundError):
            return RunState("failed", self._failure_path(run).read_text("utf-8", "replace"))
        return RunState("missing", "not run yet")

    def states(self, manifest: Manifest) -> Iterator[tuple[RunId, RunState]]:
        return ((run, self.state(manifest, run)) for run in manifest.runs())

    def read_run(self, run: RunId) -> RunRecord:
        """A run whose state is `done`."""
        return run_file.decode(self.run_path(run).read_bytes())

    def write_run(self, run: RunId, content: bytes) -> None:
        """`content` comes from `run_file.encode`, with the manifest's key for the run."""
        write_whole(self.run_path(run), content)
        self._failure_path(run).unlink(missing_ok=True)
        self.journal_path(run).unlink(missing_ok=True)
        self._path("checkpoints", run, "npz").unlink(missing_ok=True)  # an earlier version's

    def write_failure(self, run: RunId, reason: str) -> None:
        write_whole(self._failure_path(run), reason.encode(errors="replace"))

    def set_aside(self, run: RunId) -> Path:
        """Move a run's file out of the way, under a name that replaces nothing."""
        target = self._path("set-aside", run, f"{uuid.uuid4().hex[:8]}.damaged")
        target.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileNotFoundError):  # another shard was first
            self.run_path(run).rename(target)
        return target

    def remove_partial_files(self) -> None:
        """What killed sweeps left half-written. Call this only while no other sweep runs."""
        for area in ("runs", "journals", "checkpoints", "failures"):
            for path in (self.folder / area).rglob(f".*{PARTIAL_SUFFIX}"):
                path.unlink(missing_ok=True)

    def _failure_path(self, run: RunId) -> Path:
        return self._path("failures", run, "txt")

    def _path(self, area: str, run: RunId, suffix: str) -> Path:
        name = f"{file_name(run.algorithm)}/sample{run.sample}-seed{run.seed}.{suffix}"
        return self.problem_folder(area, run.problem) / name
