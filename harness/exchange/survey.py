"""A first pass over the files of an import: whose runs they are, and when each took snapshots."""

import hashlib
import itertools
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.exchange.bundles import Bundle, bundles, find_run_files
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import evaluations_of
from moeadiag.exchange.forms import framework, named
from moeadiag.exchange.import_options import ImportOptions
from moeadiag.exchange.layout import Layout, Run
from moeadiag.exchange.point_files import read_bundle
from moeadiag.exchange.run_names import RunName, bare_name, parse_name
from moeadiag.exchange.sources import Source
from moeadiag.study import MAX_EVALUATIONS


@dataclass(frozen=True)
class RunFile:
    """One run as its files state it, or the final sets of one seed's samples."""

    bundle: Bundle
    form: str
    first_entry: int
    """Where it starts among the entries of its bundle."""
    digest: str
    algorithm: str | None
    problem: str | None
    seed: int | None
    sample: int
    counts: list[int | None]
    """The evaluation count that each entry states."""
    blank: Collection[int]
    """The entries that hold nothing at all."""

    @property
    def path(self) -> Path:
        return self.bundle.paths[0]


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


def survey(
    paths: Sequence[Path], columns: Columns, problems: Collection[str], options: ImportOptions
) -> list[RunFile]:
    """A file with no complete snapshot is left out, with a warning."""
    found = find_run_files(paths)
    # Files that the user names and labels are that algorithm's, wherever they lie.
    by_folders = any(map(Path.is_dir, paths)) or (len(found) > 1 and not options.algorithm)
    held = bundles(
        found, columns.parts, by_folders=by_folders, budget=options.evaluations, problems=problems
    )
    joined = [bundle for bundle in held if bundle.kind == "islands"]
    if len(sizes := {len(bundle.paths): bundle for bundle in joined}) > 1:
        fewest = f"the run of {sizes[min(sizes)].paths[0]} has {min(sizes)} island(s)"
        warnings.warn(f"{fewest}, and another {max(sizes)}. Is a file missing?", stacklevel=2)
    # Other problems may have other columns, so their files are not even opened.
    stated = sorted({bundle.name.problem for bundle in held if bundle.name.problem})
    if options.problem in stated:
        held = [bundle for bundle in held if bundle.name.problem in (options.problem, None)]
    elif len(stated) > 1:
        raise InputError(f"the files are of {', '.join(stated)}. Pick one with --problem.")
    files = [run for bundle in held for run in _surveyed(bundle, columns, problems, options, held)]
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
    if len({file.bundle for file in files}) == 1 and not (algorithm or files[0].algorithm):
        first = files[0]
        path = first.path.resolve().parent if first.bundle.kind == "snapshots" else first.path
        algorithm = Path(bare_name(path)).stem or None
    labelled: dict[str, list[RunFile]] = defaultdict(list)
    for file in files:
        if not (label := algorithm or file.algorithm):
            raise InputError(f"{file.path} names no algorithm. Give --algorithm LABEL.")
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


def _surveyed(
    bundle: Bundle,
    columns: Columns,
    problems: Collection[str],
    options: ImportOptions,
    held: Sequence[Bundle],
) -> Iterator[RunFile]:
    sources = {path: Source.of(path) for path in bundle.paths}
    digest = hashlib.sha256(b"".join(each.content for each in sources.values())).hexdigest()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the second pass gives them
        layout, counts, blank = _outline(bundle, sources, columns)
    path, problem = bundle.paths[0], layout.header.problem
    outer = bundle.name.within(parse_name(path, [*problems, *filter(None, [problem])]))
    outer = outer._replace(problem=outer.problem or problem)
    runs = layout.runs
    if len(runs) == 1 and layout.form == named.FORM:
        # A constant column tells this file from others only where its name does not.
        is_needed = len(held) > 1 and not options.algorithm
        own = runs[0].name._replace(sample=0, seed=None) if is_needed else RunName()
        runs = [runs[0]._replace(name=outer.within(own))]
    elif len(runs) > 1 and all(run.name == RunName() for run in runs):
        if _are_entries(runs, counts, outer, options):
            runs = [Run(len(counts))]
        elif outer.seed is not None and columns.parts != "runs":
            raise InputError(
                f"{path} is named as one seed, but holds {len(runs)} runs. Give --parts runs to "
                "number them afresh, --parts one, or --entry-per-sample."
            )
    starts = itertools.accumulate((run.snapshots for run in runs), initial=0)
    for run, start in zip(runs, starts, strict=False):
        name = run.name.within(outer._replace(seed=None) if len(runs) > 1 else outer)
        own_blank = {n for n in range(run.snapshots) if start + n in blank}
        about = name.algorithm, name.problem, name.seed, name.sample
        own_counts = counts[start : start + run.snapshots]
        yield RunFile(bundle, layout.form, start, digest, *about, own_counts, own_blank)


def _outline(
    bundle: Bundle, sources: Mapping[Path, Source], columns: Columns
) -> tuple[Layout, list[int | None], set[int]]:
    """The layout, the count that each entry states, and the entries that hold nothing at all."""
    source = sources[bundle.paths[0]]
    if bundle.kind == "file" and source.members is None:
        if not source.content.strip():
            return Layout("", [], [Run(0)]), [], set()
        # The quick way, which also lets pass a file of another problem.
        if found := framework.outline(source, columns):
            header, raw, runs = found
            blank = {n for n, entry in enumerate(raw) if not entry.rows and not entry.properties}
            counts = [evaluations_of(entry.properties) for entry in raw]
            return Layout("", [], runs, header), counts, blank
    file = read_bundle(bundle, columns, sources.__getitem__)
    file.check_runs()
    return file.layout, [entry.evaluations for entry in file.entries], set()


def _are_entries(
    runs: Sequence[Run], counts: Sequence[int | None], name: RunName, options: ImportOptions
) -> bool:
    """Whether a flag says that what looks like nameless runs is one seed's snapshots or samples."""
    if options.columns.parts:
        return False
    are_sets = len(runs) == len(counts)
    if options.entry_per_sample:
        are_samples = options.samples or name.seed is not None
        return bool(are_sets and are_samples) or not any(run.label for run in runs)
    return bool(options.frequency) and are_sets and not any(counts)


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
                f"{before:,}. If a new run starts there, give --parts runs. {per_sample}"
            )
    return [whole]
