"""An epsilon-archive, auto-adaptive MOEA, after the description by Hadka and Reed (2013).

It is written from the published method and is not the Borg software.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.archive import PROGRESS, Archive, offer
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.dominance import (
    MEMBER_WINS,
    POINT_WINS,
    Relations,
    count_relation,
    dominates,
    find_relation,
    relate_all,
)
from moeadiag.algorithms.operator_mix import OPERATORS, UM, OperatorMix, breed, mix_parameters
from moeadiag.algorithms.operators import uniform_mutation
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.pinned import Pinned
from moeadiag.algorithms.points import Points, copy_values, screen_row
from moeadiag.algorithms.steady_state import UNASKED, SteadyState, Stretch, Turn, take_answer
from moeadiag.algorithms.stream import Stream, below, new_stream, uniform
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel, Model

CHECK_PERIOD = 100
SMALLEST_RESTART = 100
LARGEST_RESTART = vocabulary.MAX_POPULATION
SIZE_TOLERANCE = 0.25
SELECTION_RATIO = 0.02

_COUNTERS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "members",
            "target_size",
            "operator",
            "children_left",
            "steps",
            "improvements",
            "improvements_at_check",
            "restarts",
            "infeasible_seen",
        )
    ]
)


class _Population(NamedTuple):
    decisions: Floats
    objectives: Floats
    columns: Floats
    """The objectives again, a row for each, so that a child meets all members at once."""
    violation: Floats
    relations: Relations


class _Search(NamedTuple):
    stream: Stream
    counters: NDArray[Any]
    injection_rate: float
    credits: Ints
    """For each operator, 1 more than the archive members that it made, as of the last check."""
    mix: OperatorMix
    population: _Population
    archive: Archive


class Adaptive(SteadyState):
    uses_epsilons = True

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        if self._lattice:
            space, settings = self._lattice.space, self._lattice.settings
        capacity = min(LARGEST_RESTART, space.budget)
        self._proposing, self._accepting = Pinned(_propose), Pinned(_accept)
        self._turning = Pinned(_turn)
        self.search = _Search(
            stream=new_stream(rng),
            counters=np.zeros(1, _COUNTERS),
            injection_rate=float(settings["injection_rate"]),
            credits=np.ones(len(OPERATORS), np.int64),
            mix=OperatorMix.of(space, settings),
            population=_Population(
                decisions=np.zeros((capacity, space.n_variables)),
                objectives=np.zeros((capacity, space.n_objectives)),
                columns=np.zeros((space.n_objectives, capacity)),
                violation=np.zeros(capacity),
                relations=np.zeros(capacity, np.uint8),
            ),
            archive=Archive.empty(space.blank_points(), space.epsilons),
        )
        self.search.counters["target_size"] = min(int(settings["population_size"]), capacity)

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        injection = Parameter(
            "injection_rate",
            0.25,
            (0.1, 1),
            limits=(0.001, 1),
            meaning="the archive's share of the population after a restart",
        )
        return (vocabulary.POPULATION_SIZE, injection, *mix_parameters(space))

    def _propose(self, child: Floats) -> int:
        return int(self._proposing.call(self.search, child[0]))

    def _parents(self, ticket: int) -> Floats | None:
        mix = self.search.mix
        return None if ticket in (UNASKED, UM) else mix.parents[: mix.parent_counts[ticket]]

    def _accept(self, points: Points, ticket: int) -> None:
        self._make_room(1)
        self._accepting.call(self.search, points, 0, ticket)

    def run_compiled(
        self, compiled: CompiledModel, noise: Floats, signs: Floats, evaluated: Points
    ) -> None:
        self._make_room(evaluated.size)
        _run(self.search, compiled.pointer(), compiled.data, noise, signs, evaluated)

    def turns(self, stretch: Stretch) -> Turn:
        self._make_room(stretch.points.size)
        return self._turning.bound(self.search, stretch, types_of_rest=(0, 0, True))

    def _members(self) -> Points:
        return self.search.archive.members()

    def diagnostics(self) -> Mapping[str, float]:
        counters, credits = self.search.counters[0], self.search.credits
        shares = (credits / credits.sum()).tolist()
        return {
            "population_size": int(counters["members"]),
            "archive_size": self.search.archive.size,
            "restarts": int(counters["restarts"]),
            "improvements": int(counters["improvements"]),
            **{f"share_{name}": share for name, share in zip(OPERATORS, shares, strict=True)},
        }

    def _make_room(self, more: int) -> None:
        archive = self.search.archive.with_room(more)
        if archive is not self.search.archive:
            self.search = self.search._replace(archive=archive)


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
    """The ticket is the operator. Initial and restart points earn none any credit."""
    stream, counters, mix, archive = search.stream, search.counters[0], search.mix, search.archive
    if counters["steps"] == CHECK_PERIOD and not counters["children_left"]:
        _check_progress(search)
    if counters["members"] < counters["target_size"]:
        if counters["restarts"]:
            copy_values(archive.slots.decisions[below(stream, archive.used[0])], child)
        uniform_mutation(stream, child, mix.box, 1 / len(child) if counters["restarts"] else 1.0)
        return UNASKED
    if not counters["children_left"]:
        operator = _choose_operator(stream, search.credits)
        _choose_parents(search, mix.parents[: mix.parent_counts[operator]])
        breed(stream, mix, operator)
        counters["operator"], counters["children_left"] = operator, mix.child_counts[operator]
        counters["steps"] += 1
    counters["children_left"] -= 1
    copy_values(mix.children[counters["children_left"]], child)
    return int(counters["operator"])


@kernel(allocates=False)
def _accept(search: _Search, points: Points, row: int, ticket: int) -> None:
    counters = search.counters[0]
    counters["infeasible_seen"] += points.violation[row] > 0
    if counters["members"] < counters["target_size"]:
        _place(points, row, search.population, counters["members"])
        counters["members"] += 1
    else:
        _compete(search, points, row)
    if offer(search.archive, points, row, ticket) == PROGRESS:
        counters["improvements"] += 1


@kernel(allocates=False)
def _choose_operator(stream: Stream, credits: Ints) -> int:
    total = 0
    for credit in credits:
        total += credit
    ticket, operator = below(stream, total), 0
    while ticket >= credits[operator]:
        ticket -= credits[operator]
        operator += 1
    return operator


@kernel(allocates=False)
def _choose_parents(search: _Search, parents: Floats) -> None:
    """One from the archive, at a random place, and the rest by tournament."""
    stream, population, archive = search.stream, search.population, search.archive
    size = search.counters[0]["members"]
    from_archive = below(stream, len(parents))
    for slot in range(len(parents)):
        if slot == from_archive:
            copy_values(archive.slots.decisions[below(stream, archive.used[0])], parents[slot])
            continue
        winner = below(stream, size)
        for _ in range(max(2, int(SELECTION_RATIO * size)) - 1):
            rival = below(stream, size)
            if dominates(population.objectives, population.violation, rival, winner):
                winner = rival
        copy_values(population.decisions[winner], parents[slot])


@kernel(allocates=False)
def _compete(search: _Search, points: Points, row: int) -> None:
    """Replace a member that the child dominates; failing that, any, unless one dominates it."""
    stream, population, size = search.stream, search.population, search.counters[0]["members"]
    relations, violation = population.relations, points.violation[row]
    relate_all(population.columns, size, points.objectives[row], relations)
    if search.counters[0]["infeasible_seen"]:
        for member in range(size):
            other = population.violation[member]
            by_violation = MEMBER_WINS if other < violation else POINT_WINS
            relations[member] = relations[member] if other == violation else by_violation
    beaten = count_relation(relations, size, POINT_WINS)
    if beaten:
        slot = find_relation(relations, size, POINT_WINS, below(stream, beaten))
        _place(points, row, population, slot)
    elif not count_relation(relations, size, MEMBER_WINS):
        _place(points, row, population, below(stream, size))


@kernel(allocates=False)
def _place(points: Points, row: int, population: _Population, slot: int) -> None:
    copy_values(points.decisions[row], population.decisions[slot])
    for j in range(len(population.columns)):
        population.objectives[slot, j] = population.columns[j, slot] = points.objectives[row, j]
    population.violation[slot] = points.violation[row]


@kernel(allocates=False)
def _check_progress(search: _Search) -> None:
    """Refresh the operators' credits, and restart if the search has stalled or is out of size."""
    counters, archive = search.counters[0], search.archive
    for operator in range(len(search.credits)):
        search.credits[operator] = 1
    for tag in archive.tags[: archive.used[0]]:
        if tag != UNASKED:
            search.credits[tag] += 1
    wanted = int(archive.used[0] / search.injection_rate)
    wanted = min(max(wanted, SMALLEST_RESTART), LARGEST_RESTART)
    stalled = counters["improvements"] == counters["improvements_at_check"]
    if stalled or abs(counters["members"] - wanted) > SIZE_TOLERANCE * wanted:
        _restart(search, wanted)
    counters["steps"], counters["improvements_at_check"] = 0, counters["improvements"]


@kernel(allocates=False)
def _restart(search: _Search, wanted: int) -> None:
    """The population becomes the archive (a random part, if too large). Mutants then fill it."""
    counters, archive = search.counters[0], search.archive
    counters["members"], counters["target_size"] = 0, wanted
    counters["restarts"] += 1
    for row in range(archive.used[0]):
        if uniform(search.stream) * (archive.used[0] - row) < wanted - counters["members"]:
            _place(archive.slots, row, search.population, counters["members"])
            counters["members"] += 1
