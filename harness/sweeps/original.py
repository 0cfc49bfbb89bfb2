"""Finds the study and the model behind stored results, for commands that must run them again."""

from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Problem
from moeadiag.results.recommended import read_study
from moeadiag.store.folder import Store
from moeadiag.store.manifest import AlgorithmRecord, Manifest
from moeadiag.study import OBJECT_MARK, Study, as_study, describe, stored_options
from moeadiag.sweeps.growth import changed_files
from moeadiag.workers.source import Source, load_algorithm, load_entry


def original_study(store: Store, manifest: Manifest, given: Study | str | Path | None) -> Study:
    """`given` if there is one. Otherwise the stored text, with paths from where it lay."""
    if given is not None:
        return as_study(given)
    if not manifest.study_text:
        raise InputError(f"{store.folder} holds only imported runs, so there is no model to run.")
    if OBJECT_MARK in manifest.study_text:
        raise InputError("this study was made of Python objects. Pass it again as `study`.")
    return read_study(store, manifest)


def original_problem(study: Study, manifest: Manifest, label: str) -> tuple[Problem, Source]:
    """Refuses a model that is no longer the one that was swept."""
    record, entry = manifest.problems[label], study.problems[label]
    try:
        problem, source = load_entry(study, entry)
    except InputError as error:
        raise InputError(
            f"{label}: {error} If the study has moved, name it with --study."
        ) from None
    changes = changed_files(record.fingerprint, source.fingerprint)
    if (describe(entry.use), stored_options(entry)) != (record.use, record.options):
        changes.append("its entry in the study")
    if changes:
        raise InputError(f"{label}: {changes[0]} has changed since the sweep. Restore it first.")
    return problem, source


def check_algorithm_unchanged(study: Study, record: AlgorithmRecord, label: str) -> None:
    source = load_algorithm(study.algorithms[label].use, study._folder)[1]
    for name in changed_files(record.fingerprint, source.fingerprint):
        raise InputError(f"{label}: {name} has changed since the sweep. Restore it first.")
