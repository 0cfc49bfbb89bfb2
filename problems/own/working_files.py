"""The files that a model needs in its private working folder."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from moeadiag.core.errors import InputError, SetupError
from moeadiag.core.files import LOCKS

LARGEST_COPY = 10 * 2**20
WORKER_VARIABLE = "MOEADIAG_WORKER"
"""Set in a worker, whose current folder is private and is cleared even if it is killed."""
PROGRAM_PREFIX = "moeadiag-program-"
FAILED_FOLDERS = "failed-evaluations"


def declared_files(names: Iterable[str], folder: Path) -> list[Path]:
    """The paths that `files` lists. A folder stands for everything in it."""
    paths = []
    for name in names:
        path = Path(os.path.normpath(folder / name))
        if not path.exists():
            raise InputError(f"files names {name!r}, but {path} does not exist.")
        paths += files_below(path) if path.is_dir() else [path]
    return paths


def files_below(folder: Path) -> list[Path]:
    """Without our own working and results folders, which would grow with every copy."""
    found: list[Path] = []
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not _is_ours(Path(place, name))]
        found += filter(Path.is_file, (Path(place, name) for name in names))
    return sorted(found)


def copy_files(paths: Iterable[Path], home: Path, target: Path) -> None:
    """Lay out below `target` those that lie below `home`. Large ones are linked, if links work."""
    for path in paths:
        if path.is_relative_to(home) and path.is_file():
            copy = target / path.relative_to(home)
            with setting_up(f"{path} could not be copied to a working folder"):
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.unlink(missing_ok=True)
                if path.stat().st_size <= LARGEST_COPY or not _linked(copy, path):
                    shutil.copy(path, copy)


@contextlib.contextmanager
def setting_up(complaint: str) -> Iterator[None]:
    """So that the system's refusal is not taken for a failure of the model."""
    try:
        yield
    except OSError as error:
        raise SetupError(
            f"{complaint}: {error.strerror or error}. Mend that, or name another place for "
            "working folders in TMPDIR, and run the command again."
        ) from error


def _linked(link: Path, path: Path) -> bool:
    try:
        link.symlink_to(path)
    except (OSError, NotImplementedError):
        return False
    return True


def _is_ours(folder: Path) -> bool:
    is_working = folder.name.startswith(PROGRAM_PREFIX) or folder.name == FAILED_FOLDERS
    return is_working or (folder / LOCKS).is_dir()
