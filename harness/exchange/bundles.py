"""Finds the run files in a folder, and from their names which of them make up one run."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Parts
from moeadiag.exchange.run_names import PACKED, RunName, bare_name, parse_name
from moeadiag.exchange.sources import Source

# Extensions mean nothing to the Framework, but these two are only ever used for scores.
_SCORES = (".metrics", ".hypervolume")
_SNIFFED_BYTES = 4096
_ISLAND = re.compile(r"(?:[_.-]|^(?!M\d))(M|island_?|master_?)(\d{1,6})(?=[_.-]|$)", re.I)
_JMETAL = re.compile(r"FUN[._]?(\d{1,6})(\.[ct]sv|\.txt)?")
_COUNTED = re.compile(r"(\d{1,12})\.csv")


class Bundle(NamedTuple):
    """A file, or the files of one run."""

    kind: Literal["file", "islands", "snapshots", "jmetal"]
    paths: tuple[Path, ...]
    name: RunName = RunName()
    """Where it is not that of the first file."""


def find_run_files(paths: Sequence[Path]) -> list[Path]:
    """Files as given. Of a folder, its run files or, if it has none, those of its subfolders."""
    found: dict[Path, Path] = {}
    for path in paths:
        for file in _search(path) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def runs_among(files: Sequence[Path], start: Callable[[Path], bytes]) -> list[Path]:
    """The files of the first kind that there is, in their natural order."""

    def holds(file: Path, mark: bytes) -> bool:
        return mark in start(file)[:_SNIFFED_BYTES].replace(b"\0", b"")  # UTF-16 too

    kinds: list[Callable[[Path], object]] = [
        lambda file: parse_name(file).seed is not None and not holds(file, b"Hypervolume"),
        lambda file: holds(file, b"//NFE"),
        lambda file: _JMETAL.fullmatch(bare_name(file)),
        lambda file: _COUNTED.fullmatch(bare_name(file)),
        lambda file: PACKED.search(file.name) and holds(file, b"ustar"),
    ]
    ordered = sorted((file for file in files if file.suffix not in _SCORES), key=_natural_order)
    return next(filter(None, (list(filter(kind, ordered)) for kind in kinds)), [])


def bundles(
    files: Sequence[Path],
    parts: Parts | None,
    exists: Callable[[Path], bool] = Path.is_file,
    *,
    in_archive: bool = False,
    by_folders: bool = True,
    budget: int | None = None,
    problems: Collection[str] = (),
) -> list[Bundle]:
    """In the order of their first files. `by_folders` lets jMetal's folders name the runs."""
    found = [] if parts == "runs" else islands(files, problems)
    folders: dict[Path, list[Path]] = defaultdict(list)
    for file in files:
        folders[file.parent].append(file)
    for own in folders.values():
        counted = [file for file in own if _COUNTED.fullmatch(bare_name(file))]
        if counted and _are_snapshots(counted, parts, in_archive, budget):
            found.append(Bundle("snapshots", tuple(sorted(counted, key=_natural_order))))
        found += _jmetal(own, parts, exists) if by_folders else []
    bundle_of = {path: bundle for bundle in found for path in bundle.paths}
    return [*dict.fromkeys(bundle_of.get(file) or Bundle("file", (file,)) for file in files)]


def islands(files: Sequence[Path], problems: Collection[str] = ()) -> list[Bundle]:
    """Multi-master Borg writes NAME_S<seed>_M<island>. Elsewhere M3 may mean three objectives."""
    groups: dict[Path, dict[Path, bool]] = defaultdict(dict)
    for file in files:
        if match := _ISLAND.search(file.name):
            before, after = file.name[: match.start()], file.name[match.end() :]
            is_sure = len(match[1]) > 1 or not int(match[2]) or re.search(r"S\d+$", before)
            groups[file.parent / f"{before or 'run'}{after}"][file] = bool(is_sure)
    joined = {run: own for run, own in groups.items() if any(own.values())}
    if all(len(own) == 1 for own in joined.values()):
        return []
    return [Bundle("islands", tuple(own), parse_name(run, problems)) for run, own in joined.items()]


def _are_snapshots(
    files: Sequence[Path], parts: Parts | None, in_archive: bool, budget: int | None
) -> bool:
    """Whether 100.csv and 200.csv are named for their evaluations, and not for their seeds."""
    if parts in ("runs", "snapshots"):
        return parts == "snapshots"
    numbers = sorted(int(bare_name(file).partition(".")[0]) for file in files)
    gaps = [b - a for a, b in itertools.pairwise(numbers)]
    if min(gaps, default=0) == 1:
        return False
    if in_archive or not gaps:
        return in_archive
    if budget and abs(budget - numbers[-1]) <= max(gaps):
        return True
    raise InputError(
        f"{files[0]} and the files beside it may be named for their evaluations, as in EMA "
        "Workbench's archives, or for their seeds. Give --parts snapshots or --parts runs."
    )


def _jmetal(
    files: Sequence[Path], parts: Parts | None, exists: Callable[[Path], bool]
) -> list[Bundle]:
    """ALGORITHM/PROBLEM/FUN0.tsv is seed 1."""
    matches = {file: match for file in files if (match := _JMETAL.fullmatch(bare_name(file)))}
    if not matches:
        return []
    folder = files[0].parent.resolve()
    name = RunName(folder.parent.name or None, folder.name or None)
    if parts == "snapshots":
        return [Bundle("snapshots", tuple(sorted(matches, key=_natural_order)), name)]
    if not parts and len(matches) > 1 and not any(match[2] for match in matches.values()):
        raise InputError(
            f"{next(iter(matches))} and the files beside it may be jMetal's runs, or the fronts "
            "that its observer wrote of one run. Give --parts runs or --parts snapshots."
        )
    return [
        Bundle(
            "jmetal",
            (file, *filter(exists, [file.with_name(f"VAR{file.name[3:]}")])),
            name._replace(seed=int(match[1]) + 1),
        )
        for file, match in matches.items()
    ]


def _search(folder: Path) -> list[Path]:
    for pattern in ("*", "**/*"):
        files = [f for f in folder.glob(pattern) if f.is_file() and not f.name.startswith(".")]
        if runs := runs_among(files, _start):
            return runs
    raise InputError(
        f"{folder} holds no runtime files or tar archives, and none named like "
        "NSGAII_lake_S1_P1.data or FUN0.tsv. Name the files themselves."
    )


def _start(path: Path) -> bytes:
    if PACKED.search(path.name):
        try:
            return Source.of(path).content
        except InputError:  # it is named if it is ever read
            return b""
    with path.open("rb") as file:
        return file.read(_SNIFFED_BYTES)


def _natural_order(path: Path) -> str:
    """seed2 comes before seed10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
