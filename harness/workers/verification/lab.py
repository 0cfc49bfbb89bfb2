"""Fresh copies of a model to experiment on, in this process or in processes of their own."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import RunError, SetupError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.problems.own.external import failed_folders
from moeadiag.search.answers import returned
from moeadiag.search.evaluator import answer
from moeadiag.search.seeding import generator_for, global_state, global_streams
from moeadiag.workers.line import PAUSED, line
from moeadiag.workers.local import LocalWorkers
from moeadiag.workers.model_files import watching_writes
from moeadiag.workers.source import Source
from moeadiag.workers.supervisor import LostCallError, OverrunError
from moeadiag.workers.task import private_model

Identity = tuple[int | str, ...]

_SHORTEST_PATIENCE, _PATIENCE_IN_CALLS = 10.0, 30
LONGEST_PATIENCE = 3600.0
HUNG = "it hung"


class Subject(NamedTuple):
    """What the experiments need to know of a model."""

    objectives: tuple[Objective, ...]
    constraints: tuple[str, ...]
    bounds: Floats
    vectorized: bool
    variables: tuple[Variable, ...]

    @staticmethod
    def of(problem: Problem) -> "Subject":
        return Subject(
            problem.objectives,
            problem.constraints,
            problem.bounds,
            problem.vectorized,
            problem.variables,
        )

    @property
    def names(self) -> list[str]:
        return [*(objective.name for objective in self.objectives), *self.constraints]


class Reply(NamedTuple):
    values: Floats
    """Objectives, then constraints. A row that failed is all NaN."""
    seconds: float
    drew: bool = False
    """True if the model has used its `rng` or a global stream."""
    failure: str = ""
    written: frozenset[str] = frozenset()
    """The files that its Python code wrote. Known only in a process of its own."""


class Model:
    """One loaded copy. Whatever state it has lasts until it is closed."""

    def __init__(self, problem: Problem, identity: Identity) -> None:
        self._problem, self._rng = problem, generator_for(*identity, "model")
        self.subject = Subject.of(problem)
        self._untouched, self._watched = self._streams(), 0

    def __call__(self, x: Floats, start_at: float = 0.0, keeps_failures: bool = False) -> Reply:
        time.sleep(max(0.0, start_at - time.time()))
        line.start_clock()
        began = line.clock()
        try:
            with failed_folders.keeping_only_if(keeps_failures):
                objectives, constraints, tracebacks = answer(self._problem, x, self._rng)
        except SetupError:
            raise
        except RunError as error:
            return _failure(self.subject, x, str(error))
        finally:
            line.send(PAUSED)
        seconds, values = line.clock() - began, np.hstack([objectives, constraints])
        failed = ~np.isfinite(values).all(axis=1)
        reason = returned(values[failed][0]) if failed.any() else ""
        values[failed] = np.nan
        self._watched += 1
        # Reading the streams costs more than a fast model does, so it is done ever more rarely.
        drew = self._watched.bit_count() == 1 and self._streams() != self._untouched
        return Reply(values, seconds, drew, next(iter(tracebacks.values()), reason))

    def _streams(self) -> list[object]:
        spawned = getattr(self._rng.bit_generator.seed_seq, "n_children_spawned", 0)
        return [self._rng.bit_generator.state, spawned, global_state()]


Evaluate = Callable[[Floats, float], Reply]


class Lab:
    """Hands out copies, and keeps count of all that they are asked."""

    subject: Subject

    def __init__(self, source: Source, identity: Identity, subject: Subject | None = None) -> None:
        """With a `subject`, the model is never loaded in this process."""
        self._source, self._identity, self._supervised = source, identity, subject is not None
        if subject:
            self.subject = subject
        self.rng = generator_for(*identity, "design")
        self.calls, self.drew = 0, False
        self.seconds: list[float] = []
        self.failures: list[str] = []
        self.limit: float | None = None
        """Seconds for an evaluation in a process of its own. By default, far more than the rest."""
        self.keeps_failures = False
        """Whether a program's failed folders are kept, in a process of its own."""
        self.shared_files: list[str] = []
        """Those that two processes both wrote."""
        self.on_call: Callable[[], None] = lambda: None
        self._copies = 0
        self._idle: list[LocalWorkers] = []

    @contextlib.contextmanager
    def copy(self, apart: bool = False, same_seeds: bool = False) -> Iterator["Copy"]:
        """A freshly loaded model. Only those that are `apart` can be open together."""
        self._copies += not same_seeds
        with self._load((*self._identity, self._copies), apart) as evaluate:
            yield Copy(self, evaluate)

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @property
    def typical_seconds(self) -> float:
        return float(np.median(self.seconds[-50:])) if self.seconds else 0.0

    @property
    def patience(self) -> float:
        if self.limit or not self.seconds:
            return self.limit or LONGEST_PATIENCE
        return max(_SHORTEST_PATIENCE, _PATIENCE_IN_CALLS * max(self.seconds))

    @contextlib.contextmanager
    def _load(self, identity: Identity, apart: bool) -> Iterator[Evaluate]:
        if not apart and not self._supervised:
            with _loaded(self._source, identity) as model:
                self.subject = model.subject
                yield model
            return
        pool = self._idle.pop(0) if self._idle else LocalWorkers(1)
        try:
            remote = _Remote(self, pool, self._source, identity)
            yield remote
            with contextlib.suppress(LostCallError):
                pool.call(_unload, timeout=_SHORTEST_PATIENCE)
        except BaseException:
            pool.close()
            raise
        self._idle.append(pool)


class Copy:
    def __init__(self, lab: Lab, evaluate: Evaluate) -> None:
        self._lab, self.evaluate = lab, evaluate
        self.written: set[str] = set()

    def __call__(self, x: Floats) -> Floats:
        """The values of one point."""
        values: Floats = self.batch(x[None])[0]
        return values

    def batch(self, x: Floats) -> Floats:
        return self.noted(self.evaluate(x, 0.0))

    def noted(self, reply: Reply) -> Floats:
        lab = self._lab
        lab.calls += len(reply.values)
        lab.drew |= reply.drew
        self.written |= reply.written
        if reply.failure:
            lab.failures.append(reply.failure)
        else:
            lab.seconds.append(reply.seconds / len(reply.values))
        lab.on_call()
        return reply.values


class _Remote:
    """A crash or a hang is one failed evaluation, after which the model is loaded again."""

    def __init__(self, lab: Lab, pool: LocalWorkers, source: Source, identity: Identity) -> None:
        self._lab, self._pool, self._source, self._identity = lab, pool, source, identity
        self._loads = itertools.count()
        self._load()

    def __call__(self, x: Floats, start_at: float) -> Reply:
        patience, keeps = self._lab.patience, self._lab.keeps_failures
        try:
            return self._pool.call(_evaluate, x, start_at, keeps, timeout=patience * len(x))
        except SetupError:
            raise
        except RunError as error:  # also sys.exit
            self._load()
            hung = isinstance(error, OverrunError)
            reason = f"{HUNG}, and was stopped after {patience:.3g} s." if hung else str(error)
            return _failure(self._lab.subject, x, reason)

    def _load(self) -> None:
        self._pool.call(_load, self._source, (*self._identity, next(self._loads)))


def last_line(failure: str) -> str:
    """Of a traceback, the error itself. Of a program's fault, its cause and how the text ends."""
    first, *rest = failure.strip().split("\n")
    return " ".join([first, *rest[-2:]]) if first.startswith("the program ") else [first, *rest][-1]


def subject_of(source: Source) -> Subject:
    with private_model(source) as problem:
        return Subject.of(problem)


def _failure(subject: Subject, x: Floats, reason: str) -> Reply:
    return Reply(np.full((len(x), len(subject.names)), np.nan), 0.0, failure=reason)


@contextlib.contextmanager
def _loaded(source: Source, identity: Identity) -> Iterator[Model]:
    with private_model(source) as problem, global_streams(*identity):
        yield Model(problem, identity)


# In a process of its own: the model that it holds between calls.
_held = contextlib.ExitStack()
_resident: list[Model] = []


def _load(source: Source, identity: Identity) -> None:
    _held.close()
    _resident[:] = [_held.enter_context(_loaded(source, identity))]


def _evaluate(x: Floats, start_at: float, keeps_failures: bool) -> Reply:
    with watching_writes() as written:
        reply = _resident[0](x, start_at, keeps_failures)
    return reply._replace(written=frozenset(written))


def _unload() -> None:
    line.start_clock()
    _held.close()
