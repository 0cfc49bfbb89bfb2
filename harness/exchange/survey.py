"""A first pass over the files of an import: whose runs they are, and when each took snapshots."""

import hashlib
import itertools
import warnings
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.core.tables import read_bytes
from moeadiag.core.tables.text import decode
from moeadiag.core.tables.workbook import is_workbook
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import evaluations_of
from moeadiag.exchange.header import Header
from moeadiag.exchange.point_files import read_points
from moeadiag.exchange.result_file import is_result_text, split_entries
from moeadiag.exchange.run_names import find_run_files, parse_name
from moeadiag.study import MAX_EVALUATIONS


@dataclass(frozen=True)
class RunFile:
    path: Path
    digest: str
    algorithm: str | None
    problem: str | None
    seed: int | None
    sample: int
    counts: list[int | None]
    """The evaluation count that each entry states."""
    blank: Collection[int]
    """The entries that hold nothing at all."""


@dataclass(frozen=True)
class SourceRun:
    """One run, which is some of the entries of one file."""

    file: RunFile
    algorithm: str
    sample: int
    seed: int
    entries: Sequence[int]
    counts: Sequence[int]
    """Empty for a final set that states no count."""


def survey(paths: Sequence[Path], columns: Columns, problems: Collection[str]) -> list[RunFile]:
    """A file with no complete snapshot is left out, with a warning."""
    files = [_surveyed(path, columns, problems) for path in find_run_files(paths)]
    usable = [file for file in files if file.counts]
    if not usable:
        raise InputError(f"{files[0].path} holds no complete snapshot. Name other files.")
    if empty := [file.path for file in files if not file.counts]:
        warnings.warn(
            f"{len(empty):,} file(s) without a complete snapshot are left out, first {empty[0]}.",
            stacklevel=2,
        )
    return usable


def picked(files: Sequence[RunFile], part: str, label: str | None) -> list[RunFile]:
    """`label` picks among the algorithms or problems that files name, or renames the only one."""
    named = sorted({getattr(file, part) for file in files} - {None})
    if label in named:
        return [file for file in files if getattr(file, part) in (label, None)]
    if len(named) > 1 and (label or part == "problem"):
        raise InputError(f"the files are of {', '.join(named)}. Pick one with --{part}.")
    return list(files)


def source_runs(
    files: Sequence[RunFile], algorithm: str | None, frequency: int | None, entry_per_sample: bool
) -> list[SourceRun]:
    """Files whose names give no seed are numbered in order, after those that do."""
    if len(files) == 1 and not (algorithm or files[0].algorithm):
        algorithm = files[0].path.stem
    labelled: dict[str, list[RunFile]] = defaultdict(list)
    for file in files:
        if not (label := algorithm or file.algorithm):
            raise InputError(f"the name of {file.path} gives no algorithm. Give --algorithm LABEL.")
        labelled[label].append(file)
    runs: dict[tuple[str, int, int], SourceRun] = {}
    for label, own in labelled.items():
        free_seeds = itertools.count(1 + max(file.seed or 0 for file in own))
        for file in own:
            seed = next(free_seeds) if file.seed is None else file.seed
            for run in _runs_in(file, label, seed, frequency, entry_per_sample):
                earlier = runs.setdefault((label, run.sample, seed), run)
                if earlier is not run:
                    raise InputError(
                        f"{earlier.file.path} and {file.path} are both sample {run.sample}, "
                        f"seed {seed} of {label}. Import one of them."
                    )
    return list(runs.values())


def _surveyed(path: Path, columns: Columns, problems: Collection[str]) -> RunFile:
    content = read_bytes(path)
    text = "" if is_workbook(content) else decode(content, path)
    header = Header()
    counts: list[int | None] = []
    blank = set()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the second pass gives them
        if is_result_text(text):
            header, entries = split_entries(text, path)
            counts = [evaluations_of(entry.properties) for entry in entries]
            blank = {
                n for n, entry in enumerate(entries) if not entry.rows and not entry.properties
            }
        elif content.strip():
            counts = [entry.evaluations for entry in read_points(path, columns).entries]
    name = parse_name(path, [*problems, *filter(None, [header.problem])])
    digest, problem = hashlib.sha256(content).hexdigest(), name.problem or header.problem
    return RunFile(path, digest, name.algorithm, problem, name.seed, name.sample, counts, blank)


def _runs_in(
    file: RunFile, label: str, seed: int, frequency: int | None, entry_per_sample: bool
) -> list[SourceRun]:
    counts = [count for count in file.counts if count is not None]
    if not all(0 <= count <= MAX_EVALUATIONS for count in counts):
        raise InputError(f"{file.path}: each NFE must be from 0 to {MAX_EVALUATIONS:,}. Mend it.")
    whole = SourceRun(file, label, file.sample, seed, range(len(file.counts)), counts)
    if entry_per_sample:
        return [
            replace(whole, sample=n + 1, entries=[n], counts=[count] if count else [])
            for n, count in enumerate(file.counts)
        ]
    per_sample = "If each entry is the final set of one sample, give --entry-per-sample."
    if counts and len(counts) + len(file.blank) == len(file.counts):
        # An entry with neither a count nor a point has no place in time, and nothing to lose.
        whole = replace(whole, entries=[n for n in whole.entries if n not in file.blank])
    else:
        if frequency:
            return [replace(whole, counts=[frequency * (n + 1) for n in range(len(file.counts))])]
        if len(file.counts) > 1:
            raise InputError(
                f"{file.path}: entry {file.counts.index(None) + 1} has no //NFE= line. "
                f"For snapshots, give the evaluations between them as --frequency N. {per_sample}"
            )
    for number, (before, count) in enumerate(itertools.pairwise(counts), start=2):
        # A run may write its last snapshot twice.
        if count < before or (count == before and not 2 < number == len(counts)):
            raise InputError(
                f"{file.path}: entry {number} is at {count:,} evaluations, after one at "
                f"{before:,}. Keep each run in a file of its own. {per_sample}"
            )
    return [whole]
