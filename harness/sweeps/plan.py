"""Resolves a study into its manifest, refusing any mistake before a run starts."""

import contextlib
import os
from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.analysis.requirement import parse_requirement
from moeadiag.core.errors import InputError, RunError, SetupError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import KNOWN_FRONT
from moeadiag.search.checks import check_budget, refusal
from moeadiag.search.evaluator import HopelessModelError
from moeadiag.search.pilot import PILOT_EVALUATIONS
from moeadiag.search.space import search_space
from moeadiag.store.manifest import AlgorithmRecord, Manifest, ProblemRecord, RunId, Scoring
from moeadiag.store.sealed import digest_of
from moeadiag.store.versions import installed_versions
from moeadiag.study import (
    AlgorithmEntry,
    ProblemEntry,
    Study,
    check_run_count,
    describe,
    stored_options,
)
from moeadiag.sweeps import sampling
from moeadiag.sweeps.growth import searches_discretely
from moeadiag.workers.base import Workers
from moeadiag.workers.piloting import pilot_epsilons
from moeadiag.workers.source import Source, load_algorithm, load_entry
from moeadiag.workers.task import Task

_PILOT_SHORTENINGS = (1, 4, 16)


@dataclass(frozen=True)
class Plan:
    study: Study
    manifest: Manifest
    problems: dict[str, Source]
    algorithms: dict[str, Source]
    kinds: dict[str, type[Algorithm]]
    spaces: dict[str, SearchSpace]

    def task(self, run: RunId, journal: Path | None = None) -> Task:
        manifest = self.manifest
        return Task(
            problem=self.problems[run.problem],
            algorithm=self.algorithms[run.algorithm],
            epsilons=manifest.problems[run.problem].epsilons.tolist(),
            settings=manifest.algorithm(run).samples[run.sample],
            identity=(manifest.seed, *run),
            evaluations=manifest.evaluations,
            snapshot_every=manifest.snapshot_every,
            external_archive=manifest.external_archive,
            key=manifest.run_key(run),
            timeout=self.study.run_timeout,
            journal=journal,
            checkpoint_after=self.study.checkpoint_after,
            discrete_search=manifest.problems[run.problem].discrete_search,
        )


class _Checked(NamedTuple):
    problem: Problem
    source: Source
    scoring: Scoring
    algorithms: dict[str, AlgorithmRecord]


def make_plan(
    study: Study,
    out: Path,
    earlier: Manifest | None,
    pool: Workers,
    unpiloted: Container[str] = (),
) -> Plan:
    """`earlier`, the folder's manifest, spares a second pilot run and known front.

    An `unpiloted` problem that lacks epsilons gets ones, so that plan is only good for sizing.
    """
    algorithms = {}
    for label, entry in study.algorithms.items():
        with _blaming(study, "algorithms", label):
            algorithms[label] = load_algorithm(entry.use, study._folder)
    checked = {label: _check_problem(study, label, algorithms) for label in study.problems}
    records = {
        label: _problem_record(study, label, each, earlier, None if label in unpiloted else pool)
        for label, each in checked.items()
    }
    manifest = Manifest(
        name=study._name,
        study_text=study._as_toml(),
        study_file=os.path.relpath(study._location, out.resolve()) if study._location else None,
        versions=installed_versions(),
        evaluations=study.evaluations,
        snapshot_every=study._snapshot_gap,
        seed=study.seed,
        design=study.design,
        sample_blocks=study.samples,
        seeds=study.seeds,
        default_seeds=study._default_seed_count,
        external_archive=study.external_archive,
        problems=records,
    )
    return Plan(
        study,
        manifest,
        {label: each.source for label, each in checked.items()},
        {label: source for label, (_, source) in algorithms.items()},
        {label: kind for label, (kind, _) in algorithms.items()},
        {label: search_space(each.problem, study.evaluations) for label, each in checked.items()},
    )


@contextlib.contextmanager
def _blaming(study: Study, table: str, label: str) -> Iterator[None]:
    """Put the file and the entry in front of a mistake's message."""
    try:
        yield
    except InputError as error:
        file = f"{study._path}: " if study._path else ""
        raise InputError(f"{file}{table}.{label}: {error}") from None


def _check_problem(
    study: Study, label: str, algorithms: dict[str, tuple[type[Algorithm], Source]]
) -> _Checked:
    """Everything that can be refused quickly."""
    entry = study.problems[label]
    with _blaming(study, "problems", label):
        problem, source = load_entry(study, entry)
        if reason := refusal(problem):
            raise InputError(f"it cannot be swept: {reason}")
        if entry.epsilons is not None:
            problem = problem.with_epsilons(entry.epsilons)
        scoring = _scoring(entry, problem, study._folder)
    space, records = search_space(problem, study.evaluations), {}
    for name, (kind, algorithm_source) in algorithms.items():
        with _blaming(study, "algorithms", name):
            records[name] = _algorithm_record(study, name, kind, algorithm_source, space)
    return _Checked(problem, source, scoring, records)


def _scoring(entry: ProblemEntry, problem: Problem, folder: Path) -> Scoring:
    requirement = entry.requirement or problem.requirement
    if requirement:
        parse_requirement(requirement, [objective.name for objective in problem.objectives])
    targets = {}
    if entry.reference:
        from moeadiag.exchange.study_files import read_reference

        points = read_reference(folder / entry.reference, problem.objectives)
        targets[Path(entry.reference).name] = points.tolist()
    return Scoring(
        reference_point=entry.reference_point
        or problem.reference_point
        or Scoring().reference_point,
        clip=entry.clip,
        merge_snapshots=entry.merge_snapshots,
        flat_objective=entry.flat_objective,
        requirement=requirement,
        targets=targets,
    )


def _algorithm_record(
    study: Study, label: str, kind: type[Algorithm], source: Source, space: SearchSpace
) -> AlgorithmRecord:
    entry: AlgorithmEntry = study.algorithms[label]
    known = {"use": describe(entry.use), "fingerprint": source.fingerprint}
    if reason := kind.declines(space):
        return AlgorithmRecord(**known, declined=reason)
    declared, given, listed = kind.parameters(space), entry.parameters, None
    if entry.parameter_file or entry.sample_file:
        from moeadiag.exchange.study_files import read_parameter_files

        ranges, listed = read_parameter_files(entry, study._folder, declared)
        given = ranges | given
    parameters = sampling.customised(declared, given)
    count = sampling.sample_count(parameters, study.design, study.samples)
    check_run_count(count * max(study.seeds, 1) * len(study.problems) * len(study.algorithms))
    blocks = study.samples if listed is None else []
    samples = sampling.draw_samples(parameters, study.design, blocks, study.seed, label)
    for number, values in enumerate(listed or (), start=1):
        samples[number] = samples[0] | values

    # The top of the ranges is checked too, so that a refusal does not hang on what was drawn.
    widest = [{p.name: p.at(1.0) for p in parameters}] if sum(blocks) and study.seeds else []
    used = [
        values for n, values in samples.items() if (study.seeds if n else study._default_seed_count)
    ]
    for settings in (*used, *widest):
        check_budget(kind, space, settings)
    return AlgorithmRecord(
        **known, parameters=parameters, samples=samples, budget_dependent=kind.budget_dependent
    )


def _problem_record(
    study: Study,
    label: str,
    checked: _Checked,
    earlier: Manifest | None,
    pool: Workers | None,
) -> ProblemRecord:
    entry, (problem, source, scoring, algorithms) = study.problems[label], checked
    model = {
        "use": describe(entry.use),
        "options": stored_options(entry),
        "fingerprint": dict(source.fingerprint),
    }
    before = earlier.problems.get(label) if earlier and earlier.seed == study.seed else None
    if before and before.model_dump(include=set(model)) != model:
        before = None

    derived = problem.epsilons is None
    if derived:
        if before and before.epsilons_derived:
            epsilons = before.epsilons.tolist()
        else:
            epsilons = (
                _pilot(study, label, checked, pool) if pool else [1] * len(problem.objectives)
            )
        problem = problem.with_epsilons(epsilons)
    front = before.scoring.targets.get(KNOWN_FRONT) if before else None
    if front is None and (points := problem.known_front()) is not None and len(points):
        front = points.tolist()
    if front is not None:
        scoring = scoring.model_copy(update={"targets": {KNOWN_FRONT: front, **scoring.targets}})

    record = ProblemRecord(
        **model,
        variables=list(problem.variables),
        objectives=list(problem.objectives),
        constraints=list(problem.constraints),
        stochastic=problem.stochastic or problem.reevaluation() is not None,
        epsilons_derived=derived,
        discrete_search=searches_discretely(problem.variables, earlier, label),
        scoring=scoring,
    )
    shared: list[object] = [
        study.evaluations,
        study._snapshot_gap,
        study.seed,
        study.external_archive,
    ]
    shared += [model, record.epsilons.tolist(), *(["discrete"] if record.discrete_search else [])]
    sealed = {
        name: each.model_copy(update={"identity": digest_of(shared, each.use, each.fingerprint)})
        for name, each in algorithms.items()
    }
    return record.model_copy(update={"algorithms": sealed})


def _pilot(study: Study, label: str, checked: _Checked, pool: Workers) -> list[float]:
    """A pilot that crashes or overruns is tried again, shorter."""
    for shortening in _PILOT_SHORTENINGS:
        evaluations = max(1, min(PILOT_EVALUATIONS, study.evaluations) // shortening)
        identity = (study.seed, label, "pilot", shortening)
        try:
            with _blaming(study, "problems", label):
                return pilot_epsilons(
                    pool, checked.problem, checked.source, evaluations, identity, study.run_timeout
                )
        except SetupError:
            raise
        except RunError as error:
            last = error
            if isinstance(error, HopelessModelError):
                break
    raise RunError(f"{label} gives no epsilons, and the pilot run to derive them failed: {last}")
