"""How a worker, on this machine or another, builds a problem or algorithm for itself."""

import contextlib
import functools
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.registry import ALGORITHMS, find_algorithm
from moeadiag.core.errors import ChangedFileError, InputError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own import user_code
from moeadiag.problems.own.working_files import copy_files, declared_files
from moeadiag.problems.registry import as_problem, build_problem, is_users
from moeadiag.search.seeding import global_streams
from moeadiag.store.sealed import digest_of
from moeadiag.study import OBJECT_MARK, describe
from moeadiag.workers import model_files, objects
from moeadiag.workers.model_files import Stamp

LARGEST_SHIPMENT = 200 * 2**20


@dataclass(frozen=True)
class Source:
    use: str | bytes
    """A name, or a pickled object."""
    folder: Path
    """Where relative paths in `use` and `options` start."""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    fingerprint: Mapping[str, str] = field(default_factory=dict, hash=False)
    files: tuple[Path, ...] = ()
    """All that it may read: those with a fingerprint, and any others that its code names."""
    watched: tuple[Stamp, ...] = ()
    contents: Mapping[Path, tuple[bytes, int]] | None = field(default=None, hash=False)
    """Each file's bytes and mode, on the way to another machine."""

    @staticmethod
    def of_object(value: Any, folder: Path, declared: Sequence[Path] = ()) -> "Source":
        prints = {"its Python code or data": objects.fingerprint(value)}
        named = model_files.named_files(objects.ingredients(value), folder)
        source = Source(objects.pickled(value), folder, {}, prints, tuple(named))
        return source.depending_on([*getattr(value, "data_files", ()), *declared])

    def depending_on(self, paths: Iterable[Path], watched: bool = True) -> "Source":
        """With these files in its fingerprint. A `watched` one must not change during a sweep."""
        stamps = [Stamp.of(path) for path in sorted({Path(os.path.normpath(p)) for p in paths})]
        return replace(
            self,
            fingerprint={**self.fingerprint, **model_files.fingerprints(stamps, self.folder)},
            files=tuple(sorted({*self.files, *(stamp.path for stamp in stamps)})),
            watched=(*self.watched, *stamps) if watched else self.watched,
        )

    def check_unchanged(self) -> None:
        """Each run reads the files anew, so an edit would mix two models in one study."""
        for stamp in self.watched:
            if not stamp.holds():
                raise ChangedFileError(
                    f"{stamp.path} changed while the study ran. No run of the new version was "
                    "kept. Undo the change to resume, or name a new folder with --out."
                )

    def problem(self) -> Problem:
        if isinstance(self.use, bytes):
            return as_problem(pickle.loads(self.use), "the problem")
        # Data that a model draws as it loads must be the same in every run.
        with global_streams("load"):
            return build_problem(self.use, self.options, self.folder)

    def algorithm(self) -> type[Algorithm]:
        use = pickle.loads(self.use) if isinstance(self.use, bytes) else self.use
        return find_algorithm(use, self.folder)

    def working_folder(self, scratch: Path) -> Path:
        """A folder with its own copies, so that relative paths work and runs cannot clash."""
        near = [path for path in self.files if path.anchor == self.folder.anchor]
        top = Path(os.path.commonpath([self.folder, *near]))
        working = scratch / self.folder.relative_to(top)
        working.mkdir(parents=True, exist_ok=True)
        copy_files(near, top, scratch)
        script = isinstance(self.use, str) and user_code.source_file(self.use, self.folder)
        if script and script.parent != self.folder:
            copy_files(self.files, script.parent, working)
        return working

    @functools.cached_property
    def shipped(self) -> "Source":
        size = sum(path.stat().st_size for path in self.files)
        if size > LARGEST_SHIPMENT:
            raise InputError(
                f"the model's files come to {size / 2**20:,.0f} MB, and at most "
                f"{LARGEST_SHIPMENT // 2**20} MB can go with each run. "
                "Use --shard on a shared folder."
            )
        contents = {path: (path.read_bytes(), path.stat().st_mode) for path in self.files}
        self.check_unchanged()
        return replace(self, contents=contents, watched=())

    @contextlib.contextmanager
    def unpacked(self) -> Iterator["Source"]:
        """For the span of one run. Shipped files are laid out just as they lay at home."""
        if self.contents is None:
            self.check_unchanged()
            yield self
            self.check_unchanged()
            return
        with tempfile.TemporaryDirectory(dir=Path.cwd(), ignore_cleanup_errors=True) as root:

            def moved(path: Path) -> Path:
                return Path(root, path.relative_to(path.anchor))

            def relocated(value: Any) -> Any:
                if isinstance(value, list):
                    return [relocated(item) for item in value]
                ours = isinstance(value, str | Path) and Path(value) in self.files
                return str(moved(Path(value))) if ours else value

            moved(self.folder).mkdir(parents=True, exist_ok=True)
            for path, (content, mode) in self.contents.items():
                moved(path).parent.mkdir(parents=True, exist_ok=True)
                moved(path).write_bytes(content)
                moved(path).chmod(mode)
            use = self.use
            if isinstance(use, str) and ":" in use:
                location, _, name = use.rpartition(":")
                use = f"{relocated(location)}:{name}"
            options = {key: relocated(value) for key, value in self.options.items()}
            yield Source(use, moved(self.folder), options, {}, tuple(map(moved, self.files)))


def load_problem(
    use: Any, options: Mapping[str, Any], files: Sequence[str], folder: Path
) -> tuple[Problem, Source]:
    declared = declared_files(files, folder)
    if not isinstance(use, str):
        if options:
            raise InputError("a finished problem object takes no options.")
        problem = as_problem(use, "use")
        source = Source.of_object(problem, folder, declared)
    else:
        problem, source = _load_named(use, options, folder, declared)
    if declared:  # so that a file added to a listed folder counts as a change
        listing = digest_of(sorted(os.path.relpath(path, folder) for path in declared))
        source = replace(source, fingerprint={**source.fingerprint, "what `files` lists": listing})
    return problem, source


def load_algorithm(use: Any, folder: Path) -> tuple[type[Algorithm], Source]:
    kind = find_algorithm(use, folder)
    if not isinstance(use, str):
        return kind, Source.of_object(kind, folder)
    source = Source(use, folder)
    return kind, source if use in ALGORITHMS else _with_code(source, use)


def _load_named(
    use: str, options: Mapping[str, Any], folder: Path, declared: Sequence[Path]
) -> tuple[Problem, Source]:
    source = Source(use, folder, dict(options))
    with model_files.watching_reads(folder) as read:
        problem = source.problem()
    if OBJECT_MARK in repr(describe(options)):  # neither TOML nor a plain pickle can hold those
        return problem, Source.of_object(problem, folder, declared)
    source = source.depending_on([*problem.data_files, *declared])
    if is_users(use):
        given = model_files.named_files(objects.ingredients(options), folder)
        source = _with_code(source, use).depending_on(read).depending_on(given, watched=False)
    return problem, source


def _with_code(source: Source, use: str) -> Source:
    code = model_files.code_files(use, source.folder)
    named = model_files.named_files(model_files.texts_in(code), code[0].parent) if code else []
    return replace(source, files=(*source.files, *named)).depending_on(code)
