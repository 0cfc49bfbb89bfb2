"""The settings that a race may give one algorithm on one problem."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.parameters import Parameter, Settings, Value
from moeadiag.algorithms.registry import ALGORITHMS
from moeadiag.core.errors import InputError
from moeadiag.search.checks import check_budget
from moeadiag.search.seeding import generator_for
from moeadiag.store.manifest import AlgorithmRecord
from moeadiag.study import AlgorithmEntry
from moeadiag.sweeps.racing.starts import STARTS, from_start, influence
from moeadiag.sweeps.racing.variation import on_log_scale, varied, within

_STAND_IN = "nsga2"
"""Whose starts an unknown algorithm borrows, for the parameters that they share."""
_BORROWED, _SPREAD, _SPREAD_EVERY = 2, 4, 4


@dataclass(frozen=True)
class Tuner:
    kind: type[Algorithm]
    space: SearchSpace
    record: AlgorithmRecord
    entry: AlgorithmEntry

    @property
    def defaults(self) -> Settings:
        return self.record.samples[0]

    @cached_property
    def free(self) -> list[Parameter]:
        """What a sweep would vary."""
        return [parameter for parameter in self.record.parameters if parameter.swept]

    @cached_property
    def starts(self) -> list[tuple[int, Settings]]:
        """Settings to try first, each with its place in the queue that all algorithms share."""
        found: list[tuple[int, Settings]] = []
        for place, values in sorted(self._starts(), key=lambda start: start[0]):
            settings = self._allowed({**self.defaults, **values})
            if settings and settings != self.defaults and all(settings != s for _, s in found):
                found.append((place, settings))
        return found

    def near(self, settings: Settings, rng: np.random.Generator) -> Settings | None:
        """None if nothing can vary, or if the algorithm refuses what was drawn."""
        if not self.free:
            return None
        return self._allowed(varied(settings, self.free, list(map(influence, self.free)), rng))

    def _starts(self) -> Iterator[tuple[int, Settings]]:
        use = self.record.use
        family = use.rpartition(":")[2] if use in ALGORITHMS else None
        learnt = [(place, start) for place, (name, start) in enumerate(STARTS) if name == family]
        settable = self.record.parameters if family == use else self.free
        settable = [p for p in settable if p.swept or not self._study_sets(p)]
        if not learnt:
            learnt = [(n, start) for n, (name, start) in enumerate(STARTS) if name == _STAND_IN]
            learnt = learnt[:_BORROWED]
            yield from self._spread()
        for place, start in learnt:
            yield place, from_start(start, settable, self.kind.parameters(self.space))

    def _spread(self) -> Iterator[tuple[int, Settings]]:
        """A small Latin hypercube, since nothing is known of this algorithm."""
        if not self.free:
            return
        design = qmc.LatinHypercube(len(self.free), rng=generator_for("spread")).random(_SPREAD)
        for number, row in enumerate(design.tolist()):
            values = {
                p.name: p.at(u) if p.choices is not None else on_log_scale(p, u)
                for p, u in zip(self.free, row, strict=True)
            }
            yield number * _SPREAD_EVERY, values

    def _study_sets(self, parameter: Parameter) -> bool:
        return parameter.name in self.entry.parameters or bool(self.entry.parameter_file)

    def _allowed(self, settings: dict[str, Value]) -> Settings | None:
        """A default may lie outside the study's own range, but no other sample may."""
        own = {p.name: within(p, settings[p.name]) for p in self.free if self._study_sets(p)}
        try:
            check_budget(self.kind, self.space, settings | own)
        except InputError:
            return None
        return settings | own
