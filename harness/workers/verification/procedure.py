"""Evaluates stored points again and, if they differ, tells noise from a fault.

A difference alone proves nothing: a search keeps its luckiest evaluations, and noise may be rare or
heavy-tailed. So it only starts experiments whose controls hold for any noise (`order`, `clash`).
If those find no cause, the last resort is to repeat the point so often that noise frequent enough
to explain the stored values would have shown.
"""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import RunError, SetupError
from moeadiag.workers.base import Workers
from moeadiag.workers.source import Source
from moeadiag.workers.verification.clash import PAIRS_IF_SUSPECTED, USUAL_PAIRS, clash
from moeadiag.workers.verification.lab import Copy, Identity, Lab, last_line, subject_of
from moeadiag.workers.verification.order import BRIEF, PATIENT, OrderExperiment
from moeadiag.workers.verification.outcome import MOST_WITNESSES, Cause, Outcome, Witnesses
from moeadiag.workers.verification.replays import Replays

_COPIES_IN_A_BATCH, _RELOADS, _RELOADS_FOR_PROOF = 8, 2, 8
_LEAST_MISMATCHES, _REPEATS_FOR_EACH_LUCKY = 3, 10
_LEAST_REPEATS, _MOST_REPEATS, _SECONDS_FOR_REPEATS = 20, 20_000, 30.0
_LUCKY_SHARE, _CLOCK_STEP = 0.5, 1.1
_USUAL_MOST_CALLS = 100


@dataclass(frozen=True)
class Circumstances:
    points: int = 4
    """How many witnesses to evaluate at first."""
    run_length: int = 1
    """The evaluations that one copy of the model made."""
    concurrent: bool = True
    """Whether the witnesses may have been evaluated beside other evaluations."""
    alone: bool = True
    """False if other evaluations may be under way now."""
    glance: bool = False
    """Leave unsettled whatever can only be settled alone, and spend little on it."""
    thorough: bool = False
    """Do the experiments even if the witnesses agree."""
    guarded: bool = False
    """Keep the model out of the calling process, so that a crash costs one evaluation."""
    noise: Mapping[str, float] = field(default_factory=dict)
    """What an earlier verification found alone, and need not be searched for again."""


def verify(
    source: Source, witnesses: Witnesses, given: Circumstances, identity: Identity
) -> Outcome:
    """For a worker. A time limit on the call counts the time that the model spends in it."""
    subject = subject_of(source) if given.guarded else None
    with contextlib.closing(Lab(source, (*identity, "verification"), subject)) as lab:
        return Verification(lab, witnesses, given).run()


class Verification:
    replays: Replays

    def __init__(self, lab: Lab, witnesses: Witnesses, given: Circumstances) -> None:
        self._lab, self._witnesses, self._given = lab, witnesses, given
        self._suspect = self._repeated = 0
        self._undisturbed = given.alone
        self.faults: dict[Cause, str] = {}

    def run(self) -> Outcome:
        lab, given = self._lab, self._given
        with contextlib.ExitStack() as held:
            model = self._first_pass(held)
            if not any(self.replays.values):
                failure = f"Its stored points now fail: {last_line(lab.failures[-1])}"
                return Outcome(lab.calls, evidence=failure, settled=given.alone)
            agree = (self.replays.deviations() <= self.replays.rounding).all()
            if given.glance and not self._undisturbed and (lab.failures or not agree):
                return Outcome(lab.calls, settled=False)
            if agree and not (lab.drew or given.thorough):
                return Outcome(lab.calls)
            order = self._try_order(model)
            self._try_clash()
            doubt = self._is_doubtful() and self._look_for_rare_noise(model, order)
        if doubt and not self.faults:
            self._try_other_copies()
        return self._outcome()

    def _first_pass(self, held: contextlib.ExitStack) -> Copy:
        lab, given = self._lab, self._given
        model = held.enter_context(lab.copy())
        self.replays = Replays(self._witnesses, lab.subject, given.noise)
        self.replays.evaluate(model, given.points)
        if lab.drew and not given.alone:
            # If the same seeds give the same values, the noise is the model's own.
            first = self.replays
            held.close()
            model = held.enter_context(lab.copy(same_seeds=True))
            self.replays = Replays(self._witnesses, lab.subject, given.noise)
            self.replays.evaluate(model, given.points)
            pairs = zip(first.values, self.replays.values, strict=True)
            self._undisturbed = not lab.failures and all(np.array_equal(*pair) for pair in pairs)
        if not any(self.replays.values):
            self.replays.evaluate(model, 3 * given.points, start=given.points)
        return model

    def _try_order(self, model: Copy) -> OrderExperiment:
        lab, given = self._lab, self._given
        worst = (self.replays.deviations() / self.replays.tolerance).max(axis=1)
        self._suspect = int(np.argmax(np.where([bool(r) for r in self.replays.values], worst, -1)))
        point = self._witnesses.decisions[self._suspect]
        self._distant = self._distant_point(model, point)
        model(point)
        order = OrderExperiment(lab, model, point, self._distant)
        evidence = order.run(BRIEF, self.replays.tolerance, given.run_length)
        if not evidence:
            self.replays.note(self._suspect, *order.values)
            self.replays.evaluate(model, len(self.replays.values))
            if lab.subject.vectorized:
                self._try_batch(model, _COPIES_IN_A_BATCH)
            if self._is_doubtful():
                lab.pause(_CLOCK_STEP)
                self.replays.note(self._suspect, model(point))
            elif (self.replays.unexplained().any(axis=0) & self.replays.noisy()).any():
                evidence = order.run(PATIENT, self.replays.tolerance, given.run_length)
        if evidence:
            self.faults["order"] = evidence
        return order

    def _distant_point(self, model: Copy, point: Floats) -> Floats:
        """Unlike `point` in every variable, and if possible one at which the model works."""
        lower, upper = self._lab.subject.bounds.T
        far_end = np.where(point - lower > upper - point, lower, upper)
        for reach in (0.8, 0.4, 0.2):
            distant: Floats = point + (far_end - point) * self._lab.rng.uniform(reach, 1.2 * reach)
            values = model(distant)
            if np.isfinite(values).all():
                self.replays.size_elsewhere = abs(values)
                break
        return distant

    def _try_batch(self, model: Copy, copies: int) -> None:
        """A vectorised model that seeds itself is noisy only from row to row."""
        rows = model.batch(np.tile(self._witnesses.decisions[self._suspect], (copies, 1)))
        beyond_rounding = (
            abs(rows - self.replays.values[self._suspect][0]) > self.replays.tolerance
        ).any()
        self.replays.note(self._suspect, *(rows if beyond_rounding else ()))

    def _try_clash(self) -> None:
        given = self._given
        suspected = not self.faults and self.replays.unexplained().any()
        may_be_company = not (self._undisturbed or self.faults) and self.replays.noisy().any()
        if given.thorough or (given.concurrent and (suspected or may_be_company)):
            points = np.array([self._witnesses.decisions[self._suspect], self._distant])
            pairs = PAIRS_IF_SUSPECTED if self.replays.mismatches().any() else USUAL_PAIRS
            if evidence := clash(self._lab, points, self.replays.tolerance, pairs):
                self.faults["clash"] = evidence

    def _is_doubtful(self) -> bool:
        """A model that is seen to draw is allowed a few points that were rare luck."""
        share = self.replays.mismatches().any(axis=1).mean()
        return not self.faults and bool(share > _LUCKY_SHARE * self._lab.drew)

    def _look_for_rare_noise(self, model: Copy, order: OrderExperiment) -> bool:
        """Returns whether the mismatch remains."""
        lab = self._lab
        self.replays.evaluate(model, MOST_WITNESSES, start=len(self.replays.values))
        mismatches = self.replays.mismatches()
        affordable = _SECONDS_FOR_REPEATS / max(lab.typical_seconds, 1e-9)
        wanted = max(_LEAST_REPEATS, min(self._repeats_needed(), affordable, _MOST_REPEATS))
        steady, watched = self.replays.values[self._suspect][0], mismatches.any(axis=0)
        while self._repeated < wanted:
            self._repeated += 1
            values = order.repeat()
            if (abs(values - steady) > self.replays.tolerance)[watched].any():
                self.replays.note(self._suspect, values)
                if evidence := order.run(PATIENT, self.replays.tolerance, self._given.run_length):
                    self.faults["order"] = evidence
                return False
        if lab.subject.vectorized:
            self._try_batch(model, min(self._repeated, 100 * _COPIES_IN_A_BATCH))
        return bool(self.replays.mismatches().any())

    def _try_other_copies(self) -> None:
        """Noise may be drawn once for each copy or process. Or a copy's first call may stick."""
        lab, point = self._lab, self._witnesses.decisions[self._suspect]
        watched, tolerance = self.replays.mismatches().any(axis=0), self.replays.tolerance

        def differ(values: list[Floats]) -> bool:
            return bool((np.ptp(values, axis=0) > tolerance)[watched].any())

        def after(first: Floats, apart: bool = False) -> Floats:
            with lab.copy(apart) as model:
                model(first)
                return model(point)

        own, other = [after(point, apart=True)], [after(self._distant, apart=True)]
        for reloads in range(1, _RELOADS_FOR_PROOF + 1):
            own.append(after(point))
            other.append(after(self._distant))
            if differ(own) or differ(other) or (reloads >= _RELOADS and not differ(own + other)):
                self.replays.note(self._suspect, *own, *other)
                return
        column = int(np.argmax(abs(own[0] - other[0]) / tolerance * watched))
        self.faults["order"] = (
            f"One point gave {lab.subject.names[column]} = {own[0][column]:.7g} in every fresh "
            f"copy of the model that began with it, and {other[0][column]:.7g} in every one that "
            "began with another point."
        )

    def _outcome(self) -> Outcome:
        lab, mismatches = self._lab, self.replays.mismatches()
        if self.faults:
            cause, evidence = next(iter(self.faults.items()))
            return Outcome(lab.calls, cause, f"{self.replays.comparison(self._suspect)}{evidence}")
        comparison = self.replays.comparison(self._suspect)
        evidence = f"{comparison}It gave the same in {self._repeated:,} more evaluations."
        enough = mismatches.any(axis=1).sum() >= _LEAST_MISMATCHES
        if enough and self._repeated >= self._repeats_needed():
            return Outcome(lab.calls, "unknown", evidence)
        doubtful = self._is_doubtful()
        deviations = self.replays.spread() * self.replays.noisy()
        if not doubtful:  # any mismatch is noise too rare to have been seen again
            deviations += (self.replays.deviations() * mismatches).max(axis=0)
        noise = {n: float(d) for n, d in zip(lab.subject.names, deviations, strict=True) if d}
        doubt = f"{evidence} Rare noise could still explain that." if doubtful else ""
        settled = self._undisturbed or not noise
        return Outcome(lab.calls, None, doubt, noise, lab.drew, settled)

    def _repeats_needed(self) -> int:
        """Were the mismatches lucky draws, this many repeats would hold about ten more."""
        share = max(self.replays.mismatches().any(axis=1).mean(), 1 / MOST_WITNESSES)
        return math.ceil(_REPEATS_FOR_EACH_LUCKY * self._witnesses.selectivity / share)


def verified(
    workers: Workers,
    source: Source,
    witnesses: Witnesses,
    given: Circumstances,
    identity: Identity,
    limit: float | None,
) -> Outcome:
    """`verify` on a worker, with all other calls held back.

    If the model crashes, exits or takes `limit` seconds in all, it begins again under guard.
    """
    try:
        return workers.call(verify, source, witnesses, given, identity, timeout=limit, alone=True)
    except SetupError:
        raise
    except RunError:
        guarded = replace(given, guarded=True)
        return workers.call(verify, source, witnesses, guarded, identity, alone=True)


def time_limit(run_timeout: float | None, given: Circumstances) -> float | None:
    return run_timeout and run_timeout * max(1, _USUAL_MOST_CALLS / given.run_length)
