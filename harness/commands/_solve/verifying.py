"""When a `solve` on several workers is verified, and what follows from the outcome."""

import warnings

from moeadiag.commands._solve.folder import SolveFolder
from moeadiag.commands._solve.job import Job
from moeadiag.core.arrays import Floats
from moeadiag.core.progress import say
from moeadiag.results.verification import noise_in_words
from moeadiag.store.run_record import Front
from moeadiag.workers.base import Workers
from moeadiag.workers.verification.outcome import MismatchError, Witnesses
from moeadiag.workers.verification.procedure import Circumstances, verified

LEAST_BEFORE_VERIFYING = 40
_ROUNDS_BEFORE_VERIFYING = 4
# With this much left, holding back every worker for a few calls costs about 1%.
_ROUNDS_LEFT, _SECONDS_LEFT = 500, 600
_CALLS_AT_THE_LIMIT = 4


class Verifier:
    def __init__(self, job: Job, workers: Workers, folder: SolveFolder | None) -> None:
        self._job, self._workers, self._folder = job, workers, folder
        self.early_is_open = True

    @staticmethod
    def of(job: Job, workers: Workers, folder: SolveFolder | None) -> "Verifier | None":
        wanted = (job.jobs > 1 or job.scheduler) and job.verify and not job.model.is_ours
        return Verifier(job, workers, folder) if wanted else None

    def is_due_early(self, count: int, fresh: int, seconds_left: float | None) -> bool:
        """True at most once, when `fresh` evaluations are enough and much is left to lose."""
        capacity = self._workers.capacity
        if fresh < max(_ROUNDS_BEFORE_VERIFYING * capacity, LEAST_BEFORE_VERIFYING):
            return False
        self.early_is_open = False
        rounds = (self._job.evaluations - count) / capacity
        return rounds >= _ROUNDS_LEFT or (seconds_left or 0) > _SECONDS_LEFT

    def verify(
        self,
        front: Front,
        epsilons: Floats | None,
        count: int,
        patience: float | None,
        *,
        last: bool,
    ) -> None:
        """`patience` is the time limit of one evaluation."""
        job, folder = self._job, self._folder
        if not len(front.decisions) or (folder and folder.notes.get("verified") == count):
            return
        witnesses, given = Witnesses.of([front], epsilons, count), Circumstances(run_length=count)
        identity, limit = (job.seed, count), patience and _CALLS_AT_THE_LIMIT * patience
        outcome = verified(self._workers, job.model.source, witnesses, given, identity, limit)
        if outcome.cause:
            complaint = f"The results do not belong to their decisions. {outcome.complaint}"
            if folder and folder.is_kept:
                folder.raise_alarm(complaint)
            raise MismatchError(complaint)
        if outcome.evidence:
            doubt = f"the results could not be verified. {outcome.evidence}"
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
            return
        if folder:
            folder.note(verified=count)
        if last and not job.quiet:
            say(f"Verified, with {outcome.calls} model call(s) outside the budget.")
            if outcome.noise:
                remedy = "evaluate the designs that you choose a few more times"
                say(noise_in_words(job.problem.name, outcome.noise, remedy))
