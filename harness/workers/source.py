"""How a worker, on this machine or another, builds a problem or algorithm for itself."""

import contextlib
import functools
import os
import pickle
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.registry import ALGORITHMS, find_algorithm
from moeadiag.problems import user_code
from moeadiag.problems.base import Problem
from moeadiag.problems.errors import InputError
from moeadiag.problems.registry import as_problem, build_problem, is_users
from moeadiag.problems.working_files import copy_files, declared_files
from moeadiag.running.seeding import global_streams
from moeadiag.workers import model_files, objects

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
    contents: Mapping[Path, tuple[bytes, int]] | None = field(default=None, hash=False)
    """Each file's bytes and mode, on the way to another machine."""

    @staticmethod
    def of_object(
        value: Any, pickled: bytes, folder: Path, declared: Sequence[Path] = ()
    ) -> "Source":
        data = [*getattr(value, "data_files", ()), *declared]
        prints = {"its Python code or data": objects.fingerprint(value)}
        named = model_files.named_files(objects.ingredients(value), folder)
        prints |= model_files.fingerprints(data, folder)
        return Source(pickled, folder, {}, prints, tuple(sorted({*data, *named})))

    def problem(self) -> Problem:
        if isinstance(self.use, bytes):
            return as_problem(pickle.loads(self.use), "the problem")
        # Data that a model draws as it loads must be the same in every run.
        with global_streams("load"):
            return build_problem(self.use, self.options, self.folder)

    def algorithm(self) -> type[Algorithm]:
        use = pickle.loads(self.use) if isinstance(self.use, bytes) else self.use
        return find_algorithm(use, self.folder)

    def copy_files_to(self, target: Path) -> None:
        """Give a run its own copies, so that relative paths work and runs cannot clash."""
        script = isinstance(self.use, str) and user_code.source_file(self.use, self.folder)
        copy_files(self.files, self.folder, target)
        if script and script.parent != self.folder:
            copy_files(self.files, script.parent, target)

    @functools.cached_property
    def shipped(self) -> "Source":
        size = sum(path.stat().st_size for path in self.files)
        if size > LARGEST_SHIPMENT:
            raise InputError(
                f"the model's files come to {size / 2**20:,.0f} MB, and at most "
                f"{LARGEST_SHIPMENT // 2**20} MB can go with each run. "
                "Use --shard on a shared folder."
            )
        return replace(self, contents={p: (p.read_bytes(), p.stat().st_mode) for p in self.files})

    @contextlib.contextmanager
    def unpacked(self) -> Iterator["Source"]:
        """With shipped files laid out below a scratch folder just as they lay at home."""
        if self.contents is None:
            yield self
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
        return problem, Source.of_object(problem, objects.pickled(problem), folder, declared)
    source = Source(use, folder, dict(options))
    if not is_users(use):
        problem = source.problem()
        return problem, _with_files(source, [], [*problem.data_files, *declared])
    with model_files.watching_reads(folder) as read:
        problem = source.problem()
    given = model_files.named_files(objects.ingredients(options), folder)
    data = [*problem.data_files, *declared, *read, *given]
    return problem, _with_files(source, _code_files(use, folder), data)


def load_algorithm(use: Any, folder: Path) -> tuple[type[Algorithm], Source]:
    kind = find_algorithm(use, folder)
    if not isinstance(use, str):
        return kind, Source.of_object(kind, objects.pickled(kind), folder)
    code = [] if use in ALGORITHMS else _code_files(use, folder)
    return kind, _with_files(Source(use, folder), code, [])


def _code_files(use: str, folder: Path) -> list[Path]:
    """Call this straight after loading `use`."""
    main = user_code.source_file(use, folder) or user_code.module_file(use)
    own = [main] if main and not objects.is_library_file(main) else []
    return own + user_code.helper_files()


def _with_files(source: Source, code: Sequence[Path], data: Sequence[Path]) -> Source:
    home = code[0].parent if code else source.folder
    named = model_files.named_files(model_files.texts_in(code), home)
    certain = sorted({Path(os.path.normpath(path)) for path in (*code, *data)})
    prints = model_files.fingerprints(certain, source.folder)
    return replace(source, fingerprint=prints, files=tuple(sorted({*certain, *named})))
