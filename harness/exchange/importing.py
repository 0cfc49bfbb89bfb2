"""Turns other software's run files into a result store, or adds them to one."""

import itertools
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange import alignment
from moeadiag.exchange.account import Account
from moeadiag.exchange.alignment import Grid
from moeadiag.exchange.columns import Columns, chosen, with_epsilons
from moeadiag.exchange.entries import opposite_signs
from moeadiag.exchange.import_options import ImportOptions
from moeadiag.exchange.import_records import (
    ONLY_ZERO_HOLDS,
    files_by_label,
    imported_algorithm,
    new_problem,
)
from moeadiag.exchange.point_files import read_bundle
from moeadiag.exchange.staging import staging
from moeadiag.exchange.survey import RunFile, SourceRun, picked, source_runs, survey
from moeadiag.store import run_file
from moeadiag.store.folder import Store
from moeadiag.store.manifest import AlgorithmRecord, Manifest, ProblemRecord, RunId
from moeadiag.store.run_record import RunRecord
from moeadiag.store.sealed import checksum
from moeadiag.store.versions import installed_versions


class Imported(NamedTuple):
    problem: str
    grid: Grid
    runs: Mapping[str, int]
    """For each algorithm, how many runs the files hold."""
    written: Mapping[str, int]
    """How many of those the store did not yet have."""
    account: Account


def import_runs(paths: Sequence[Path], out: Path, options: ImportOptions) -> Imported:
    """The store changes only once every file has been read. Repeating an import is harmless."""
    store = Store(out)
    store.existing_manifest()  # refuses a stranger's folder before a lock is put in it
    with store.changing_manifest(), staging(store) as staged:
        if store.is_being_swept():
            raise InputError(f"another command is sweeping {out}. Import when it has finished.")
        old = store.existing_manifest()
        label, runs, problem, columns = _sources(paths, old, options)
        grid = _grid(runs, old, options)
        by_label = {name: [*own] for name, own in itertools.groupby(runs, lambda r: r.algorithm)}
        records = _algorithms(store, problem, by_label, options)
        problem = problem.model_copy(update={"algorithms": problem.algorithms | records})
        new = _manifest(old, out, grid, label, problem, by_label, options)
        found, account = [], Account()
        for source, record in _records(runs, problem, columns, grid, options.keep_counts, account):
            run = RunId(label, source.algorithm, source.sample, source.seed)
            key = new.run_key(run)
            staged.add(run, run_file.encode(record, key), key, options.replace)
            found.append(record.best.objectives[:1])
        if old and label in old.problems:
            _check_signs(store, old, label, np.concatenate(found))
        staged.commit(old, new, set(old.runs()) - set(new.runs()) if old else ())
    counts = {name: len(own) for name, own in by_label.items()}
    return Imported(label, grid, counts, Counter(run.algorithm for run in staged.runs), account)


def _sources(
    paths: Sequence[Path], old: Manifest | None, options: ImportOptions
) -> tuple[str, list[SourceRun], ProblemRecord, Columns]:
    """The problem's label, the runs to import, the problem's record, and how to read the files."""
    stored = old.problems if old else {}
    likely = options.problem or (next(iter(stored)) if len(stored) == 1 else "")
    flags = replace(
        options.columns,
        negated=tuple(options.negated),
        has_entries=bool(options.frequency or options.entry_per_sample),
    )
    columns, _ = with_epsilons(flags, options.epsilons)
    hints = _matching(columns, stored[likely]) if likely in stored else columns
    files = survey(paths, hints, [*stored, *filter(None, [options.problem])], options)
    files = picked(picked(files, "problem", options.problem), "algorithm", options.algorithm)
    label = options.problem or _problem_label(files, list(stored))
    runs = source_runs(files, options.algorithm, options.frequency, options.entry_per_sample)
    if label in stored:
        _check_settings(label, stored[label], options)
        return label, runs, stored[label], _matching(flags, stored[label])
    if options.epsilons is None:
        known = f", or name one of the store's with --problem: {', '.join(stored)}" if old else ""
        raise InputError(f"{label} is a new problem. Give --epsilons E1,E2,…{known}.")
    problem = _described(files, columns, options.epsilons, options)
    return label, runs, problem, columns


def _problem_label(files: Sequence[RunFile], stored: Sequence[str]) -> str:
    if named := next(filter(None, (file.problem for file in files)), None):
        return named
    if len(stored) > 1:
        raise InputError(f"say which problem the files are of with --problem: {', '.join(stored)}.")
    return stored[0] if stored else "problem"


def _described(
    files: Sequence[RunFile], columns: Columns, epsilons: Sequence[float], options: ImportOptions
) -> ProblemRecord:
    """From the first file with a point, since one without shows no columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the file is read again
        for bundle in dict.fromkeys(each.bundle for each in files):
            file = read_bundle(bundle, columns)
            if any(len(entry.objectives) for entry in file.entries):
                break
    return new_problem(file, epsilons, options)


def _matching(columns: Columns, problem: ProblemRecord) -> Columns:
    return replace(
        columns,
        known=tuple(problem.objectives),
        known_variables=tuple(variable.name for variable in problem.variables),
        known_constraints=tuple(problem.constraints),
        known_feasible=None if problem.options == ONLY_ZERO_HOLDS else columns.known_feasible,
    )


def _check_settings(label: str, problem: ProblemRecord, options: ImportOptions) -> None:
    """Flags that describe a problem must agree with the store's, or they would be ignored."""
    epsilons = problem.epsilons.tolist()
    if options.epsilons is not None and list(options.epsilons) != epsilons:
        raise InputError(f"the store's epsilons for {label} are {epsilons}. Drop --epsilons.")
    if options.columns.objective_count not in (None, len(epsilons)):
        raise InputError(f"the store's {label} has {len(epsilons)} objectives. Check --objectives.")
    names = [objective.name for objective in problem.objectives]
    if (chosen("--negated", options.negated, names) & (problem.signs > 0)).any():
        raise InputError(f"--negated names an objective that the store's {label} minimises.")
    scoring = problem.scoring
    rules = scoring.reference_point, scoring.clip, scoring.merge_snapshots
    if options.rules and rules != (1, options.rules == "v2", True):
        raise InputError(f"the store scores {label} by other rules. Drop --rules.")


def _grid(runs: Sequence[SourceRun], old: Manifest | None, options: ImportOptions) -> Grid:
    asked = options.evaluations, options.snapshot_every
    grid = (
        Grid(old.evaluations, old.snapshot_every) if old else alignment.fitting_grid(runs, *asked)
    )
    for flag, wanted, actual in zip(("evaluations", "snapshot-every"), asked, grid, strict=True):
        if old and wanted and wanted != actual:
            raise InputError(f"the store's runs have --{flag} {actual}. Drop that flag.")
    for run in runs:
        if run.counts and run.counts[0] > grid.evaluations:
            raise InputError(
                f"{run.file.path} starts at {run.counts[0]:,} evaluations, beyond the budget of "
                f"{grid.evaluations:,}. Import it into a store with a larger budget."
            )
    return grid


def _algorithms(
    store: Store,
    problem: ProblemRecord,
    runs: Mapping[str, Sequence[SourceRun]],
    options: ImportOptions,
) -> dict[str, AlgorithmRecord]:
    descriptions = files_by_label("--parameters", options.parameters, runs)
    samples = files_by_label("--samples", options.samples, runs)
    records = {}
    for name, own in runs.items():
        earlier = problem.algorithms.get(name)
        if earlier and earlier.imported is None:
            raise InputError(
                f"{name} is an algorithm of the study in {store.folder}. "
                "Give the imported runs another label with --algorithm."
            )
        kept = None if options.replace else earlier
        record = imported_algorithm(own, kept, descriptions.get(name), samples.get(name))
        # The earlier seal keeps runs that did not change valid, so they are not written again.
        records[name] = record.model_copy(update={"identity": (earlier or record).identity})
    return records


def _manifest(
    old: Manifest | None,
    out: Path,
    grid: Grid,
    label: str,
    problem: ProblemRecord,
    runs: Mapping[str, Sequence[SourceRun]],
    options: ImportOptions,
) -> Manifest:
    manifest = old or Manifest(
        name=out.resolve().name, versions=installed_versions(), problems={}, **grid._asdict()
    )
    notes = manifest.notes
    for name, own in runs.items():
        title = f"{name} on {label}"
        if options.replace:
            notes = [n for n in notes if not n.startswith(alignment.caution_prefix(title))]
        cautions = alignment.cautions(title, own, grid, options.keep_counts)
        if manifest.design == "sobol" and problem.algorithms[name].parameters:
            cautions.append(
                f"{alignment.caution_prefix(title)}its samples are not the study's Sobol' design, "
                "so they get no control map or sensitivity."
            )
            unswept = problem.algorithms[name].model_copy(update={"parameters": []})
            problem = problem.model_copy(
                update={"algorithms": problem.algorithms | {name: unswept}}
            )
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
        notes = [*notes, *cautions]
    update = {"problems": manifest.problems | {label: problem}, "notes": [*dict.fromkeys(notes)]}
    return manifest.model_copy(update=update)


def _records(
    runs: Sequence[SourceRun],
    problem: ProblemRecord,
    columns: Columns,
    grid: Grid,
    keep_counts: bool,
    account: Account,
) -> Iterator[tuple[SourceRun, RunRecord]]:
    budget = grid.evaluations
    by_bundle = defaultdict(list)
    for run in runs:
        by_bundle[run.file.bundle].append(run)
    for bundle, own in by_bundle.items():
        file, path = read_bundle(bundle, columns), bundle.paths[0]
        columns = file.lend_names(columns)
        account.add(file, len(own), sum(len(run.entries) for run in own))
        split = file.entries[0].split
        if problem.variables and split.variables not in (0, len(problem.variables)):
            raise InputError(
                f"{path} has {split.variables} variables, not {len(problem.variables)}. "
                "Check that it is of the same problem."
            )
        for run in own:
            counts = run.counts or [budget]
            steps = (
                sorted({*(c for c in counts if c < budget), budget}) if keep_counts else grid.counts
            )
            entries = [file.entries[run.file.first_entry + number] for number in run.entries]
            yield run, alignment.aligned(entries, counts, steps, problem)


def _check_signs(store: Store, old: Manifest, label: str, imported: Floats) -> None:
    """A column of the wrong sign would take over the reference set, or vanish from it."""
    paths = ((run, store.run_path(run)) for run in old.runs() if run.problem == label)
    contents = ((run, path.read_bytes()) for run, path in paths if path.exists())
    done = next((c for run, c in contents if checksum(c, old.run_key(run))), None)
    ours = run_file.decode(done).best.objectives if done else imported
    opposite = opposite_signs(ours, imported)
    for objective in itertools.compress(old.problems[label].objectives, opposite):
        warnings.warn(
            f"the imported {objective.name} has the opposite sign to the store's. Bare columns "
            "are taken as minimised: if that is wrong, import again with --maximize --replace.",
            stacklevel=2,
        )
