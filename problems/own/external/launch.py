"""Finds an external program and its files, and lays out a working folder for it."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from moeadiag.core.errors import InputError, SetupError
from moeadiag.problems.own.working_files import (
    PROGRAM_PREFIX,
    WORKER_VARIABLE,
    copy_files,
    declared_files,
    files_below,
    setting_up,
)

Stream = int | IO[bytes]


@dataclass(frozen=True)
class Launch:
    arguments: tuple[str, ...]
    """The program, by its full path, and its arguments."""
    folder: Path
    files: tuple[Path, ...]
    label: str

    @staticmethod
    def of(
        command: Sequence[str], files: Sequence[str], folder: Path, made: Collection[Path] = ()
    ) -> "Launch":
        """`made` holds the files that each evaluation writes anew, whose old copies are ignored."""
        words = check_texts("command", command)
        if not words:
            raise InputError('command is empty. Name the program, as in ["./model"].')
        folder = _normal(folder.absolute())
        program, installed = _find_program(words[0], folder)
        old_copies = {folder / path for path in made}
        found = [] if installed else [program]
        arguments = [str(program)]
        for word in words[1:]:
            path = _normal(folder / word)
            # os.path, since an argument may be any text and Path.is_file raises on some.
            is_file = os.path.isfile(path) and path not in old_copies  # noqa: PTH113
            found += [path] * is_file
            # A file below the folder is copied, so its relative path still works.
            arguments.append(str(path) if is_file and not path.is_relative_to(folder) else word)
        label = (found or [program])[0].stem
        found += declared_files(check_texts("files", files), folder)
        needed = dict.fromkeys(path for path in found if path not in old_copies)
        return Launch(tuple(arguments), folder, tuple(needed), label)

    def new_working_folder(self) -> Path:
        """A private folder with copies of the files. The caller removes it."""
        # A worker's own folder holds the study's `files`.
        parent = Path.cwd() if WORKER_VARIABLE in os.environ else None
        with setting_up(f"no working folder could be made for {self.label}"):
            working = Path(tempfile.mkdtemp(prefix=PROGRAM_PREFIX, dir=parent)).resolve()
        try:
            copy_files(self.files, self.folder, working)
            if parent:
                others = [
                    p for p in files_below(parent) if _has_room(working, p.relative_to(parent))
                ]
                copy_files(others, parent, working)
        except BaseException:
            remove_folder(working)
            raise
        return working

    def start(
        self, folder: Path, stdin: Stream, stdout: Stream, stderr: Stream
    ) -> "subprocess.Popen[bytes]":
        try:
            return subprocess.Popen(
                self.arguments, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr
            )
        except OSError as error:
            raise SetupError(
                f"{self.arguments[0]} could not be started: {error.strerror}. A script needs a "
                "working #! line with Unix line ends, and a binary must be built for this machine."
            ) from error

    def left_at_home(self) -> list[Path]:
        """What lies in `folder` and is not among the program's files."""
        given = {path for file in self.files for path in (file, *file.parents)}
        with contextlib.suppress(OSError):
            return sorted(set(self.folder.iterdir()) - given)
        return []


def remove_folder(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def _has_room(folder: Path, path: Path) -> bool:
    """The program's own files keep their places."""
    return not (folder / path).exists() and not any((folder / p).is_file() for p in path.parents)


def check_texts(option: str, given: object) -> list[str]:
    if isinstance(given, list | tuple) and all(isinstance(w, str | Path) for w in given):
        words = [str(word) for word in given]
        if not any("\0" in word for word in words):
            return words
    example = ', such as ["./model", "--years", "20"]; no shell splits it' * (option == "command")
    raise InputError(f"{option} must be a list of quoted words{example}. It is {given!r:.80}.")


def _find_program(word: str, folder: Path) -> tuple[Path, bool]:
    """The program, and whether it is the machine's own, like an interpreter, or the study's."""
    path = _normal(folder / word)
    if os.path.isfile(path):  # noqa: PTH113
        if not os.access(path, os.X_OK):
            raise InputError(
                f"{path} is not executable. Run chmod +x on it, or put its interpreter first "
                "in command."
            )
        on_path = str(path.parent) in os.get_exec_path() and not path.is_relative_to(folder)
        return path, on_path or path.resolve() == Path(sys.executable).resolve()
    installed = shutil.which(word) if Path(word).name == word else None
    if installed is None:
        advice = "Give each argument as its own item." if " " in word else "Is it built?"
        raise InputError(f"the program {word!r} is not in {folder} or on the PATH. {advice}")
    return Path(installed).absolute(), True


def _normal(path: Path) -> Path:
    """Without `..`, but with links kept: a virtual environment's Python is one."""
    return Path(os.path.normpath(path))
