"""What a worker does for `reevaluate`: many evaluations of each point, and a statistic of them."""

import contextlib
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.records import signs
from moeadiag.search.evaluator import answer
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.workers.source import Source
from moeadiag.workers.task import private_model

_NAMED = {"mean": None, "median": 50.0, "worst": 100.0}
_FAILURES_LEFT_OUT = 0.1


@dataclass(frozen=True)
class Statistic:
    percent: float | None = None
    """The share of evaluations that are at least as good. None for the mean."""

    @staticmethod
    def parse(text: object) -> "Statistic":
        name = text.strip().lower() if isinstance(text, str) else ""
        if name in _NAMED:
            return Statistic(_NAMED[name])
        match = re.fullmatch(r"p(\d{1,3}(?:\.\d+)?)", name, re.ASCII)
        if not match or not 0 < float(match[1]) <= 100:
            raise InputError(
                "statistic must be mean, median, worst, or a percentile above 0 and up to 100 "
                f"such as p90, not {text!r}."
            )
        return Statistic(float(match[1]))

    def in_words(self, repeats: int) -> str:
        sample = f"{repeats:,} fresh evaluations"
        for name, percent in _NAMED.items():
            if percent == self.percent:
                return f"the {name} of {sample}"
        return f"the values that {self.percent:g}% of {sample} meet or beat"

    def of(self, minimised: Floats) -> Floats:
        """For each column. A failed row is the worst case, and a mean leaves out a few."""
        worked = np.asarray(np.isfinite(minimised).all(axis=1))
        if self.percent is not None:
            ranked = np.where(worked[:, None], minimised, np.inf)
            return np.asarray(np.percentile(ranked, self.percent, axis=0, method="inverted_cdf"))
        if (~worked).mean() > _FAILURES_LEFT_OUT:
            return np.full(minimised.shape[1], np.inf)
        return np.asarray(minimised[worked].mean(axis=0))


@dataclass(frozen=True)
class Resampling:
    source: Source
    identity: tuple[int | str, ...]
    repeats: int
    statistic: Statistic
    larger: bool
    """Whether to use the problem's own larger sample."""


class Resampled(NamedTuple):
    objectives: Floats
    """NaN where a point fails, or the statistic of a constraint is above 0."""
    failures: int


def resample(job: Resampling, decisions: Floats) -> Resampled:
    values, directions = _evaluated(job, decisions, job.repeats)
    first = values[:, :1]
    if job.repeats > 1 and ((values == first) | (np.isnan(values) & np.isnan(first))).all():
        # A model that draws its noise as it loads must be loaded for each repeat.
        again = _evaluated(job, decisions, 1, "load", 0)[0]
        if not np.allclose(again, first, rtol=1e-6, atol=0, equal_nan=True):
            loads = [_evaluated(job, decisions, 1, "load", n)[0] for n in range(1, job.repeats)]
            values = np.concatenate([again, *loads], axis=1)
    count = len(directions)
    factors = np.r_[directions, np.ones(values.shape[2] - count)]
    found = np.reshape([job.statistic.of(each * factors) for each in values], (-1, len(factors)))
    sound = np.isfinite(found).all(axis=1) & (found[:, count:] <= 0).all(axis=1)
    objectives = np.where(sound[:, None], found[:, :count] * directions, np.nan)
    return Resampled(objectives, int((~np.isfinite(values).all(axis=2)).sum()))


def _evaluated(
    job: Resampling, decisions: Floats, repeats: int, *load: int | str
) -> tuple[Floats, Floats]:
    """Objectives and constraints as (point, repeat, value), and the objectives' signs."""
    with private_model(job.source) as original:
        problem = (job.larger and original.reevaluation()) or original
        width = len(problem.objectives) + len(problem.constraints)
        values = np.empty((len(decisions), repeats, width))
        with contextlib.closing(problem):
            for row, x in enumerate(decisions):
                own = (*job.identity, "reevaluation", x.tobytes().hex(), *load)
                with global_streams(*own):
                    copies = np.tile(x, (repeats, 1))
                    values[row] = np.hstack(answer(problem, copies, generator_for(*own))[:2])
    return values, signs(problem.objectives)
