"""A results folder, opened for reading. None of the user's code runs."""

import contextlib
import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.advice import Advice, advise
from moeadiag.analysis.diagnostics.fronts import decision_table
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.digests import CODE, digest
from moeadiag.analysis.evidence import ProblemEvidence, Solutions, StudyEvidence
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report import write_report
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.progress import Progress
from moeadiag.problems.interface.records import column_names
from moeadiag.results import verification
from moeadiag.results.cache import Cached
from moeadiag.results.display import extent, results_html
from moeadiag.results.gather import gather
from moeadiag.results.race import with_race
from moeadiag.results.recommendation import stored_confirmation
from moeadiag.results.recommended import given_settings, paths_of, stored_study, write_recommended
from moeadiag.results.reevaluation import stored_reevaluation
from moeadiag.results.sets import solutions_of
from moeadiag.store.folder import Store
from moeadiag.store.manifest import RunId
from moeadiag.study import Study
from moeadiag.workers.cores import job_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = TypeVar("Item")
_VERDICT = "analysis/printed-verdict.parquet"


def load(folder: str | Path, *, jobs: int | None = None) -> "Results":
    """Open a results folder. Whatever the analysis lacks is computed on first use."""
    return Results(folder, jobs=jobs)


class Results:
    """Tables of a study's results. Objectives are in their natural sign."""

    def __init__(self, folder: str | Path, *, jobs: int | None = None, quiet: bool = True) -> None:
        self.folder = Path(folder)
        self._store = Store(self.folder.absolute())
        self._manifest = Store(folder).manifest()
        self._jobs, self._quiet = job_count(jobs), quiet

    @functools.cached_property
    def evidence(self) -> StudyEvidence:
        """The input of the diagnostics and figures in `moeadiag.analysis`."""
        manifest, store = self._manifest, self._store
        states = dict(store.states(manifest))
        done = sum(state.status == "done" for state in states.values())
        problems, notes = {}, [*verification.cautions(store, manifest), *manifest.notes]
        study = stored_study(store, manifest)
        with Progress("Scoring", done, self._quiet) as progress:
            for label, record in manifest.problems.items():
                own = {run: state for run, state in states.items() if run.problem == label}
                try:
                    gathered = gather(store, label, record, own, self._jobs, progress)
                except InputError as error:
                    raise InputError(f"{self.folder}: {label}: {error}") from None
                problems[label] = replace(
                    gathered,
                    algorithms={
                        name: replace(
                            each, given=given_settings(study, name, record.algorithms[name])
                        )
                        for name, each in gathered.algorithms.items()
                    },
                    stochastic=record.stochastic or verification.is_noisy(store, label),
                    paths=paths_of(self.folder, manifest, study, label),
                    reevaluation=stored_reevaluation(store, record, gathered, notes),
                    confirmation=stored_confirmation(store, record, gathered),
                )
                problems[label] = with_race(store, record, problems[label])
        return StudyEvidence(
            name=manifest.name,
            study_text=manifest.study_text,
            evaluations=manifest.evaluations,
            design=manifest.design,
            versions=manifest.versions,
            problems=problems,
            notes=tuple(notes),
            alarms=verification.alarms(store, manifest),
        )

    @functools.cached_property
    def metrics(self) -> pd.DataFrame:
        """A row for each snapshot of each finished run."""
        return self._stacked("metrics")

    @functools.cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each planned run, with its status and any failures."""
        return self._stacked("runs")

    def samples(self, problem: str, algorithm: str) -> pd.DataFrame:
        """The parameter values of each sample. Sample 0 is the defaults."""
        return _pick("algorithm", algorithm, self._problem(problem).algorithms).samples.copy()

    def reference_set(self, problem: str, algorithm: str | None = None) -> pd.DataFrame:
        """The best known front, or one algorithm's: objectives, decisions, constraints, origin."""
        evidence = self._problem(problem)
        if algorithm is None:
            return _frame(evidence, evidence.reference)
        return _frame(evidence, _pick("algorithm", algorithm, evidence.algorithm_sets))

    def front(self, problem: str, algorithm: str, sample: int = 0, seed: int = 1) -> pd.DataFrame:
        """The last snapshot of one run, with the columns of `reference_set`."""
        evidence, run = self._problem(problem), RunId(problem, algorithm, sample, seed)
        _pick("algorithm", algorithm, evidence.algorithms)
        if self._store.state(self._manifest, run).status != "done":
            raise InputError(f"{self.folder} has no finished run of {run}.")
        return _frame(evidence, solutions_of(self._store.read_run(run).final, run))

    def advice(self, problem: str) -> Advice:
        """What the verdict says to run: `algorithm`, `settings` for `solve`, and its `rivals`."""
        try:
            advice = advise(Outcomes.of(self.evidence, self._problem(problem).label))
        except UnavailableError:
            raise InputError(
                f"{self.folder} has no finished run of {problem} to advise from."
            ) from None
        self._raise_alarms()
        return advice

    def plot(
        self,
        kind: str,
        problem: str | None = None,
        *,
        parameters: str | Sequence[str] = (),
        objectives: str | Sequence[str] = (),
        requirement: str | None = None,
        pooled: bool = False,
    ) -> "Figure":
        """One of the report's figures, with the options of `moeadiag plot`. Nothing is written.

        `problem` is needed only to choose among several.
        """
        from moeadiag.analysis.report.plots import PlotRequest, one_figure

        parameters, objectives = (
            (names,) if isinstance(names, str) else tuple(names)
            for names in (parameters, objectives)
        )
        request = PlotRequest(kind, problem, "png", parameters, objectives, requirement, pooled)
        figure = one_figure(self.evidence, request)
        self._raise_alarms()
        return figure

    def report(self) -> Path:
        """Write report.html with its figures and tables, and each problem's recommended.toml."""
        with Painters(self._jobs) as painters:
            return self._report(painters)

    def __repr__(self) -> str:
        return f"<Results of {self._manifest.name} in {self.folder}: {extent(self._manifest)}>"

    def _repr_html_(self) -> str:
        return results_html(self._manifest, self.folder, lambda: self.evidence)

    def _report(self, painters: Painters) -> Path:
        self._write_recommended(stored_study(self._store, self._manifest))
        return write_report(self.evidence, self.folder, painters)

    def _printed_verdict(self, page: str | None) -> str:
        """Kept, so that a report of unchanged results works nothing out again."""
        cached = Cached(self._store.folder / _VERDICT, CODE, digest(self.evidence), page)
        if (table := cached.read()) is None:
            from moeadiag.analysis.report.printed import printed_verdict

            text = printed_verdict(self.evidence, page)  # a path in it need not be valid UTF-8
            table = pd.DataFrame({"text": [text.encode(errors="surrogatepass")]})
            cached.write(table)
        return bytes(table["text"].iloc[0]).decode(errors="surrogatepass")

    def _raise_alarms(self) -> None:
        for alarm in self.evidence.alarms:
            warnings.warn(alarm, RuntimeWarning, stacklevel=3)

    def _write_recommended(self, study: Study | None) -> None:
        if study is None:
            return
        for label in self.evidence.problems:
            with contextlib.suppress(UnavailableError):
                advice = advise(Outcomes.of(self.evidence, label))
                write_recommended(self._store, self._manifest, study, label, advice)

    def _problem(self, label: str) -> ProblemEvidence:
        return _pick("problem", label, self.evidence.problems)

    def _stacked(self, table: str) -> pd.DataFrame:
        parts = {label: getattr(each, table) for label, each in self.evidence.problems.items()}
        return pd.concat(parts, names=["problem", None]).reset_index(0).reset_index(drop=True)


def _pick(kind: str, label: str, known: Mapping[str, Item]) -> Item:
    if label not in known:
        raise unknown_name(kind, label, known)
    return known[label]


def _frame(problem: ProblemEvidence, solutions: Solutions) -> pd.DataFrame:
    names = column_names(problem.objectives, problem.variables, problem.constraints)
    values = np.hstack([solutions.objectives, solutions.decisions, solutions.constraints])
    origin = solutions.origin.rename(columns={name: f"{name}_of_run" for name in names})
    table = pd.DataFrame(values, columns=names)
    for name, shown in decision_table(problem.variables, solutions.decisions).items():
        table[name] = shown
    return table.join(origin)
