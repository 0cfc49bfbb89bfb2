"""`recommended.toml`: the advice as a study of one problem and one algorithm."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moeadiag.algorithms.parameters import Value
from moeadiag.analysis.diagnostics.advice import Advice
from moeadiag.analysis.evidence import Paths
from moeadiag.core.errors import InputError
from moeadiag.core.files import write_whole
from moeadiag.core.nesting import parse_toml
from moeadiag.core.toml_text import toml_text
from moeadiag.store.folder import Store
from moeadiag.store.manifest import AlgorithmRecord, Manifest
from moeadiag.study import OBJECT_MARK, Study, describe

RECOMMENDATION, RECOMMENDED_STUDY = "recommendation", "recommended.toml"
_DEFAULT_SEEDS = 10
_HEADING = "# What the report advises. Every report writes this file again, so edit a copy.\n"


def recommended_path(store: Store, label: str) -> Path:
    return store.problem_folder(RECOMMENDATION, label) / RECOMMENDED_STUDY


def read_study(store: Store, manifest: Manifest) -> Study:
    """The study as its text describes it, with paths from where it lay. Nothing is loaded."""
    place = store.folder.resolve() / manifest.study_file if manifest.study_file else "study.toml"
    return Study._from_text(manifest.study_text, Path(place).resolve())


def stored_study(store: Store, manifest: Manifest) -> Study | None:
    """None if all runs were imported."""
    with contextlib.suppress(InputError):
        return read_study(store, manifest)
    return None


def given_settings(study: Study | None, label: str, record: AlgorithmRecord) -> dict[str, Value]:
    """The values of the default runs that came from the study, and not from the algorithm."""
    if study is None or label not in study.algorithms or 0 not in record.samples:
        return {}
    entry = study.algorithms[label]
    names = {n for n, v in entry.parameters.items() if not isinstance(v, Mapping) or "default" in v}
    if entry.parameter_file:  # it may fix any parameter
        names |= {parameter.name for parameter in record.parameters if not parameter.swept}
    return {name: value for name, value in record.samples[0].items() if name in names}


def paths_of(folder: Path, manifest: Manifest, study: Study | None, label: str) -> Paths:
    """`folder` is as the user gave it, and the other paths follow its form."""
    if study is None or label not in study.problems or OBJECT_MARK in manifest.study_text:
        return Paths(str(folder))
    file = None
    if manifest.study_file and study._location and study._location.is_file():
        file = str(study._location) if folder.is_absolute() else os.path.relpath(study._location)
    return Paths(str(folder), file, str(recommended_path(Store(folder), label)))


def shared_settings(study: Study, manifest: Manifest, label: str) -> dict[str, Any]:
    """The keys of a study of this one problem, as it was run."""
    given = study.problems[label]
    entry = {key: value for key, value in given if key == "use" or key in given.model_fields_set}
    unusual = {"verify": False} if not study.verify else {}
    return {
        "evaluations": manifest.evaluations,
        "samples": 0,
        "run_timeout": study.run_timeout,
        **unusual,
        "problems": {label: entry | {"epsilons": manifest.problems[label].epsilons.tolist()}},
    }


def write_recommended(
    store: Store, manifest: Manifest, study: Study, label: str, advice: Advice
) -> None:
    """No file is left where the advised runs were imported, since we cannot repeat them."""
    path = recommended_path(store, label)
    if label not in study.problems or advice.algorithm not in study.algorithms:
        path.unlink(missing_ok=True)
        return
    entry: dict[str, Any] = {"use": study.algorithms[advice.algorithm].use}
    settings = shared_settings(study, manifest, label) | {
        "default_seeds": _DEFAULT_SEEDS,
        "base_folder": _base_folder(study, path),
    }
    parameters = dict(advice.settings)
    declared = {p.name for p in manifest.problems[label].algorithms[advice.algorithm].parameters}
    if "archive" not in declared and parameters.pop("archive", False):
        settings["external_archive"] = True
    if parameters:
        entry["parameters"] = parameters
    tables = {"problems": settings.pop("problems"), "algorithms": {advice.algorithm: entry}}
    write_whole(path, _HEADING + toml_text(describe(settings | tables)))


def _base_folder(study: Study, path: Path) -> str:
    """Where the study's paths start. If its file is not where it was, an earlier answer stands."""
    if study._location and not study._location.is_file():
        with contextlib.suppress(OSError, ValueError, KeyError):
            return str(parse_toml(path.read_text(encoding="utf-8"), path)["base_folder"])
    return Path(os.path.relpath(study._folder, path.parent.resolve())).as_posix()
