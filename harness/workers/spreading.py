"""Spreads the evaluations of one run over workers, so that a crash or a hang costs only one."""

import contextlib
import math
import queue
import time
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from moeadiag.core.arrays import Floats
from moeadiag.core.progress import duration, say
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own.external import failed_folders
from moeadiag.problems.own.external.problem import ExternalProgram
from moeadiag.search.answers import Answers
from moeadiag.search.attended import Finished, Seed
from moeadiag.search.evaluator import answer, failure
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.workers.base import Workers
from moeadiag.workers.line import line
from moeadiag.workers.local import LocalWorkers
from moeadiag.workers.source import Source, resident_model
from moeadiag.workers.supervisor import LostCallError, OverrunError

_SECONDS_BETWEEN_LOOKS = 0.25
_LEAST_PATIENCE, _PATIENCE_IN_CALLS = 20.0, 30
_SILENCE_BEFORE_PROBING = 60.0
_USUAL_HANGS, _MOST_DOUBLINGS = 0.25, 6
_SECONDS_FOR_A_SIGNAL = 0.2
_WORKERS_FOR_A_SPARE_CALL = 8


class _Sent(NamedTuple):
    number: int
    x: Floats
    seed: Seed
    limit: float | None


class Spreader:
    """Each evaluation gets its own random streams, so it does not matter which worker makes it."""

    def __init__(
        self,
        problem: Problem,
        source: Source,
        workers: Workers,
        timeout: float | None = None,
        failed_place: Path | None = None,
    ) -> None:
        """Without a `timeout`, a call has hung if it takes far longer than any that finished."""
        self._problem, self._source, self._workers = problem, source, workers
        self._timeout, self._failed_place = timeout, failed_place
        self._sent: dict[Future[tuple[Answers, float]], _Sent] = {}
        self._done: queue.SimpleQueue[Future[tuple[Answers, float]]] = queue.SimpleQueue()
        self._longest = 0.0
        self._first_timed = math.inf
        self._finished = self._hung = self._doublings = 0
        self._put_off: list[_Sent] = []
        self._began: float | None = None
        self._probes = 0

    @property
    def room(self) -> int:
        return max(0, self._free - len(self._put_off) * bool(self.limit()))

    @property
    def _free(self) -> int:
        """A cluster gets spare calls, which hide the way there and back and let it grow."""
        wanted = self._workers.capacity
        if not isinstance(self._workers, LocalWorkers):
            wanted += math.ceil(wanted / _WORKERS_FOR_A_SPARE_CALL)
        return max(0, wanted - len(self._sent))

    def send(self, number: int, x: Floats, seed: Seed) -> None:
        limit = self.limit()
        arguments = self._source, x, seed, self._failed_place
        future = self._workers.submit(_answer_row, *arguments, timeout=limit)
        self._sent[future] = _Sent(number, x, seed, limit)
        future.add_done_callback(self._done.put)

    def receive(self) -> Finished | None:
        self._resend_untimed()
        while self._put_off and self._free:
            self.send(*self._put_off.pop()[:3])
        try:
            future = self._done.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except queue.Empty:
            self._probe()
            return None
        if future not in self._sent:
            return None
        sent = self._sent.pop(future)
        self._finished += 1
        try:
            answers, seconds = future.result()
        except LostCallError as error:
            # A batch system signals the workers and us at once, and that is no failure.
            time.sleep(_SECONDS_FOR_A_SIGNAL)
            return self._lost(sent, error)
        if not answers[2]:
            self._longest = max(self._longest, seconds)
            self._first_timed = min(self._first_timed, time.monotonic())
        return Finished(sent.number, sent.x, answers, seconds)

    @property
    def may_hang(self) -> bool:
        """Whether a call under way has no limit of any kind."""
        limited = all(sent.limit for sent in self._sent.values())
        return not (limited or isinstance(self._problem, ExternalProgram))

    def abandon(self) -> None:
        self._put_off.clear()
        while self._sent:
            self._workers.abandon(self._sent.popitem()[0])

    def limit(self) -> float | None:
        """The seconds after which an evaluation counts as hung."""
        timed_by_itself = isinstance(self._problem, ExternalProgram)
        if self._timeout or timed_by_itself or self._first_timed == math.inf:
            return self._timeout
        return max(_LEAST_PATIENCE * 2.0**self._doublings, _PATIENCE_IN_CALLS * self._longest)

    def _resend_untimed(self) -> None:
        """The first calls left with no limit, since none had been timed."""
        limit = self.limit()
        if limit and time.monotonic() - self._first_timed > limit:
            for future in [f for f, sent in self._sent.items() if not (sent.limit or f.done())]:
                number, x, seed, _ = self._sent.pop(future)
                self._workers.abandon(future)
                self.send(number, x, seed)

    def _probe(self) -> None:
        """Until a call ends, slow cannot be told from hung. So one worker tries other designs."""
        self._began = self._began or time.monotonic()
        silence = time.monotonic() - self._began
        due = silence >= _SILENCE_BEFORE_PROBING * 2**self._probes
        local = isinstance(self._workers, LocalWorkers)  # a cluster's may still be in a queue
        if not (due and local and self.may_hang) or self.limit():
            return
        self._probes += 1
        if not self._workers.quiet:
            say(
                f"No evaluation has succeeded in {duration(silence)}. If the model is not that "
                "slow, it hangs: `moeadiag check` tells, and a timeout ends the wait."
            )
        if len(self._sent) > 1:
            newest, sent = self._sent.popitem()
            self._workers.abandon(newest)
            self._put_off.append(sent)

    def _lost(self, sent: _Sent, cause: LostCallError) -> Finished:
        if not (sent.limit and isinstance(cause, OverrunError)):
            return Finished(
                sent.number, sent.x, failure(self._problem, f"It crashed: {cause}"), 0.0
            )
        self._hung += 1
        if self._hung > _USUAL_HANGS * self._finished:  # so many are slow, rather than hung
            self._doublings = min(self._doublings + 1, _MOST_DOUBLINGS)
        reason = f"It hung, and was stopped after {sent.limit:.3g} s. `timeout` sets that limit."
        return Finished(sent.number, sent.x, failure(self._problem, reason), sent.limit)


def _answer_row(
    source: Source, x: Floats, seed: Seed, failed_place: Path | None
) -> tuple[Answers, float]:
    reachable = failed_place if failed_place and failed_place.parent.is_dir() else None
    with contextlib.ExitStack() as held:
        problem = held.enter_context(resident_model(source))
        held.enter_context(failed_folders.keeping_in(reachable))
        held.enter_context(global_streams(*seed))
        line.start_clock()
        began = line.clock()
        try:
            answers = answer(problem, x, generator_for(*seed))
        except SystemExit as error:
            answers = failure(problem, f"The model called sys.exit({error.code!r}).")
        return answers, line.clock() - began
