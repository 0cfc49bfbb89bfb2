"""The audit behind `check`: a small sample of designs, then a thorough verification of it."""

import contextlib
import time
from collections.abc import Callable, Iterator

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.progress import duration
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Variable
from moeadiag.workers.source import Source
from moeadiag.workers.verification import findings
from moeadiag.workers.verification.findings import Finding, Findings, Sample
from moeadiag.workers.verification.lab import HUNG, LONGEST_PATIENCE, Copy, Lab, Subject
from moeadiag.workers.verification.outcome import REMEDIES, Outcome, Witnesses
from moeadiag.workers.verification.procedure import Circumstances, Verification

_DESIGNS, _REPLAYED, _USUAL_CALLS = 16, 6, 70
_FIRST_LIMIT, _LIMIT_GROWTH = 15.0, 2
_SECONDS_BETWEEN_LINES = 5.0


def audit(
    problem: Problem,
    source: Source,
    evaluations: int,
    timeout: float | None,
    tell: Callable[[str], None],
) -> Findings:
    """`evaluations` is the length of the runs to come. The model never runs in this process."""
    with contextlib.closing(Lab(source, ("check",), Subject.of(problem))) as lab:
        lab.on_call = _Reporter(lab, tell)
        tell(f"Evaluating {_DESIGNS} designs; about {_USUAL_CALLS} evaluations in all.")
        lab.keeps_failures = True
        sample = _sample(lab, _latin_hypercube(problem, lab.rng), timeout, tell)
        lab.keeps_failures = False
        if not sample.worked.any():
            return Findings((findings.failures(sample, ()),), lab.calls)
        # The first call may have compiled the model.
        timing, failed = (
            findings.timing(lab.seconds[1:] or lab.seconds, evaluations),
            len(lab.failures),
        )
        tell("Evaluating some again: in other orders, and on two workers at once.")
        scale = findings.suggested_epsilons(sample)
        epsilons = [o.epsilon or e for o, e in zip(problem.objectives, scale, strict=True)]
        # Last first, so that each follows another point than it did.
        points = (each[sample.worked][::-1] for each in (sample.decisions, sample.values))
        witnesses = Witnesses(next(points), next(points), np.array(epsilons))
        verification = Verification(
            lab, witnesses, Circumstances(_REPLAYED, evaluations, thorough=True)
        )
        outcome = verification.run()
    advice, chosen = findings.epsilons(sample, outcome.noise)
    found = (
        timing,
        *([] if outcome.cause else [findings.noise(sample, outcome.noise, epsilons)]),
        *_trust(lab, verification, outcome),
        findings.failures(sample, [] if outcome.cause else lab.failures[failed:]),
        findings.feasibility(sample),
        *findings.objectives(sample),
        advice,
    )
    return Findings(found, lab.calls, chosen)


def _latin_hypercube(problem: Problem, rng: np.random.Generator) -> Floats:
    strata = rng.permuted(np.tile(np.arange(_DESIGNS), (len(problem.variables), 1)), axis=1).T
    shares = (strata + rng.random(strata.shape)) / _DESIGNS
    return problem.decision_rows(np.transpose(list(map(_at, problem.variables, shares.T))))


def _at(variable: Variable, shares: Floats) -> Floats:
    """Every choice, and every whole number, is as likely as the next."""
    if variable.choices:
        return np.take(variable.levels, (shares * len(variable.choices)).astype(int))
    values = variable.lower + shares * (variable.upper - variable.lower + variable.integer)
    return np.floor(values) if variable.integer else values


def _sample(
    lab: Lab, designs: Floats, timeout: float | None, tell: Callable[[str], None]
) -> Sample:
    values, reasons = np.full((len(designs), len(lab.subject.names)), np.nan), {}

    def attempt(model: Copy, row: int) -> bool:
        """Returns whether it hung."""
        values[row] = model(designs[row])
        reasons[row] = lab.failures[-1] if np.isnan(values[row]).any() else ""
        return reasons[row].startswith(HUNG)

    # Until an evaluation has ended, slow cannot be told from hung. So the limit grows.
    limit, cut_short = _FIRST_LIMIT, {}
    with lab.copy() as model:
        for row in range(len(designs)):
            lab.limit = timeout or (None if lab.seconds else limit)
            if attempt(model, row) and not (timeout or lab.seconds):
                cut_short[row], limit = limit, limit * _LIMIT_GROWTH
                if cut_short[row] >= LONGEST_PATIENCE:
                    break
                tell(f"No answer in {cut_short[row]:g} s. The next design gets {limit:g} s.")
        lab.limit = timeout
        for row, allowed in cut_short.items():
            if lab.seconds and allowed < lab.patience:
                attempt(model, row)
    tried = len(reasons)
    return Sample(
        lab.subject, designs[:tried], values[:tried], list(filter(None, reasons.values()))
    )


def _trust(lab: Lab, verification: Verification, outcome: Outcome) -> Iterator[Finding]:
    faults = verification.faults
    if outcome.evidence and not faults:
        found = Finding("repeats", "fault", outcome.evidence, REMEDIES["unknown"])
        if outcome.cause or not any(verification.replays.values):
            yield found
            return
        yield found._replace(level="warning")
    if "order" in faults:
        text = f"Results depend on the order of the calls. {faults['order']}"
        yield Finding("order", "fault", text, REMEDIES["order"])
    else:
        yield Finding("order", "ok", "Results did not depend on earlier calls.")
    if "clash" in faults:
        yield Finding("workers", "fault", faults["clash"], REMEDIES["clash"])
    elif lab.shared_files:
        text = f"Two workers both wrote {lab.shared_files[0]}, though no result changed."
        advice = "If the model reads that file back, use a relative path: each worker has a folder."
        yield Finding("workers", "warning", text, advice)
    else:
        yield Finding("workers", "ok", "Two at once did not disturb each other.")


class _Reporter:
    """Lines and not a bar, since a suspect model gets more evaluations than a sound one."""

    def __init__(self, lab: Lab, tell: Callable[[str], None]) -> None:
        self._lab, self._tell = lab, tell
        self._began = self._last_line = time.monotonic()

    def __call__(self) -> None:
        now, calls = time.monotonic(), self._lab.calls
        if self._lab.seconds and (now - self._last_line >= _SECONDS_BETWEEN_LINES or calls == 1):
            left = (_USUAL_CALLS - calls) * self._lab.typical_seconds
            ahead = (
                f"about {duration(left)} left" if left >= 0 else "following up a sign of a fault"
            )
            self._tell(f"Evaluations: {calls}; {duration(now - self._began)} spent, {ahead}")
            self._last_line = now
