"""The epsilon-box archive of Laumanns, Thiele, Deb and Zitzler (2002)."""

from typing import NamedTuple

import numpy as np

from moeadiag.algorithms.boxes import epsilon_boxes
from moeadiag.algorithms.dominance import (
    EQUAL,
    LARGE_SET,
    MEMBER_WINS,
    NEITHER,
    POINT_WINS,
    Relations,
    count_relation,
    first_undominated,
    relate_all,
)
from moeadiag.algorithms.points import Points, copy_point
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

REJECTED = 0
REPLACED = 1
"""The point won inside a box that was already held."""
PROGRESS = 2
"""The point took a box that was not held."""


class Archive(NamedTuple):
    """The first `used[0]` slots hold the members, which all have the same violation."""

    slots: Points
    tags: Ints
    """Whatever number each member was offered with."""
    boxes: Floats
    """A row for each objective. Floats, since a box number can overflow an integer."""
    corner_distances: Floats
    used: Ints
    epsilons: Floats
    box: Floats
    relations: Relations

    @staticmethod
    def empty(like: Points, epsilons: Floats, capacity: int = 0) -> "Archive":
        """An archive for points with the columns of `like`."""
        widths = like.decisions.shape[1], len(epsilons), like.constraints.shape[1]
        return Archive(
            slots=Points.blank(capacity, *widths),
            tags=np.zeros(capacity, np.int64),
            boxes=np.zeros((len(epsilons), capacity)),
            corner_distances=np.zeros(capacity),
            used=np.zeros(1, np.int64),
            epsilons=np.array(epsilons, dtype=float),
            box=np.zeros(len(epsilons)),
            relations=np.zeros(capacity, np.uint8),
        )

    @property
    def size(self) -> int:
        return int(self.used[0])

    def members(self) -> Points:
        return self.slots.take(np.arange(self.size))

    def with_room(self, more: int) -> "Archive":
        """This archive, or a larger copy. Kernels cannot grow it, so call this before offering."""
        size = self.size
        if size + more <= len(self.tags):
            return self
        grown = Archive.empty(self.slots, self.epsilons, 2 * size + more)
        for old, new in zip(self.slots, grown.slots, strict=True):
            new[:size] = old[:size]
        grown.tags[:size] = self.tags[:size]
        grown.boxes[:, :size] = self.boxes[:, :size]
        grown.corner_distances[:size] = self.corner_distances[:size]
        grown.used[0] = size
        return grown


def epsilon_merge(objectives: Floats, epsilons: Floats) -> Ints:
    """The rows, in rising order, that an archive keeps when offered each in turn."""
    rows = len(objectives)
    if rows > LARGE_SET and np.isfinite(boxes := epsilon_boxes(objectives, epsilons)).all():
        # Offering in turn costs the square of the rows. Nearest to its corner first, each box wins.
        distances = sum(gap**2 for gap in (objectives - boxes * epsilons).T)
        order = np.argsort(distances, kind="stable")
        return np.sort(order[first_undominated(boxes[order])])
    points = Points(
        np.empty((rows, 0)),
        np.array(objectives, dtype=float, order="C"),
        np.empty((rows, 0)),
        np.zeros(rows),
    )
    archive = Archive.empty(points, epsilons, rows)
    offer_all(archive, points)
    return np.sort(archive.tags[: archive.size])


@kernel(allocates=False)
def offer_all(archive: Archive, points: Points) -> None:
    """Offer each row, tagged with its number."""
    for row in range(len(points.violation)):
        offer(archive, points, row, row)


@kernel(allocates=False)
def offer(archive: Archive, points: Points, row: int, tag: int) -> int:
    """Offer one row. Returns REJECTED, REPLACED or PROGRESS."""
    if archive.used[0]:
        if points.violation[row] > archive.slots.violation[0]:
            return REJECTED
        if points.violation[row] < archive.slots.violation[0]:
            archive.used[0] = 0
    size, relations = archive.used[0], archive.relations
    distance = _locate(points.objectives[row], archive.epsilons, archive.box)
    relate_all(archive.boxes, size, archive.box, relations)
    if count_relation(relations, size, NEITHER) < size:
        if count_relation(relations, size, MEMBER_WINS):
            return REJECTED
        for member in range(size - 1, -1, -1):
            if relations[member] == EQUAL:
                if distance >= archive.corner_distances[member]:
                    return REJECTED
                _store(archive, member, points, row, tag, distance)
                return REPLACED
            if relations[member] == POINT_WINS:
                _remove(archive, member)
    _store(archive, archive.used[0], points, row, tag, distance)
    archive.used[0] += 1
    return PROGRESS


@kernel(allocates=False)
def _locate(objectives: Floats, epsilons: Floats, box: Floats) -> float:
    """Fill in the point's box, and return its squared distance from the box's best corner."""
    distance = 0.0
    for j in range(len(box)):
        box[j] = np.floor(objectives[j] / epsilons[j])
        distance += (objectives[j] - box[j] * epsilons[j]) ** 2
    return distance


@kernel(allocates=False)
def _store(
    archive: Archive, slot: int, points: Points, row: int, tag: int, distance: float
) -> None:
    copy_point(points, row, archive.slots, slot)
    archive.tags[slot] = tag
    archive.corner_distances[slot] = distance
    for j in range(len(archive.box)):
        archive.boxes[j, slot] = archive.box[j]


@kernel(allocates=False)
def _remove(archive: Archive, slot: int) -> None:
    """The last member takes the slot."""
    archive.used[0] -= 1
    last = archive.used[0]
    copy_point(archive.slots, last, archive.slots, slot)
    archive.tags[slot] = archive.tags[last]
    archive.corner_distances[slot] = archive.corner_distances[last]
    for j in range(len(archive.box)):
        archive.boxes[j, slot] = archive.boxes[j, last]
