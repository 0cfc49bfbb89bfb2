"""How a worker, on this machine or another, builds a problem or algorithm for itself."""

import contextlib
import functools
import hashlib
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.registry import ALGORITHMS, find_algorithm
from moeadiag.core.errors import ChangedFileError, InputError, SetupError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own import user_code
from moeadiag.problems.own.libraries.naming import with_objectives
from moeadiag.problems.own.working_files import copy_files, declared_files, setting_up
from moeadiag.problems.registry import BUILT_IN, as_problem, build_problem, is_users
from moeadiag.search.seeding import global_streams
from moeadiag.store.sealed import digest_of
from moeadiag.study import OBJECT_MARK, ProblemEntry, Study, describe
from moeadiag.workers import model_files, objects
from moeadiag.workers.calls import Files, SentOnce, below
from moeadiag.workers.model_files import Stamp

LARGEST_SHIPMENT = 200 * 2**20


@dataclass(frozen=True)
class Source(SentOnce):
    use: str | bytes
    """A name, or a pickled object."""
    folder: Path
    """Where relative paths in `use` and `options` start."""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    fingerprint: Mapping[str, str] = field(default_factory=dict, hash=False)
    files: tuple[Path, ...] = ()
    """All that it may read: those with a fingerprint, and any others that its code names."""
    watched: tuple[Stamp, ...] = ()
    objectives: Any = field(default=None, hash=False)
    """The names and senses that a study gives them."""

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
            problem = as_problem(pickle.loads(self.use), "the problem")
            return with_objectives(problem, self.objectives)
        # Data that a model draws as it loads must be the same in every run.
        with global_streams("load"):
            problem = build_problem(self.use, self.options, self.folder)
        return with_objectives(problem, self.objectives)

    def algorithm(self) -> type[Algorithm]:
        use = pickle.loads(self.use) if isinstance(self.use, bytes) else self.use
        return find_algorithm(use, self.folder)

    def working_folder(self, scratch: Path) -> Path:
        """A folder with its own copies, so that relative paths work and runs cannot clash."""
        near = [path for path in self.files if path.anchor == self.folder.anchor]
        top = Path(os.path.commonpath([self.folder, *near]))
        working = scratch / self.folder.relative_to(top)
        with setting_up(f"the working folder {working} could not be made"):
            working.mkdir(parents=True, exist_ok=True)
        copy_files(near, top, scratch)
        script = isinstance(self.use, str) and user_code.source_file(self.use, self.folder)
        if script and script.parent != self.folder:
            copy_files(self.files, script.parent, working)
        return working

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[None]:
        """For the span of one run, in which its files must not change."""
        self.check_unchanged()
        yield
        self.check_unchanged()

    @functools.cached_property
    def packed(self) -> tuple[str, bytes]:
        content = pickle.dumps(replace(self))
        return hashlib.sha256(content).hexdigest(), content

    def read_files(self) -> Files:
        self.check_unchanged()
        try:
            found = {path: path.stat() for path in self.files if path.is_file()}
            size = sum(status.st_size for status in found.values())
            if size > LARGEST_SHIPMENT:
                raise SetupError(
                    f"the model's files come to {size / 2**20:,.0f} MB, and at most "
                    f"{LARGEST_SHIPMENT // 2**20} MB can go to a cluster's workers. "
                    "Use --shard on a shared folder."
                )
            files = {p: (p.read_bytes(), at.st_mode, at.st_mtime_ns) for p, at in found.items()}
        except OSError as error:
            raise SetupError(f"a file could not be read for the workers: {error}") from error
        self.check_unchanged()
        return files

    def moved_below(self, root: Path) -> "Source":
        """For files that are laid out below `root` just as they lay at home."""
        moved = functools.partial(below, root)

        def relocated(value: Any) -> Any:
            if isinstance(value, list):
                return [relocated(item) for item in value]
            if isinstance(value, dict):
                return {key: relocated(item) for key, item in value.items()}
            ours = isinstance(value, str | Path) and Path(value) in self.files
            return str(moved(Path(value))) if ours else value

        with setting_up(f"the folder {root} could not be made"):
            moved(self.folder).mkdir(parents=True, exist_ok=True)
        use = self.use
        if isinstance(use, str) and ":" in use:
            location, _, name = use.rpartition(":")
            use = f"{relocated(location)}:{name}"
        return replace(
            self,
            use=use,
            folder=moved(self.folder),
            options=relocated(dict(self.options)),
            files=tuple(map(moved, self.files)),
            watched=tuple(stamp._replace(path=moved(stamp.path)) for stamp in self.watched),
        )


_residents: dict[str, tuple[Problem, Path]] = {}


@contextlib.contextmanager
def resident_model(source: Source) -> Iterator[Problem]:
    """In a worker, for many small calls: built once, with a working folder that lasts as long."""
    name = source.packed[0]
    with source.unchanged():
        if name not in _residents:
            with setting_up("a working folder could not be made"):
                scratch = Path(tempfile.mkdtemp(dir=Path.cwd()))
            with contextlib.chdir(working := source.working_folder(scratch)):
                _residents[name] = source.problem(), working
        problem, working = _residents[name]
        with contextlib.chdir(working):
            yield problem


def names_a_study(word: str) -> bool:
    """For a command that takes a problem or a study file."""
    other_file = word not in BUILT_IN and not word.endswith(".py") and Path(word).is_file()
    return other_file or word.lower().endswith(".toml")


def load_problem(
    use: Any, options: Mapping[str, Any], files: Sequence[str], folder: Path, objectives: Any = None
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
    if objectives is not None:
        problem = with_objectives(problem, objectives)
        prints = {**source.fingerprint, "its `objectives`": objects.fingerprint(objectives)}
        source = replace(source, fingerprint=prints, objectives=objectives)
    return problem, source


def load_entry(study: Study, entry: ProblemEntry) -> tuple[Problem, Source]:
    return load_problem(entry.use, entry.options, entry.files, study._folder, entry.objectives)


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
