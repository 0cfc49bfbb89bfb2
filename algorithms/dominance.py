"""Pareto dominance. A lower constraint violation wins before objectives are compared."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.interruptible import interruptibly
from moeadiag.core.jit import kernel

Relations = NDArray[np.uint8]

# How a member stands to a point: one bit for each side that is better in some objective.
EQUAL = 0
MEMBER_WINS = 1
POINT_WINS = 2
NEITHER = MEMBER_WINS | POINT_WINS

DUPLICATE_DISTANCE = 1e-10
LARGE_SET = 4000
"""Rows beyond which moocore's sorting beats comparing every pair."""
_STRIDE = 256  # members counted at once, since a count vectorises and a search does not
_OBJECTIVES_A_PASS = 4  # packing comparisons into bytes costs more than making them


@kernel(allocates=False)
def relate_all(columns: Floats, count: int, point: Floats, relations: Relations) -> None:
    """Relate the first `count` members to `point`. A row for each objective lets this vectorise."""
    for member in range(count):
        relations[member] = EQUAL
    for first in range(0, len(point), _OBJECTIVES_A_PASS):
        for member in range(count):
            better = worse = False
            for step in range(_OBJECTIVES_A_PASS):
                j = np.uint64(min(first + step, len(point) - 1))  # a repeat changes nothing
                better |= columns[j, member] < point[j]
                worse |= columns[j, member] > point[j]
            relations[member] |= better | (worse << 1)


@kernel(allocates=False)
def count_relation(relations: Relations, count: int, wanted: int) -> int:
    total = 0
    for member in range(count):
        total += relations[member] == wanted
    return total


@kernel(allocates=False)
def find_relation(relations: Relations, count: int, wanted: int, skip: int) -> int:
    """The member with this relation that comes after `skip` others with it. It must exist."""
    member = 0
    while member + _STRIDE < count:
        passed = count_relation(relations[member:], _STRIDE, wanted)
        if passed > skip:
            break
        member, skip = member + _STRIDE, skip - passed
    while skip or relations[member] != wanted:
        skip -= relations[member] == wanted
        member += 1
    return member


@kernel(inline=True, allocates=False)
def dominates(objectives: Floats, violation: Floats, a: int, b: int) -> bool:
    """Whether row `a` dominates row `b`."""
    if violation[a] != violation[b]:
        return bool(violation[a] < violation[b])
    better, worse = False, False
    for j in range(objectives.shape[1]):
        better |= objectives[a, j] < objectives[b, j]
        worse |= objectives[a, j] > objectives[b, j]
    return better and not worse


@kernel(inline=True, allocates=False)
def coincide(objectives: Floats, a: int, b: int) -> bool:
    squared = 0.0
    for j in range(objectives.shape[1]):
        squared += (objectives[a, j] - objectives[b, j]) ** 2
    return squared < DUPLICATE_DISTANCE**2


def front_ranks(objectives: Floats, violation: Floats) -> Ints:
    """The front of each point, counted from 0."""
    order = np.lexsort((*objectives.T[::-1], violation))
    in_order = objectives[order]
    ranks, relations = np.empty(len(order), np.int64), np.empty(len(order), np.uint8)
    _rank_in_order(in_order, np.ascontiguousarray(in_order.T), violation[order], relations, ranks)
    unsorted = np.empty_like(ranks)
    unsorted[order] = ranks
    return unsorted


def pareto_indices(objectives: Floats) -> Ints:
    """The rows, in rising order, that are neither dominated nor repeats of an earlier row."""
    points = np.array(objectives, dtype=float, order="C")
    if len(points) <= LARGE_SET or not np.isfinite(points).all():  # moocore misreads NaN
        return _filter_in_turn(points)
    return interruptibly(lambda: _filter_large(points))


def first_undominated(points: Floats) -> Ints:
    """The rows, in rising order, that no row dominates and no earlier row equals. All finite."""
    import moocore

    return np.flatnonzero(interruptibly(lambda: moocore.is_nondominated(points + 0.0)))


def _filter_in_turn(points: Floats) -> Ints:
    kept = np.empty(len(points), np.int64)
    columns, relations = np.empty(points.shape[::-1]), np.empty(len(kept), np.uint8)
    return np.sort(kept[: _filter(points, columns, relations, kept)])


def _filter_large(points: Floats) -> Ints:
    """The same rows as `_filter_in_turn`. moocore knows only exact repeats, so it comes second."""
    stays = np.ones(len(points), bool)
    for rows in _tangles(points):
        stays[rows] = False
        stays[rows[_filter_in_turn(points[rows])]] = True
    return np.flatnonzero(stays)[first_undominated(points[stays])]


def _tangles(points: Floats) -> Iterator[Ints]:
    """Groups of near repeats, with every row that could dominate some of them and not others.

    Such a row has a value where they differ, so within `DUPLICATE_DISTANCE` of theirs.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count, width = points.shape
    levels = np.empty((count, width), np.int64)  # values that nearly coincide share a level
    for j, values in enumerate(points.T):
        order = np.argsort(values)
        steps = np.diff(values[order], prepend=values[order[0]]) > DUPLICATE_DISTANCE
        levels[order, j] = (j + 1) * count + np.cumsum(steps)
    order = np.lexsort(levels.T)
    alike = (levels[order[:-1]] == levels[order[1:]]).all(axis=1)
    first, second = order[:-1][alike], order[1:][alike]
    rows, columns = np.nonzero(np.isin(levels, levels[first][points[first] != points[second]]))
    if len(rows):
        nodes = (width + 1) * count  # the rows, and then each objective's levels
        links = coo_array((np.ones(len(rows)), (rows, levels[rows, columns])), (nodes, nodes))
        rows = np.unique(rows)
        groups = connected_components(links, directed=False)[1][rows]
        order = np.argsort(groups, kind="stable")
        yield from np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1)


@kernel(allocates=False)
def _rank_in_order(
    objectives: Floats, columns: Floats, violation: Floats, relations: Relations, ranks: Ints
) -> None:
    """In lexicographic order only earlier points can dominate, so one pass ranks them all."""
    for point in range(len(ranks)):
        relate_all(columns, point, objectives[point], relations)
        rank = 0
        for member in range(point):
            beaten = (violation[member] < violation[point]) | (relations[member] == MEMBER_WINS)
            rank = max(rank, (ranks[member] + 1) * beaten)
        ranks[point] = rank


@kernel(allocates=False)
def _filter(objectives: Floats, columns: Floats, relations: Relations, kept: Ints) -> int:
    size = 0
    for row in range(len(objectives)):
        point = objectives[row]
        relate_all(columns, size, point, relations)
        if count_relation(relations, size, MEMBER_WINS):
            continue
        repeat = False
        for member in range(size):
            if abs(columns[0, member] - point[0]) < DUPLICATE_DISTANCE:
                repeat |= relations[member] != POINT_WINS and coincide(
                    objectives, kept[member], row
                )
        if repeat:
            continue
        for member in range(size - 1, -1, -1):
            if relations[member] == POINT_WINS:
                size -= 1
                kept[member] = kept[size]
                for j in range(len(point)):
                    columns[j, member] = columns[j, size]
        kept[size] = row
        for j in range(len(point)):
            columns[j, size] = point[j]
        size += 1
    return size
