"""Writes a result store as the Framework's runtime, set, metrics and parameter files."""

import functools
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from moeadiag.analysis.evidence import RUN_KEY, ProblemEvidence
from moeadiag.analysis.reference import merge
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.files import csv_text, file_name, write_whole
from moeadiag.exchange.header import header_text, variable_text
from moeadiag.exchange.metrics_file import metrics_text
from moeadiag.exchange.numerals import Version, java_row
from moeadiag.exchange.parameter_files import description_text, samples_text
from moeadiag.exchange.parameter_names import for_framework
from moeadiag.exchange.properties import properties_of
from moeadiag.exchange.result_file import entry_text, set_text
from moeadiag.problems.interface.decisions import shown_frame
from moeadiag.results.loading import Results
from moeadiag.results.sets import solutions_of
from moeadiag.store.folder import Store
from moeadiag.store.manifest import AlgorithmRecord, ProblemRecord, RunId
from moeadiag.store.run_record import RunRecord

_PLAIN_LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,47}")


def export(
    folder: Path,
    out: Path,
    version: Version,
    problem: str | None = None,
    *,
    jobs: int | None = None,
    quiet: bool = True,
) -> int:
    """Returns the number of files written."""
    store = Store(folder)
    manifest = store.manifest()
    problems = manifest.problems
    if problem is not None and problem not in problems:
        raise InputError(f"{folder}: {unknown_name('problem', problem, problems)}")
    # Files of two exports would pass for one study, and the user's own have the same names.
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is in use. Name a new or empty folder with --out.")
    evidence = Results(folder, jobs=jobs, quiet=quiet).evidence
    written = 0
    for label in [problem] if problem else problems:
        name = _safe_names(problems)[label]
        files = _ProblemFiles(store, label, name, problems[label], version)
        for relative, text in files.all(evidence.problems[label]):
            write_whole(out / relative, text)
            written += 1
    if manifest.design == "sobol" and any(out.glob("parameters/*_Samples.txt")):
        warnings.warn(
            "do not give these samples to the Framework's Sobol' analysis, which would return "
            "nonsense. It needs N(2P+2) rows over all P listed parameters, and ours are N(P+2) "
            "over the swept ones. The report has their sensitivities.",
            stacklevel=2,
        )
    return written


class _ProblemFiles:
    def __init__(
        self, store: Store, label: str, name: str, problem: ProblemRecord, version: Version
    ) -> None:
        self._store, self._label, self._name = store, label, name
        self._problem, self._version = problem, version

    def all(self, evidence: ProblemEvidence) -> Iterator[tuple[str, str]]:
        """Each file's relative path and text."""
        yield f"sets/{self._name}.ref", self._set(evidence.reference.objectives)
        prefixes = {
            label: f"{name}_{self._name}"
            for label, name in _safe_names(self._problem.algorithms).items()
        }
        for label, solutions in evidence.algorithm_sets.items():
            yield f"sets/{prefixes[label]}.set", self._set(solutions.objectives)
            yield from self._parameters(prefixes[label], self._problem.algorithms[label])
        if left := int((evidence.runs["status"] != "done").sum()):
            warnings.warn(f"{self._label}: {left:,} unfinished run(s) have no files.", stacklevel=2)
        runs = evidence.metrics.groupby(RUN_KEY, observed=True)
        for (label, sample), own in itertools.groupby(runs, lambda pair: pair[0][:2]):
            found = []
            for key, scores in own:
                run = RunId(self._label, label, int(sample), int(key[2]))
                record, name = self._store.read_run(run), f"{prefixes[label]}_S{run.seed}_P{sample}"
                yield f"{name}.data", self._runtime(record)
                yield f"final/{name}.result", self._final(record)
                if any(variable.choices for variable in self._problem.variables):
                    yield f"designs/{name}.csv", self._designs(record)
                yield f"metrics/{name}.metrics", metrics_text(scores, self._version)
                found.append(solutions_of(record.best, run))
            merged = merge(found, self._problem.signs, self._problem.epsilons)
            yield f"sets/{prefixes[label]}_P{sample}.set", self._set(merged.objectives)

    def _signed(self, natural: Floats) -> Floats:
        """2.x minimises everything."""
        return natural * self._problem.signs if self._version == "v2" else natural

    def _set(self, natural: Floats) -> str:
        return set_text(self._version, self._name, self._problem.objectives, natural)

    def _header(self, with_variables: bool) -> str:
        problem = self._problem
        # A 5.x header describes the problem, whichever columns the rows then hold.
        variables = problem.variables if with_variables or self._version == "v5" else []
        return header_text(
            self._version, self._name, problem.objectives, variables, len(problem.constraints)
        )

    def _runtime(self, record: RunRecord) -> str:
        """Objectives only, since the store keeps no decisions of earlier snapshots."""
        details = zip(record.evaluations, record.seconds, record.diagnostics, strict=True)
        snapshots = record.history.snapshots(len(record.evaluations))
        return self._header(with_variables=False) + "".join(
            entry_text(self._signed(points), properties_of(*each, self._version))
            for points, each in zip(snapshots, details, strict=True)
        )

    def _final(self, record: RunRecord) -> str:
        """The Framework has no variable that is a word, so such designs are only in the CSV."""
        decisions, objectives, constraints = record.final
        variables, signed = self._problem.variables, self._signed(objectives)
        outcomes = np.hstack([signed, constraints]) if self._version == "v5" else signed
        properties = properties_of(record.evaluations[-1], record.seconds[-1], {}, self._version)
        is_unknown = np.isnan(decisions).any() or np.isnan(outcomes).any()
        if is_unknown or any(variable.words for variable in variables):
            return self._header(with_variables=False) + entry_text(signed, properties)
        cell = functools.partial(variable_text, self._version)
        rows = [
            " ".join([*map(cell, variables, design), java_row(outcome)])
            for design, outcome in zip(decisions.tolist(), outcomes.tolist(), strict=True)
        ]
        return self._header(with_variables=True) + entry_text(rows, properties)

    def _designs(self, record: RunRecord) -> str:
        problem, (decisions, objectives, constraints) = self._problem, record.final
        parts = [
            pd.DataFrame(objectives, columns=[objective.name for objective in problem.objectives]),
            shown_frame(problem.variables, decisions),
            pd.DataFrame(constraints, columns=problem.constraints),
        ]
        return csv_text(pd.concat(parts, axis=1))

    def _parameters(self, prefix: str, algorithm: AlgorithmRecord) -> Iterator[tuple[str, str]]:
        """Row n of the sample file is sample n. Sample 0 is a description of fixed values."""
        samples = [values for number, values in sorted(algorithm.samples.items()) if number]
        if samples and algorithm.parameters:
            description, rows = for_framework(algorithm.parameters, samples, self._version)
            if description:
                stem = f"parameters/{prefix}"
                yield f"{stem}_Params.txt", description_text(description, self._version)
                yield f"{stem}_Samples.txt", samples_text(description, rows, self._version)
        if defaults := algorithm.samples.get(0):
            fixed = [p.fixed(defaults[p.name]) for p in algorithm.parameters]
            if description := for_framework(fixed, [defaults], self._version)[0]:
                yield (
                    f"parameters/{prefix}_Defaults.txt",
                    description_text(description, self._version),
                )


def _safe_names(labels: Collection[str]) -> dict[str, str]:
    """A label as it is, so that it reads back, unless it is unsafe or differs only by case."""
    uses = Counter(label.lower() for label in labels)
    return {
        label: label
        if _PLAIN_LABEL.fullmatch(label) and uses[label.lower()] == 1
        else file_name(label)
        for label in labels
    }
