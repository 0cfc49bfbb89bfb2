"""Platypus's algorithms. They call the model themselves, and draw from the global `random`."""

import importlib
import random
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.adapters.common import FreeVariables, library_seed, population_from
from moeadiag.algorithms.base import Algorithm, Evaluate, SearchSpace
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import FAILED_OBJECTIVE, Points
from moeadiag.core.arrays import Floats
from moeadiag.core.optional import missing

_BEYOND_THE_WORST = 1.1
"""Where IBEA is shown a failed evaluation, on objectives scaled from 0 to 1."""


class _Origin:
    """The evaluated point behind a solution. Platypus deep-copies every parent."""

    def __init__(self, batch: Points, row: int) -> None:
        self.point = batch.take(np.array([row]))

    def __deepcopy__(self, memo: object) -> Self:
        return self


class _Platypus(Algorithm):
    """A subclass builds the algorithm. It sees the violation as one constraint."""

    takes_other_decisions = True

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self._platypus = platypus = importlib.import_module("platypus")
        self.size = self.first_population(space, settings)
        self._variables = FreeVariables(space)
        outline = platypus.Problem(len(self._variables.lower), space.n_objectives, 1)
        outline.types[:] = list(map(platypus.Real, self._variables.lower, self._variables.upper))
        self._library = self._build(outline)
        self._library.evaluate_all = self._evaluate_all
        self._evaluate: Evaluate | None = None
        self._resting_stream = random.Random(library_seed(rng)).getstate()

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        # Platypus's SBX always swaps, so `sbx_swap` is not offered.
        crossover = vocabulary.SBX_RATE, vocabulary.SBX_INDEX
        return (vocabulary.POPULATION_SIZE, *crossover, *vocabulary.mutation(space))

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        absent = missing("platypus", "AdaptiveTimeContinuationExtension")
        return absent or FreeVariables.declines(space)

    def advance(self, evaluate: Evaluate) -> None:
        self._evaluate = evaluate
        self._swap_streams()
        try:
            self._step()
        finally:
            self._swap_streams()

    def result(self) -> Points:
        return self.space.blank_points().join(*(each.origin.point for each in self._library.result))

    def _build(self, outline: Any) -> Any:
        raise NotImplementedError

    def _step(self) -> None:
        self._library.step()

    def _swap_streams(self) -> None:
        """The library and the model each have a `random` of their own."""
        active = random.getstate()
        random.setstate(self._resting_stream)
        self._resting_stream = active

    def _evaluate_all(self, solutions: Sequence[Any]) -> None:
        """Unchanged children too: Platypus counts them, and a run without variation must end."""
        assert self._evaluate is not None
        if not solutions:
            return
        x = self._variables.restored(np.array([each.variables[:] for each in solutions]))
        self._swap_streams()
        try:
            points = self._evaluate(x)
        finally:
            self._swap_streams()
        told = self._variables.shown(points.decisions).tolist()  # perhaps known designs
        for row, solution in enumerate(solutions):
            solution.variables[:] = told[row]
            violation = min(float(points.violation[row]), FAILED_OBJECTIVE)
            solution.objectives[:] = points.objectives[row].tolist()
            solution.constraints[0] = solution.constraint_violation = violation
            solution.feasible, solution.evaluated = violation == 0, True
            solution.origin = _Origin(points, row)
        self._library.nfe += len(solutions)

    def _mutation(self) -> Any:
        # Platypus divides a rate that is an int by the number of variables.
        return self._platypus.PM(float(self.settings["pm_rate"]), self.settings["pm_index"])

    def _variation(self) -> Any:
        crossover = self._platypus.SBX(self.settings["sbx_rate"], self.settings["sbx_index"])
        return self._platypus.GAOperator(crossover, self._mutation())


class _WithArchive(_Platypus):
    uses_epsilons = True

    def diagnostics(self) -> Mapping[str, float]:
        members = getattr(self._library, "population", ())
        return {"population_size": len(members), "archive_size": len(self._library.archive)}


class EpsNsga2(_WithArchive):
    def _build(self, outline: Any) -> Any:
        # `step` runs no extension, and `run` would start its count again at each call.
        self._restarts = self._platypus.AdaptiveTimeContinuationExtension()
        epsilons = self.space.epsilons.tolist()
        return self._platypus.EpsNSGAII(outline, epsilons, self.size, variator=self._variation())

    def _step(self) -> None:
        super()._step()
        self._restarts.post_step(self._library)


class EpsMoea(_WithArchive):
    def _build(self, outline: Any) -> Any:
        epsilons = self.space.epsilons.tolist()
        return self._platypus.EpsMOEA(outline, epsilons, self.size, variator=self._variation())


class Gde3(_Platypus):
    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (population_from(4), *vocabulary.DE)

    def _build(self, outline: Any) -> Any:
        settings = self.settings
        variator = self._platypus.DifferentialEvolution(
            settings["de_crossover_rate"], settings["de_step_size"]
        )
        return self._platypus.GDE3(outline, self.size, variator=variator)


class Smpso(_Platypus):
    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        leaders = Parameter(
            "leaders",
            100,
            (10, 250),
            integer=True,
            limits=(1, vocabulary.MAX_POPULATION),
            meaning="most points in the archive that the swarm follows",
        )
        return (vocabulary.POPULATION_SIZE, leaders, *vocabulary.mutation(space))

    def diagnostics(self) -> Mapping[str, float]:
        return {"population_size": self.size, "archive_size": len(self._library.result)}

    def _build(self, outline: Any) -> Any:
        leaders = self.settings["leaders"]
        return self._platypus.SMPSO(outline, self.size, leaders, mutate=self._mutation())


class Ibea(_Platypus):
    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        kappa = Parameter(
            "kappa", 0.05, (0.01, 0.2), limits=(0.002, 10), meaning="lower sharpens the fitness"
        )
        return (*super().parameters(space), kappa)

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        refusal = "Platypus's IBEA cannot handle constraints." if space.n_constraints else None
        return super().declines(space) or refusal

    def _build(self, outline: Any) -> Any:
        fitness = self._platypus.HypervolumeFitnessEvaluator(self.settings["kappa"])
        assign = fitness.evaluate

        def assign_to_any(solutions: Iterable[Any]) -> None:
            points = self.space.blank_points().join(*(each.origin.point for each in solutions))
            for solution, row in zip(solutions, _comparable(points).tolist(), strict=True):
                solution.objectives[:], solution.constraint_violation = row, 0.0
            assign(solutions)

        fitness.evaluate = assign_to_any
        return self._platypus.IBEA(
            outline, self.size, fitness_evaluator=fitness, variator=self._variation()
        )


def _comparable(points: Points) -> Floats:
    """Objectives from 0 to 1, as IBEA scales them. It stops at a failure or a constant objective.

    A constant one is replaced by a copy of another, which leaves dominance as it was.
    """
    worked = np.isfinite(points.violation)
    scaled = np.full(points.objectives.shape, _BEYOND_THE_WORST)
    if worked.any():
        values = points.objectives[worked]
        extent = np.ptp(values, axis=0)
        scaled[worked] = (values - values.min(axis=0)) / np.where(extent > 0, extent, 1)
    varies = np.ptp(scaled, axis=0) > 0
    stand_in = scaled[:, varies.argmax()] if varies.any() else np.arange(points.size, dtype=float)
    return np.where(varies, scaled, stand_in[:, None])
