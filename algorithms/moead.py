"""MOEA/D with differential evolution (Zhang, Liu and Li 2009)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.operators import (
    Box,
    Differential,
    Mutation,
    differential_evolution,
    polynomial_mutation,
    uniform_mutation,
)
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.pinned import Pinned
from moeadiag.algorithms.points import Points, copy_point, copy_values, screen_row
from moeadiag.algorithms.steady_state import UNASKED, SteadyState, Stretch, Turn, take_answer
from moeadiag.algorithms.stream import Stream, below, draw_into, new_stream, shuffle, uniform
from moeadiag.algorithms.weights import neighbourhoods, spread_weights
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel, Model

LEAST_WEIGHT = 1e-4
LEAST_RANGE = 1e-10
# Resource allocation: a generation visits a fifth of the subproblems, chosen by tournament.
VISITED_SHARE = 5
UTILITY_TOURNAMENT = 10
USEFUL_GAIN = 0.001
UTILITY_DECAY = 0.95

_COUNTERS = np.dtype([(name, np.int64) for name in ("members", "generation", "visits_left")])


class _Rules(NamedTuple):
    delta: float
    most_replaced: int
    utility_period: int
    normalize: bool
    differential: Differential
    mutation: Mutation


class _Search(NamedTuple):
    stream: Stream
    box: Box
    rules: _Rules
    counters: NDArray[Any]
    population: Points
    weights: Floats
    neighbours: Ints
    everyone: Ints
    visits: Ints
    mates: Ints
    """The members from which the last child was bred."""
    ideal: Floats
    scales: Floats
    utilities: Floats
    earlier_objectives: Floats
    """The population's when utilities were last updated."""


class Moead(SteadyState):
    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        if self._lattice:
            space, settings = self._lattice.space, self._lattice.settings
        size, n_objectives = self.first_population(space, settings), space.n_objectives
        weights = spread_weights(rng, size, n_objectives)
        period = int(settings["utility_period"])
        self._proposing, self._accepting = Pinned(_propose), Pinned(_accept)
        self._turning = Pinned(_turn)
        self.search = _Search(
            stream=new_stream(rng),
            box=Box.of(space),
            rules=_Rules(
                delta=float(settings["delta"]),
                most_replaced=share_of(size, settings["eta"]),
                utility_period=period,
                normalize=bool(settings["normalize"]),
                differential=Differential.of(settings),
                mutation=Mutation.of(settings),
            ),
            counters=np.zeros(1, _COUNTERS),
            population=space.blank_points(size),
            weights=np.maximum(weights, LEAST_WEIGHT),
            neighbours=neighbourhoods(weights, share_of(size, settings["neighborhood_size"])),
            everyone=np.arange(size),
            visits=np.arange(max(n_objectives, size // VISITED_SHARE) if period else size),
            mates=np.zeros(3, np.int64),
            ideal=np.full(n_objectives, np.inf),
            scales=np.ones(n_objectives),
            utilities=np.ones(size),
            earlier_objectives=np.zeros((size, n_objectives)),
        )

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (
            vocabulary.POPULATION_SIZE,
            vocabulary.NEIGHBORHOOD_SIZE,
            vocabulary.DELTA,
            vocabulary.ETA,
            *vocabulary.DE,
            *vocabulary.mutation(space),
            Parameter(
                "utility_period",
                0,
                integer=True,
                limits=(0, 1e12),
                meaning="generations between utility updates (50 is usual); 0 visits everyone",
            ),
            Parameter("normalize", False, meaning="scale objectives by the population's range"),
        )

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        return max(int(settings["population_size"]), space.n_objectives)

    def _propose(self, child: Floats) -> int:
        return int(self._proposing.call(self.search, child[0]))

    def _parents(self, ticket: int) -> Floats | None:
        search = self.search
        bred = search.counters[0]["generation"]
        return search.population.decisions[search.mates] if bred else None

    def _accept(self, points: Points, ticket: int) -> None:
        self._accepting.call(self.search, points, 0, ticket)

    def run_compiled(
        self, compiled: CompiledModel, noise: Floats, signs: Floats, evaluated: Points
    ) -> None:
        _run(self.search, compiled.pointer(), compiled.data, noise, signs, evaluated)

    def turns(self, stretch: Stretch) -> Turn:
        return self._turning.bound(self.search, stretch, types_of_rest=(0, 0, True))

    def _members(self) -> Points:
        return self.search.population.take(np.arange(self.search.counters[0]["members"]))


def share_of(size: int, share: Any) -> int:
    """A count of members given as a share of the population, and at least 2."""
    return min(size, max(2, int(float(share) * size)))


@kernel(allocates=False)
def _run(
    search: _Search, model: Model, data: Floats, noise: Floats, signs: Floats, out: Points
) -> None:
    for row in range(len(noise)):
        ticket = _propose(search, out.decisions[row])
        model(out.decisions[row], data, noise[row], out.objectives[row], out.constraints[row])
        screen_row(out, row, signs)
        _accept(search, out, row, ticket)


@kernel(allocates=False)
def _turn(search: _Search, stretch: Stretch, done: int, ticket: int, more: bool) -> int:
    if done:
        take_answer(stretch, done - 1)
        _accept(search, stretch.points, done - 1, ticket)
    return _propose(search, stretch.points.decisions[done]) if more else UNASKED


@kernel(allocates=False)
def _propose(search: _Search, child: Floats) -> int:
    """The ticket is the subproblem in whose neighbourhood the child competes, if any."""
    stream, counters, members = search.stream, search.counters[0], search.population.decisions
    if counters["members"] < len(members):
        uniform_mutation(stream, child, search.box, 1.0)
        return UNASKED
    if not counters["visits_left"]:
        _begin_generation(search)
    counters["visits_left"] -= 1
    subproblem = search.visits[counters["visits_left"]]
    local = uniform(stream) < search.rules.delta
    pool = search.neighbours[subproblem] if local else search.everyone
    mates = search.mates
    mates[0], mates[1], mates[2] = (
        subproblem,
        draw_into(stream, pool, 0),
        draw_into(stream, pool, 1),
    )
    own, a, b = members[mates[0]], members[mates[1]], members[mates[2]]
    copy_values(own, child)
    differential_evolution(stream, child, a, b, own, search.box, search.rules.differential)
    polynomial_mutation(stream, child, search.box, search.rules.mutation)
    return int(subproblem) if local else UNASKED


@kernel(allocates=False)
def _accept(search: _Search, points: Points, row: int, ticket: int) -> None:
    counters, population = search.counters[0], search.population
    objectives, violation = points.objectives[row], points.violation[row]
    for j in range(len(objectives)):
        search.ideal[j] = min(search.ideal[j], objectives[j])
    if counters["members"] < len(population.violation):
        copy_point(points, row, population, counters["members"])
        copy_values(objectives, search.earlier_objectives[counters["members"]])
        counters["members"] += 1
        return
    pool = search.everyone if ticket == UNASKED else search.neighbours[ticket]
    replaced = 0
    for position in range(len(pool)):
        member = draw_into(search.stream, pool, position)
        if violation < population.violation[member] or (
            violation == 0
            and _tchebycheff(search, member, objectives)
            < _tchebycheff(search, member, population.objectives[member])
        ):
            copy_point(points, row, population, member)
            replaced += 1
            if replaced == search.rules.most_replaced:
                return


@kernel(inline=True, allocates=False)
def _tchebycheff(search: _Search, subproblem: int, objectives: Floats) -> float:
    worst = 0.0
    for j in range(len(objectives)):
        weight = search.weights[subproblem, j] * search.scales[j]
        worst = max(worst, weight * (objectives[j] - search.ideal[j]))
    return worst


@kernel(allocates=False)
def _begin_generation(search: _Search) -> None:
    counters, period = search.counters[0], search.rules.utility_period
    if search.rules.normalize:
        _rescale(search.population, search.ideal, search.scales)
    if period:
        if counters["generation"] and counters["generation"] % period == 0:
            _update_utilities(search)
        _allocate_visits(search.stream, search.utilities, len(search.ideal), search.visits)
    shuffle(search.stream, search.visits)
    counters["visits_left"] = len(search.visits)
    counters["generation"] += 1


@kernel(allocates=False)
def _rescale(population: Points, ideal: Floats, scales: Floats) -> None:
    for j in range(len(ideal)):
        span = 0.0
        for member in range(len(population.violation)):
            if population.violation[member] < math.inf:
                span = max(span, population.objectives[member, j] - ideal[j])
        if span > LEAST_RANGE:
            scales[j] = 1 / span


@kernel(allocates=False)
def _update_utilities(search: _Search) -> None:
    for member in range(len(search.utilities)):
        objectives = search.population.objectives[member]
        before = _tchebycheff(search, member, search.earlier_objectives[member])
        gain = (before - _tchebycheff(search, member, objectives)) / before if before else 0.0
        if gain > USEFUL_GAIN:
            search.utilities[member] = 1.0
        else:
            factor = UTILITY_DECAY + (1 - UTILITY_DECAY) * gain / USEFUL_GAIN
            search.utilities[member] *= max(factor, 0.0)
        copy_values(objectives, search.earlier_objectives[member])


@kernel(allocates=False)
def _allocate_visits(stream: Stream, utilities: Floats, n_objectives: int, visits: Ints) -> None:
    """The unit-vector subproblems, which come first, and then tournament winners."""
    for slot in range(n_objectives):
        visits[slot] = slot
    for slot in range(n_objectives, len(visits)):
        visits[slot] = below(stream, len(utilities))
        for _ in range(UTILITY_TOURNAMENT - 1):
            rival = below(stream, len(utilities))
            if utilities[rival] > utilities[visits[slot]]:
                visits[slot] = rival
