"""Reads anyone's points: one file, an archive of files, or the files that make up one run."""

import bisect
import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.bundles import Bundle, bundles, runs_among
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import Entry, joined
from moeadiag.exchange.forms import jmetal
from moeadiag.exchange.forms.choice import lay_out
from moeadiag.exchange.layout import Run
from moeadiag.exchange.meaning import PointFile, interpreted
from moeadiag.exchange.properties import SECONDS
from moeadiag.exchange.result_file import NFE
from moeadiag.exchange.run_names import RunName, bare_name, parse_name
from moeadiag.exchange.sources import Source

Opener = Callable[[Path], Source]
ISLANDS = "Borg's islands, joined"


def read_points(path: Path, columns: Columns | None = None) -> PointFile:
    return read_bundle(Bundle("file", (path,)), columns or Columns())


def read_bundle(bundle: Bundle, columns: Columns, opened: Opener = Source.of) -> PointFile:
    if bundle.kind == "jmetal":
        layout = jmetal.read(*map(opened, bundle.paths), columns=columns)
        return interpreted(bundle.paths[0], layout, columns)
    if bundle.kind == "file":
        source = opened(bundle.paths[0])
        if source.members is not None:
            return _archive(source.path, source.members, columns)
        return interpreted(source.path, lay_out(source, columns), columns)
    blank = _blank(bundle.paths, opened) if bundle.kind == "snapshots" else []
    parts = _alike([Bundle("file", (p,)) for p in bundle.paths if p not in blank], columns, opened)
    for part in parts:
        part.check_runs()
        if len(part.layout.runs) > 1:
            raise InputError(f"{part.path} holds several runs, not part of one. Give --parts runs.")
    if bundle.kind == "islands":
        return _islands(parts)
    no_points = [entry.take(np.arange(0)) for entry in parts[0].entries[:1]]
    filled, empty = iter(parts), replace(parts[0], entries=no_points)
    return _snapshots(
        [replace(empty, path=p) if p in blank else next(filled) for p in bundle.paths]
    )


def reference_points(file: PointFile) -> Floats:
    """The non-dominated points, minimised. As in the Framework, a run's last entry is its set."""
    if any(run.snapshots > 1 and not run.is_log for run in file.layout.runs):
        warnings.warn(
            f"{file.path} has {len(file.entries)} snapshots, and the last is the reference set. "
            "To use them all, merge them first.",
            stacklevel=2,
        )
    points = final_points(file)
    if not len(points):
        raise InputError(f"{file.path} holds no feasible point. Give another reference set.")
    return points[pareto_indices(points)]


def final_points(file: PointFile) -> Floats:
    """Those of each run's last snapshot, minimised."""
    finals = [entries[-1].objectives for _, entries in file.runs() if entries]
    return np.concatenate([np.empty((0, len(file.names))), *finals])


def _blank(paths: Sequence[Path], opened: Opener) -> list[Path]:
    """The empty snapshots among others. pandas writes a table without columns as two quotes."""
    blank = [path for path in paths if not opened(path).content.strip(b'" \r\n')]
    return blank if len(blank) < len(paths) else []


def _alike(held: Sequence[Bundle], columns: Columns, opened: Opener) -> list[PointFile]:
    files = []
    for bundle in held:
        files.append(read_bundle(bundle, columns, opened))
        columns = files[-1].lend_names(columns) if files[-1].entries else columns
    return files


def _as_one(
    parts: Sequence[PointFile], entries: list[Entry], runs: list[Run], form: str
) -> PointFile:
    first = max(parts, key=lambda part: bool(part.entries) + len(part.variable_names))
    doubt = next(filter(None, (part.layout.doubt for part in parts)), "")
    layout = replace(first.layout, form=form, runs=runs, doubt=doubt)
    files = sum(part.files for part in parts)
    return replace(first, path=parts[0].path, layout=layout, entries=entries, files=files)


def _archive(path: Path, members: dict[Path, Source], columns: Columns) -> PointFile:
    """Its files are taken as those of a folder are or, failing that, all of them."""
    if {"experiments.csv", "metadata.json"}.issubset(member.name for member in members):
        raise InputError(
            f"{path} is an archive of EMA Workbench's save_results, which holds experiments and "
            "no search. Name the archive of an ArchiveLogger, or save the front as CSV."
        )
    if not members:
        raise InputError(f"{path} is an archive with no file in it.")
    if inner := next((each for each in members.values() if each.members is not None), None):
        raise InputError(f"{inner.path} is an archive within an archive. Unpack the outer one.")
    found = runs_among(list(members), lambda member: members[member].content) or list(members)
    held = bundles(found, columns.parts, members.__contains__, in_archive=True)
    if any(bundle.name.problem == columns.problem for bundle in held) and columns.problem:
        held = [bundle for bundle in held if bundle.name.problem == columns.problem]
    parts = _alike(held, columns, members.__getitem__)
    runs = []
    for bundle, part in zip(held, parts, strict=True):
        name = bundle.name if bundle.name != RunName() else parse_name(part.path)
        place = str(part.path.relative_to(path)) * (len(parts) > 1)
        runs += [
            run._replace(name=run.name.within(name), label=f"{place} {run.label}".strip())
            for run in part.layout.runs
        ]
    entries = [entry for part in parts for entry in part.entries]
    whole = _as_one(parts, entries, runs, f"an archive of {parts[0].layout.form}")
    return replace(whole, path=path)


def _snapshots(parts: Sequence[PointFile]) -> PointFile:
    """Each file is a snapshot. As EMA Workbench writes them, its name is its evaluation count."""
    if parts[0].layout.assumed and parts[0].layout.names.objectives:
        raise InputError(
            f"{parts[0].path} is a snapshot as EMA Workbench's archives hold them, and does not "
            f"say which of {', '.join(parts[0].names)} are levers. Name the --objectives."
        )
    entries = []
    for part in filter(lambda part: part.entries, parts):
        count = bare_name(part.path).partition(".")[0]
        entries.append(
            part.entries[-1]._replace(properties={NFE: count} if count.isdigit() else {})
        )
    return _as_one(parts, entries, [Run(len(entries))], "one file a snapshot")


def _islands(parts: Sequence[PointFile]) -> PointFile:
    """A snapshot is the union of each island's last one by then. Counts stay those of an island."""
    counts = [[entry.evaluations for entry in part.entries] for part in parts]
    is_timed = not any(None in own for own in counts)
    clocks = [[c or 0 for c in own] if is_timed else [*range(len(own))] for own in counts]
    for part, clock in zip(parts, clocks, strict=True):
        if clock != sorted(clock):
            raise InputError(f"{part.path}: its count of evaluations falls. Keep one run in it.")
    entries = []
    for step in sorted({max(turn) for turn in itertools.zip_longest(*clocks, fillvalue=0)}):
        reached = (bisect.bisect_right(clock, step) for clock in clocks)
        latest = [part.entries[n - 1] for part, n in zip(parts, reached, strict=True) if n]
        properties = {NFE: str(step)} if is_timed else {}
        if seconds := max(entry.number(SECONDS) or 0 for entry in latest):
            properties[SECONDS] = str(seconds)
        entries.append(joined(latest)._replace(properties=properties))
    return _as_one(parts, entries, [Run(len(entries))], ISLANDS)
