"""pygmo's algorithms. They call the model themselves, so each step is one `evolve`."""

import importlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.adapters.common import FreeVariables, library_seed, population_from
from moeadiag.algorithms.base import Algorithm, Evaluate, SearchSpace
from moeadiag.algorithms.moead import share_of
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import FAILED_OBJECTIVE, Points
from moeadiag.core.arrays import Floats
from moeadiag.core.optional import missing

_ABOVE_ZERO = 1e-9


class _Bridge:
    """The problem that pygmo sees. It hands each point to the runner."""

    def __init__(self, variables: FreeVariables, n_objectives: int) -> None:
        self.evaluate: Evaluate | None = None
        self._variables, self._n_objectives = variables, n_objectives

    def __deepcopy__(self, memo: object) -> Self:
        """pygmo copies its problem at every turn, and each copy must reach the one runner."""
        return self

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return self._variables.lower, self._variables.upper

    def get_nobj(self) -> int:
        return self._n_objectives

    def fitness(self, x: Floats) -> Floats:
        return self.batch_fitness(x)

    def batch_fitness(self, flat: Floats) -> Floats:
        assert self.evaluate is not None
        shown = flat.reshape(-1, len(self._variables.lower))
        return self.evaluate(self._variables.restored(shown)).objectives.ravel()


class _Pygmo(Algorithm):
    """Always a generation at a time: one call for five generations differs from five calls."""

    title: ClassVar[str]

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self._pygmo = pygmo = importlib.import_module("pygmo")
        self.size = self.first_population(space, settings)
        self._variables = FreeVariables(space)
        self._bridge = _Bridge(self._variables, space.n_objectives)
        self._batches = pygmo.bfe(pygmo.member_bfe())
        built = self._build(library_seed(rng))
        if hasattr(built, "set_bfe"):
            built.set_bfe(self._batches)
        self._library = pygmo.algorithm(built)
        self._population: Any = None

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        if space.n_constraints:
            return f"pygmo's {cls.title} cannot handle constraints."
        return missing("pygmo") or FreeVariables.declines(space)

    def advance(self, evaluate: Evaluate) -> None:
        self._bridge.evaluate = evaluate
        try:
            if self._population is None:
                self._population = self._pygmo.population(
                    self._bridge, size=self.size, b=self._batches, seed=library_seed(self.rng)
                )
            else:
                self._population = self._library.evolve(self._population)
        finally:
            # A cycle through compiled objects would never be collected.
            self._bridge.evaluate = None

    def result(self) -> Points:
        if self._population is None:
            return self.space.blank_points()
        objectives = self._population.get_f()
        failed = (objectives == FAILED_OBJECTIVE).all(axis=1)
        return Points(
            self._variables.restored(self._population.get_x()),
            objectives,
            np.empty((len(objectives), 0)),
            np.where(failed, np.inf, 0.0),
        )

    def _build(self, seed: int) -> Any:
        raise NotImplementedError


class Nsga2(_Pygmo):
    title = "NSGA-II"

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        pm_rate, pm_index = vocabulary.mutation(space)
        return (
            population_from(5),
            vocabulary.SBX_RATE,
            _narrowed(vocabulary.SBX_INDEX, 1, 100),
            pm_rate,
            _narrowed(pm_index, 1, 100),
        )

    def _build(self, seed: int) -> Any:
        settings = self.settings
        return self._pygmo.nsga2(
            gen=1,
            # pygmo refuses a rate of exactly 1. The number just below it crosses every pair too.
            cr=min(float(settings["sbx_rate"]), math.nextafter(1, 0)),
            eta_c=settings["sbx_index"],
            m=settings["pm_rate"],
            eta_m=settings["pm_index"],
            seed=seed,
        )


class Moead(_Pygmo):
    title = "MOEA/D"

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        crossover_rate, step_size = vocabulary.DE
        # Its mutation rate is always 1/D, so `pm_rate` is not offered.
        return (
            population_from(3),
            vocabulary.NEIGHBORHOOD_SIZE,
            vocabulary.DELTA,
            vocabulary.ETA,
            crossover_rate,
            _narrowed(step_size, 0, 1),
            vocabulary.PM_INDEX,
        )

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        return max(int(settings["population_size"]), space.n_objectives)

    def _build(self, seed: int) -> Any:
        settings = self.settings
        return self._pygmo.moead(
            gen=1,
            weight_generation="low discrepancy",  # a grid exists only at certain sizes
            neighbours=min(share_of(self.size, settings["neighborhood_size"]), self.size - 1),
            CR=settings["de_crossover_rate"],
            F=settings["de_step_size"],
            eta_m=settings["pm_index"],
            realb=settings["delta"],
            limit=share_of(self.size, settings["eta"]),
            seed=seed,
        )


class Nspso(_Pygmo):
    title = "NSPSO"

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        # The defaults are those of pagmo's C++ class. pygmo's keywords have far weaker ones.
        pull, share = (_ABOVE_ZERO, 10), (_ABOVE_ZERO, 1)
        return (
            population_from(3),
            vocabulary.probability("inertia", 0.6, "share of its velocity that a particle keeps"),
            Parameter("own_pull", 2.0, (0.01, 2.5), limits=pull, meaning="towards its own best"),
            Parameter("leader_pull", 2.0, (0.01, 2.5), limits=pull, meaning="towards its leader"),
            Parameter("constriction", 1.0, (0.1, 1), limits=pull, meaning="factor on each move"),
            Parameter(
                "velocity_limit", 0.5, (0.05, 1), limits=share, meaning="as a share of the bounds"
            ),
            Parameter(
                "leader_percent",
                60,
                (1, 100),
                integer=True,
                limits=(1, 100),
                meaning="share of the best front that leaders come from",
            ),
        )

    def _build(self, seed: int) -> Any:
        settings = self.settings
        return self._pygmo.nspso(
            gen=1,
            omega=settings["inertia"],
            c1=settings["own_pull"],
            c2=settings["leader_pull"],
            chi=settings["constriction"],
            v_coeff=settings["velocity_limit"],
            leader_selection_range=settings["leader_percent"],
            memory=True,  # or every step would draw new velocities
            seed=seed,
        )


def _narrowed(parameter: Parameter, low: float, high: float) -> Parameter:
    """For a library that takes no more than the usual range."""
    return replace(parameter, range=(low, high), limits=(low, high))
