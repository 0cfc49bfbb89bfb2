"""The files that a model needs in its private working folder."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from moeadiag.core.errors import InputError

LARGEST_COPY = 10 * 2**20
WORKER_VARIABLE = "MOEADIAG_WORKER"
"""Set in a worker, whose current folder is private and is cleared even if it is killed."""


def declared_files(names: Iterable[str], folder: Path) -> list[Path]:
    """The paths that `files` lists. A folder stands for everything in it."""
    paths = []
    for name in names:
        path = Path(os.path.normpath(folder / name))
        if not path.exists():
            raise InputError(f"files names {name!r}, but {path} does not exist.")
        paths += sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    return paths


def copy_files(paths: Iterable[Path], home: Path, target: Path) -> None:
    """Lay out below `target` those that lie below `home`. Large ones are linked."""
    for path in paths:
        if path.is_relative_to(home) and path.is_file():
            copy = target / path.relative_to(home)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.unlink(missing_ok=True)
            if path.stat().st_size > LARGEST_COPY:
                copy.symlink_to(path)
            else:
                shutil.copy(path, copy)
