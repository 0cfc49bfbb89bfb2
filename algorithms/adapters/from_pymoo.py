"""pymoo's algorithms, through its own ask and tell."""

import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.adapters.common import library_seed, quietly
from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.directions import direction_count, direction_parameters, directions
from moeadiag.algorithms.moead import share_of
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import FAILED_OBJECTIVE, Points
from moeadiag.algorithms.weights import spread_weights
from moeadiag.core.arrays import Floats

SMSEMOA_MOST_OBJECTIVES = 4


class _Pymoo(Algorithm):
    """A subclass builds the pymoo algorithm."""

    sees_violation: ClassVar[bool] = True
    """pymoo gets the violation as one constraint, so that it ranks failed evaluations last."""

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self.size = self.first_population(space, settings)
        self._asked: Any = None
        with quietly():
            from pymoo.core.problem import Problem

            seed = library_seed(rng)
            outline = Problem(
                n_var=space.n_variables,
                n_obj=space.n_objectives,
                n_ieq_constr=int(self.sees_violation),
                xl=space.lower,
                xu=space.upper,
            )
            # The runner ends the run. Only RVEA reads this, and it counts the first population.
            generations = math.ceil(space.budget / self.size)
            self._library = self._build().setup(
                outline, seed=seed, termination=("n_gen", generations)
            )

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (*cls._own_parameters(space), *vocabulary.SBX, *vocabulary.mutation(space))

    def ask(self) -> Floats:
        with quietly():
            self._asked = self._library.ask()
        decisions: Floats = np.array([each.X for each in self._members()])
        return np.minimum(decisions, self.space.upper)  # its first sample can round upwards

    def tell(self, points: Points) -> None:
        seen = np.minimum(points.violation, FAILED_OBJECTIVE)[:, None]
        for row, member in enumerate(self._members()):
            member.X = _adopted(member.X, points.decisions[row], self.space.upper)
            member.F = points.objectives[row].copy()
            if self.sees_violation:
                member.G = member.CV = seen[row]
            member.set("point", points.take(slice(row, row + 1)))
        with quietly():
            self._library.tell(infills=self._asked)

    def result(self) -> Points:
        members = () if self._library.pop is None else self._library.pop
        return self.space.blank_points().join(*(each.get("point") for each in members))

    @classmethod
    def _own_parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (vocabulary.POPULATION_SIZE,)

    def _build(self) -> Any:
        raise NotImplementedError

    def _members(self) -> Any:
        """MOEA/D asks for one bare individual, and the others for an array of them."""
        return self._asked if isinstance(self._asked, np.ndarray) else [self._asked]

    def _operators(self) -> dict[str, Any]:
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM

        settings = self.settings
        coin = 0.5 if settings["sbx_swap"] else 0.0
        return {
            "crossover": SBX(prob=settings["sbx_rate"], eta=settings["sbx_index"], prob_bin=coin),
            # `prob` is the chance for a whole individual; ours is for each variable.
            "mutation": PM(prob=1.0, prob_var=settings["pm_rate"], eta=settings["pm_index"]),
        }

    def _generational(self) -> dict[str, Any]:
        # Eliminating duplicates ends the run when the operators make nothing new.
        return {"pop_size": self.size, "eliminate_duplicates": False, **self._operators()}


class _AlongDirections(_Pymoo):
    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        by_directions = direction_count(space, settings)
        return int(settings["population_size"]) or by_directions

    @classmethod
    def _own_parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (*direction_parameters(space), vocabulary.OPTIONAL_POPULATION_SIZE)


class Nsga2(_Pymoo):
    def _build(self) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(**self._generational())


class Nsga3(_AlongDirections):
    def _build(self) -> Any:
        from pymoo.algorithms.moo.nsga3 import NSGA3, ReferenceDirectionSurvival
        from pymoo.operators.selection.tournament import TournamentSelection

        # Given the directions itself, NSGA3 prints a notice whenever they outnumber the members.
        return NSGA3(
            ref_dirs=None,
            survival=ReferenceDirectionSurvival(directions(self.space, self.settings)),
            selection=TournamentSelection(func_comp=_least_violation_or_coin),
            **self._generational(),
        )


class Rvea(_AlongDirections):
    budget_dependent = True

    @classmethod
    def _own_parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (*super()._own_parameters(space), vocabulary.ALPHA)

    def _build(self) -> Any:
        from pymoo.algorithms.moo.rvea import RVEA

        vectors = directions(self.space, self.settings)
        return RVEA(vectors, alpha=self.settings["alpha"], **self._generational())


class SmsEmoa(_Pymoo):
    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        if space.n_objectives > SMSEMOA_MOST_OBJECTIVES:
            return (
                "pymoo's SMS-EMOA computes exact hypervolume contributions for every point that "
                f"it drops, which is too slow above {SMSEMOA_MOST_OBJECTIVES} objectives."
            )
        return None

    def _build(self) -> Any:
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(**self._generational())


class AgeMoea2(_Pymoo):
    def _build(self) -> Any:
        from pymoo.algorithms.moo.age2 import AGEMOEA2

        built = AGEMOEA2(**self._generational())
        survival = built.survival
        survival.survival_score = functools.partial(_score_or_tie, survival.survival_score)
        return built


class Moead(_Pymoo):
    sees_violation = False

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        return "pymoo's MOEA/D cannot handle constraints." if space.n_constraints else None

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        return max(int(settings["population_size"]), space.n_objectives)

    @classmethod
    def _own_parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        decomposition = Parameter(
            "decomposition",
            "tchebycheff" if space.n_objectives <= 2 else "pbi",
            words=("tchebycheff", "pbi"),
            meaning="how a weight vector scores a point; pymoo takes pbi above two objectives",
        )
        return (
            vocabulary.POPULATION_SIZE,
            vocabulary.NEIGHBORHOOD_SIZE,
            vocabulary.DELTA,
            decomposition,
        )

    def _build(self) -> Any:
        from pymoo.algorithms.moo.moead import MOEAD
        from pymoo.decomposition.pbi import PBI
        from pymoo.decomposition.tchebicheff import Tchebicheff

        # Our weights exist for any population size, which a lattice does not.
        return MOEAD(
            spread_weights(self.rng, self.size, self.space.n_objectives),
            n_neighbors=share_of(self.size, self.settings["neighborhood_size"]),
            prob_neighbor_mating=self.settings["delta"],
            decomposition=PBI() if self.settings["decomposition"] == "pbi" else Tchebicheff(),
            **self._operators(),
        )


def _adopted(own: Floats, told: Floats, upper: Floats) -> Floats:
    """A known design may be told in place of the one that was asked for."""
    return own if np.array_equal(np.minimum(own, upper), told) else told.copy()


def _score_or_tie(score: Any, front: Floats, ideal: Floats) -> Any:
    """AGE-MOEA-II divides by zero where a front has shrunk to a point, which has no shape."""
    try:
        return score(front, ideal)
    except ZeroDivisionError:
        return np.zeros(len(front)), 1, np.ones(len(ideal))


def _least_violation_or_coin(
    population: Any, pairs: Any, random_state: np.random.Generator, **_: Any
) -> Any:
    """NSGA-III's tournament. pymoo's own breaks ties in violation with an unseeded generator."""
    violation = population.get("CV")[:, 0]
    winners = [
        random_state.choice([a, b])
        if violation[a] == violation[b]
        else (a if violation[a] < violation[b] else b)
        for a, b in pairs
    ]
    return np.array(winners)[:, None]
