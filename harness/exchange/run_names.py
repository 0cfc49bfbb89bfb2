"""Finds the run files in a folder, and reads from their names which run each one is."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from moeadiag.core.errors import InputError

# Extensions mean nothing to the Framework, but these two are only ever used for scores.
_SCORES = (".metrics", ".hypervolume")
_NAME = re.compile(r"(.*?)_?(?<![^_])S(\d{1,9})(?:_P(\d{1,6}))?(?:\.\w+)?")
_SNIFFED_BYTES = 4096


class RunName(NamedTuple):
    """Whatever `<algorithm>_<problem>_S<seed>_P<sample>` tells. Without P, the sample is 0."""

    algorithm: str | None = None
    problem: str | None = None
    sample: int = 0
    seed: int | None = None


def parse_name(path: Path, problems: Collection[str] = ()) -> RunName:
    """Either label may hold an underscore, so `problems` helps to tell where they part."""
    match = _NAME.fullmatch(path.name)
    if not match:
        return RunName()
    algorithm, _, problem = match[1].partition("_")
    for known in sorted(problems, key=len):
        if match[1].endswith(f"_{known}"):
            algorithm, problem = match[1].removesuffix(f"_{known}"), known
    return RunName(algorithm or None, problem or None, int(match[3] or 0), int(match[2]))


def find_run_files(paths: Sequence[Path]) -> list[Path]:
    """Files as given. Of a folder, its run files or, if it has none, those of its subfolders."""
    found: dict[Path, Path] = {}
    for path in paths:
        for file in _search(path) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _search(folder: Path) -> list[Path]:
    for pattern in ("*", "**/*"):
        files = sorted(filter(_is_candidate, folder.glob(pattern)), key=_natural_order)
        named = [f for f in files if _NAME.fullmatch(f.name) and b"Hypervolume" not in _start(f)]
        if runs := named or [file for file in files if b"//NFE" in _start(file)]:
            return runs
    raise InputError(
        f"{folder} holds no runtime files, and none named like NSGAII_lake_S1_P1.data. "
        "Name the files themselves."
    )


def _is_candidate(path: Path) -> bool:
    return path.is_file() and not path.name.startswith(".") and path.suffix not in _SCORES


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SNIFFED_BYTES).replace(b"\0", b"")  # so that UTF-16 matches too


def _natural_order(path: Path) -> str:
    """seed2 comes before seed10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
