"""What `check` finds, and what a small sample of designs says about a model."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.progress import duration
from moeadiag.problems.interface.records import signs
from moeadiag.search.pilot import epsilon_for
from moeadiag.workers.verification.lab import Subject, last_line
from moeadiag.workers.verification.replays import in_words

_LEAST_POINTS_TO_COMPARE = 6
_TOO_FEW_BOXES, _TOO_MANY_BOXES = 2, 1e5


class Finding(NamedTuple):
    topic: str
    level: Literal["ok", "warning", "fault"]
    """With a fault, results could not be trusted."""
    text: str
    advice: str = ""


@dataclass(frozen=True)
class Findings:
    """Iterate for each `Finding`, or print them all."""

    findings: tuple[Finding, ...]
    evaluations: int
    epsilons: list[float] | None = None
    """Those to use. None if no evaluation worked."""

    @property
    def trusted(self) -> bool:
        return all(finding.level != "fault" for finding in self)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __str__(self) -> str:
        lines = []
        for topic, level, text, advice in self:
            lines.append(f"{level.upper() if level == 'fault' else level:8}{topic:12}{text}")
            lines += [f"{'':20}{advice}"] * bool(advice)
        return "\n".join(lines)


class Sample(NamedTuple):
    subject: Subject
    decisions: Floats
    values: Floats
    """Objectives, then constraints. NaN where it failed."""
    failures: list[str]
    """For each row that failed, why."""

    @property
    def worked(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.values).all(axis=1))

    @property
    def objectives(self) -> Floats:
        return self.values[self.worked, : len(self.subject.objectives)]

    @property
    def constraints(self) -> Floats:
        return self.values[self.worked, len(self.subject.objectives) :]


def timing(seconds: Sequence[float], evaluations: int) -> Finding:
    usual, run = float(np.median(seconds)), float(np.mean(seconds)) * evaluations
    span = f"{_time(min(seconds))} to {_time(max(seconds))}"
    text = f"One evaluation takes {_time(usual)} (from {span})."
    cost = duration(run) if run >= 1 else "under a second"
    return Finding("time", "ok", text, f"Allow {cost} of one core for {evaluations:,} evaluations.")


def failures(sample: Sample, later: Sequence[str]) -> Finding:
    """`later` are the failures at points that had worked, or that lie beyond the sample."""
    count, size = len(sample.failures), len(sample.values)
    if not count and not later:
        return Finding("failures", "ok", f"None in {size} designs.")
    if count:
        first = in_words(sample.subject, sample.decisions[~sample.worked][0])
        reasons = " | ".join(list(dict.fromkeys(map(last_line, sample.failures)))[:3])
        text = f"{count} of {size} designs failed, the first at {first}: {reasons}"
    else:
        text = f"{len(later)} of the later evaluations failed: {last_line(later[0])}"
    if count == size:
        return Finding("failures", "fault", text, "Mend the model: it never worked.")
    advice = (
        "A failed evaluation is spent, and enters no front. Narrow the bounds, or return a "
        "violated constraint. If the model can hang, set run_timeout, or a program's timeout."
    )
    return Finding("failures", "warning", text, advice)


def feasibility(sample: Sample) -> Finding:
    if not sample.subject.constraints:
        return Finding("feasible", "ok", "There are no constraints.")
    holds = sample.constraints <= 0
    feasible, size = int(holds.all(axis=1).sum()), len(holds)
    text = f"{feasible} of {size} designs ({feasible / size:.0%}) are feasible."
    if feasible:
        return Finding("feasible", "ok", text)
    hardest = int(holds.sum(axis=0).argmin())
    text += f" {sample.subject.constraints[hardest]} held in {holds[:, hardest].sum()}."
    advice = (
        "A constraint holds when it is at most 0: check its sign. If that is right, return the "
        "size of each violation, which leads a search to feasible designs."
    )
    return Finding("feasible", "warning", text, advice)


def objectives(sample: Sample) -> Iterator[Finding]:
    names = [objective.name for objective in sample.subject.objectives]
    minimised = sample.objectives * signs(sample.subject.objectives)
    if len(minimised) < _LEAST_POINTS_TO_COMPARE:
        text = "Too few designs worked to compare the objectives."
        yield Finding("objectives", "warning", text, "Mend the failures, and check again.")
        return
    found, constant = [], _spans(minimised) == 0
    for j in np.flatnonzero(constant):
        text = f"{names[j]} is constant: {sample.objectives[0, j]:.7g} in every design."
        found.append((text, "Check that the decisions reach it. If no design moves it, drop it."))
    for i, j in itertools.combinations(np.flatnonzero(~constant), 2):
        if _same_order(minimised[:, i], minimised[:, j]):
            text = f"{names[i]} and {names[j]} repeat each other: they rank the designs alike."
            found.append((text, "Check their senses. If they never conflict, drop one."))
    if len(names) < 2:
        found.append(("There is one objective.", "Add another: these algorithms trade them off."))
    for text, advice in found:
        yield Finding("objectives", "warning", text, advice)
    if not found:
        yield Finding("objectives", "ok", "Each varies, and none repeats another.")


def noise(sample: Sample, deviations: dict[str, float], epsilons: Sequence[float]) -> Finding:
    if not deviations:
        return Finding("noise", "ok", "None: the same decisions gave the same results.")
    names = [objective.name for objective in sample.subject.objectives]
    ratios = {n: deviations[n] / e for n, e in zip(names, epsilons, strict=True) if n in deviations}
    sizes = ", ".join(
        f"{name} {size:.2g}" + (f" ({ratios[name]:.2g} epsilons)" if name in ratios else "")
        for name, size in deviations.items()
    )
    advice = (
        "A search keeps lucky results, so run `moeadiag reevaluate` after a race or a run, and "
        "evaluate again the designs that you choose from a solve."
    )
    if (worst := max(ratios.values(), default=0)) > 1:
        advice += f" Raise the epsilons, or average {np.ceil(worst**2):,.0f} samples in the model."
    return Finding("noise", "warning", f"It is noisy. Standard deviations: {sizes}.", advice)


def suggested_epsilons(sample: Sample) -> list[float]:
    """As a pilot run divides a front, but from the sample's range without its two ends."""
    values = np.sort(sample.objectives, axis=0)
    inner = _spans(values[1:-1] if len(values) > _LEAST_POINTS_TO_COMPARE else values)
    spans = [
        a or b or c or 1.0 for a, b, c in zip(inner, _spans(values), abs(values[0]), strict=True)
    ]
    return [epsilon_for(span, len(spans)) for span in spans]


def epsilons(sample: Sample, deviations: dict[str, float]) -> tuple[Finding, list[float]]:
    """Given epsilons are kept unless they are below the noise, or far from the sample's range."""
    chosen, remarks = [], []
    described = sample.subject.objectives
    spans = _spans(sample.objectives)
    for objective, suggested, span in zip(
        described, suggested_epsilons(sample), spans, strict=True
    ):
        name, epsilon = objective.name, objective.epsilon
        if epsilon and span and not _TOO_FEW_BOXES <= span / epsilon <= _TOO_MANY_BOXES:
            boxes = f"{span / epsilon:.2g} epsilons"
            remarks.append(f"{name} spans {boxes} in these designs, though a front may differ.")
            epsilon = None
        floor = float(f"{deviations.get(name, 0):.1g}")
        if epsilon and epsilon < floor:
            remarks.append(f"That of {name} is below its noise.")
        chosen.append(max(epsilon or suggested, floor))
    if any(objective.epsilon is None for objective in described):
        remarks.insert(0, "They are not given, so a pilot run would have to derive them.")
    if not remarks:
        return Finding("epsilons", "ok", f"{chosen} suit the sample. Keep them."), chosen
    advice = f"Use epsilons = {chosen}, or else the smallest differences that matter to you."
    return Finding("epsilons", "warning", " ".join(remarks), advice), chosen


def _spans(values: Floats) -> Floats:
    """0 where the range is only rounding."""
    spans = np.ptp(values, axis=0)
    return np.where(spans > 1e-12 * abs(values).max(axis=0), spans, 0.0)


def _same_order(first: Floats, second: Floats) -> bool:
    return bool((np.sign(first - first[:, None]) == np.sign(second - second[:, None])).all())


def _time(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:,.1f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"
