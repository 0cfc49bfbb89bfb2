"""What one `solve` is asked to do, with every mistake refused before the model is called."""

import contextlib
import functools
import hashlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.parameters import Settings, complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.commands._solve.known import known_designs
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_flag, check_integer, check_positive
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.registry import BUILT_IN, as_problem, get_problem, is_ours
from moeadiag.search.checks import check_budget, refusal
from moeadiag.search.seeding import global_streams
from moeadiag.search.space import search_space
from moeadiag.store.sealed import digest_of
from moeadiag.study import AlgorithmEntry, ProblemEntry, Study, as_study, describe
from moeadiag.sweeps.sampling import customised
from moeadiag.workers import objects
from moeadiag.workers.cores import job_count
from moeadiag.workers.source import Source, load_algorithm, load_problem, names_a_study

DEFAULT_ALGORITHM, DEFAULT_EVALUATIONS = "adaptive", 10_000


@dataclass
class Model:
    problem: Problem
    """Without the epsilons of a command or a study, which are no part of the model."""
    use: str | None = None
    named: Source | None = None
    of_study: bool = False

    @functools.cached_property
    def source(self) -> Source:
        try:
            return self.named or Source.of_object(self.problem, Path.cwd())
        except InputError:  # it cannot be pickled, so each worker builds its own
            if self.use is None:
                raise
        return load_problem(self.use, {}, (), Path.cwd())[1]

    @property
    def is_ours(self) -> bool:
        home = type(self.problem).__module__
        return is_ours(self.use) or home.startswith("moeadiag.problems.systems.")

    @contextlib.contextmanager
    def at_home(self, called_here: bool) -> Iterator[None]:
        """A study's model finds its files by relative paths, as on a worker, wherever we are."""
        with contextlib.ExitStack() as held:
            if called_here and self.of_study:
                scratch = held.enter_context(tempfile.TemporaryDirectory(prefix="moeadiag-"))
                held.enter_context(contextlib.chdir(self.source.working_folder(Path(scratch))))
                held.callback(self.problem.close)
            yield

    def fingerprint(self) -> str:
        if self.named:
            name = self.use and self.use.rpartition(":")[2]
            prints = sorted(self.named.fingerprint.values())
            return digest_of(name, repr(describe(self.named.options)), prints, self._shape())
        files = Source("", Path.cwd()).depending_on(self.problem.data_files).fingerprint
        return digest_of(objects.fingerprint(self.problem), sorted(files.values()))

    def _shape(self) -> str:
        senses = [(objective.name, objective.sense) for objective in self.problem.objectives]
        return repr((self.problem.variables, senses, self.problem.constraints))


class Options(NamedTuple):
    """The keywords that an algorithm's parameter of the same name takes precedence over."""

    folder: Any = None
    hours: Any = None
    start: Any = None
    archive: Any = None
    scheduler: Any = None
    timeout: Any = None
    verify: Any = None
    quiet: Any = None


@dataclass(frozen=True)
class Job:
    model: Model
    problem: Problem
    algorithm: str
    kind: type[Algorithm]
    settings: Settings
    evaluations: int
    seed: int
    jobs: int
    folder: Path | None
    hours: float | None
    start: Floats | None = field(repr=False)
    archive: bool
    scheduler: str | None
    timeout: float | None
    verify: bool
    quiet: bool
    algorithm_code: str
    """The digests of the files of a user's algorithm."""

    @property
    def on_workers(self) -> bool:
        return self.jobs > 1 or self.scheduler is not None or self.timeout is not None

    def identity(self) -> dict[str, str]:
        """All that decides which designs are evaluated, by the words that a refusal uses."""
        epsilons = [each.epsilon for each in self.problem.objectives]
        start = self.start
        return {
            "model": self.model.fingerprint(),
            "algorithm": self.kind.__qualname__ + self._library() + self.algorithm_code,
            "parameters": digest_of(dict(self.settings)),
            "seed": str(self.seed),
            "epsilons": str(epsilons if self.kind.uses_epsilons else None),
            "start": "" if start is None else hashlib.sha256(start.tobytes()).hexdigest(),
            "evaluations": str(self.evaluations if self.kind.budget_dependent else None),
        }

    def _library(self) -> str:
        module = self.kind.__module__
        return f" of {module.rpartition('.')[2]}" if module.startswith("moeadiag.") else ""


def make_job(
    problem: Any,
    algorithm: Any,
    evaluations: Any,
    seed: Any,
    epsilons: Sequence[float] | None,
    jobs: Any,
    parameters: Mapping[str, Any],
    options: Options,
    problem_options: Mapping[str, Any] | None = None,
) -> Job:
    """The command line gives `problem_options`, and keeps options and parameters apart itself."""
    study = as_study(problem) if _is_study(problem) else None
    if evaluations is None:
        evaluations = study.evaluations if study else DEFAULT_EVALUATIONS
    evaluations = check_integer("evaluations", evaluations, 1)
    seed = check_integer("seed", (study.seed if study else 1) if seed is None else seed, 0)
    jobs = job_count(jobs)
    model = _model(problem, study, problem_options, seed)
    if epsilons is None and study:
        epsilons = _only_problem(study).epsilons
    target = model.problem if epsilons is None else model.problem.with_epsilons(epsilons)

    entry = _algorithm_entry(algorithm, study)
    from_study = study and any(entry is each for each in study.algorithms.values())
    home = study._folder if study and from_study else Path.cwd()
    kind = find_algorithm(entry.use, home)
    code = load_algorithm(entry.use, home)[1].fingerprint if isinstance(entry.use, str) else {}
    name = entry.use if isinstance(entry.use, str) else entry.use.__name__
    space = search_space(target, evaluations)
    if reason := refusal(target) or kind.declines(space):
        raise InputError(f"{name} cannot take {target.name}: {reason}")
    declared = customised(kind.parameters(space), entry.parameters)
    if problem_options is None:
        given = {key: value for key, value in options._asdict().items() if value is not None}
        theirs = {p.name: given[p.name] for p in declared if p.name in given}
        parameters, options = {**parameters, **theirs}, options._replace(**dict.fromkeys(theirs))
    settings = complete(declared, parameters)
    check_budget(kind, space, settings)

    archive, verify = (study.external_archive, study.verify) if study else (False, True)
    timeout = _positive("timeout", options.timeout)
    if study and (jobs > 1 or options.scheduler):
        timeout = timeout or study.run_timeout
    if not isinstance(options.folder, str | Path | None) or options.folder == "":
        raise InputError(f"folder must be a path, not {options.folder!r}.")
    return Job(
        *(model, target, name, kind, settings, evaluations, seed, jobs),
        folder=None if options.folder is None else Path(options.folder),
        hours=_positive("hours", options.hours),
        start=None if options.start is None else known_designs(options.start, target, evaluations),
        archive=archive if options.archive is None else check_flag("archive", options.archive),
        scheduler=options.scheduler,
        timeout=timeout,
        verify=verify if options.verify is None else check_flag("verify", options.verify),
        quiet=bool(options.quiet),
        algorithm_code="".join(sorted(code.values())),
    )


def _is_study(problem: Any) -> bool:
    named = isinstance(problem, str) and names_a_study(problem)
    return named or isinstance(problem, Study | Path)


def _only_problem(study: Study) -> ProblemEntry:
    if len(study.problems) > 1:
        raise InputError(
            f"{study._path or 'the study'} has {len(study.problems)} problems "
            f"({', '.join(study.problems)}), and `solve` takes one. Remove the others."
        )
    return next(iter(study.problems.values()))


def _model(use: Any, study: Study | None, options: Mapping[str, Any] | None, seed: int) -> Model:
    if study:
        entry = _only_problem(study)
        use, options = entry.use, {**entry.options, **(options or {})}
        problem, source = load_problem(use, options, entry.files, study._folder, entry.objectives)
        return Model(problem, use if isinstance(use, str) else None, source, of_study=True)
    if options is not None or (isinstance(use, str) and use in BUILT_IN):
        problem, source = load_problem(use, options or {}, (), Path.cwd())
        return Model(problem, use, source)
    with global_streams(seed, "load"):
        if isinstance(use, str):
            return Model(get_problem(use), use)
        return Model(as_problem(use, "problem"))


def _algorithm_entry(given: Any, study: Study | None) -> AlgorithmEntry:
    entries = study.algorithms if study else {}
    if given is None and len(entries) == 1:
        return next(iter(entries.values()))
    wanted = DEFAULT_ALGORITHM if given is None else given
    if isinstance(wanted, str) and wanted in entries:
        return entries[wanted]
    using = [entry for entry in entries.values() if entry.use == wanted]
    if given is None and entries and len(using) != 1:
        raise InputError(f"the study has several algorithms. Name one: {', '.join(entries)}.")
    return using[0] if len(using) == 1 else AlgorithmEntry(use=wanted)


def _positive(name: str, value: Any) -> float | None:
    return None if value is None else check_positive(name, value)
