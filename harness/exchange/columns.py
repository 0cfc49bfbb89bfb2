"""Decides which columns of a file are variables, objectives and constraints."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Bools, Floats
from moeadiag.core.errors import InputError, check_number, unknown_name
from moeadiag.core.tables import name_key
from moeadiag.problems.interface.records import Objective


@dataclass(frozen=True)
class Positions:
    numbers: tuple[int, ...]
    """Counted from 1, and rising."""


Part = int | tuple[str, ...] | Positions | None
"""A number of columns, their names, their positions, or nothing said."""
Feasible = Literal["zero", "nonpositive"]
Parts = Literal["runs", "snapshots", "one"]
"""What the blocks of a file, or numbered files, are."""

_POSITIONS = re.compile(r"(?:\d{1,4}(?:-\d{1,4})?,)+")


class Groups(NamedTuple):
    """The positions of each kind of column, counted from 0."""

    variables: Sequence[int]
    objectives: Sequence[int]
    constraints: Sequence[int]


class Split(NamedTuple):
    """How many columns of each kind a row has, in this order."""

    variables: int
    objectives: int
    constraints: int


@dataclass(frozen=True)
class Columns:
    """What is known of a file's columns before it is opened."""

    variables: Part = None
    objectives: Part = None
    constraints: Part = None
    maximize: tuple[str, ...] = ()
    """Objectives, by name or number from 1, whose columns hold values to be maximised."""
    feasible: Feasible | None = None
    """Which bare constraint values hold. If nothing is said, only 0 does."""
    known: tuple[Objective, ...] = ()
    """The problem's objectives, if there is a problem to match."""
    known_variables: tuple[str, ...] = ()
    known_constraints: tuple[str, ...] = ()
    negated: tuple[str, ...] = ()
    """Those of the problem's maximised objectives whose columns hold their negatives."""
    known_feasible: Feasible | None = "nonpositive"
    """The rule for that problem's tables. None if it began with one in which only 0 held."""
    advice: str = "Say how they split with --variables N and --constraints N, or name --objectives."

    labels: tuple[str, ...] = ()
    """The names that an earlier file gave to the objectives."""
    parts: Parts | None = None
    runs: tuple[str, ...] = ()
    """The columns that tell a table's runs apart, if they are not the usual ones."""
    log: bool | None = None
    """Whether a table's rows are single evaluations, and not whole snapshots."""
    problem: str | None = None
    keeps_empty: bool = True
    """Whether a # after a # closes an empty snapshot. The Framework skips those."""
    has_entries: bool = False
    """A flag speaks of entries, so a lone set with more # lines than it needs is several."""
    is_reference: bool = False
    """The flags are about other files, and this one may hold only their objectives."""
    likely: tuple[str, ...] = ()
    """The objectives of those other files."""

    @property
    def objective_names(self) -> tuple[str, ...]:
        if isinstance(self.objectives, tuple):
            return self.objectives
        return tuple(objective.name for objective in self.known) or self.labels

    @property
    def objective_count(self) -> int | None:
        return count(self.objectives) or len(self.known) or None

    @property
    def all_names(self) -> tuple[str, ...]:
        given = (part for part in (self.variables, self.constraints) if isinstance(part, tuple))
        known = (*self.objective_names, *self.known_variables, *self.known_constraints)
        return (*itertools.chain(*given), *known)

    @property
    def says_nothing(self) -> bool:
        return self.variables is None and self.constraints is None and not self.objective_count

    def groups(self, among: Sequence[int], width: int) -> Groups:
        """Counts share out the columns `among`. Positions pick from all `width` of them."""
        if not isinstance(self.objectives, Positions) or (
            self.is_reference and len(among) == self.objective_count
        ):
            ends = [0, *itertools.accumulate(self.split(len(among)))]
            return Groups(*(among[start:end] for start, end in itertools.pairwise(ends)))

        def picked(part: Part, start: int) -> list[int]:
            if isinstance(part, Positions):
                return [number - 1 for number in part.numbers]
            return list(range(start, start + (count(part) or 0)))

        objectives = picked(self.objectives, 0)
        variables = picked(self.variables, among[0] if among else 0)
        groups = Groups(variables, objectives, picked(self.constraints, objectives[-1] + 1))
        used = [*itertools.chain(*groups)]
        if max(used) >= width:
            raise InputError(f"{width} value(s), so there is no column {max(used) + 1}.")
        if len(set(used)) < len(used):
            raise InputError("--variables, --objectives and --constraints share a column.")
        return groups

    def split(self, width: int, stated: tuple[int, int, int] | None = None) -> Split:
        """For a row of `width` values. `stated` holds the counts in the file's own header."""
        variables, constraints = count(self.variables), count(self.constraints)
        objectives = self.objective_count
        if stated:
            whole = Split(stated[0], stated[1], stated[2] or constraints or 0)
            possible = [whole, Split(*stated), Split(0, *stated[1:]), Split(0, stated[1], 0)]
            why = f"its header says {_in_words(Split(*stated))}. Mend the row or the header."
        elif variables is None and constraints is None:
            objectives = objectives or width
            whole = Split(len(self.known_variables), objectives, len(self.known_constraints))
            possible = [Split(0, objectives, 0), whole, whole._replace(constraints=0)]
            advice = self.advice if width > objectives else "Check that it is of the same problem."
            why = f"there are {objectives} objectives. {advice}"
        else:
            constraints = constraints or 0
            objectives = objectives or max(width - (variables or 0) - constraints, 1)
            if variables is None:
                variables = max(width - objectives - constraints, 0)
            # Sets and references hold only objectives, beside runs that hold more.
            possible = [Split(variables, objectives, constraints), Split(0, objectives, 0)]
            why = f"{_in_words(possible[0])} were expected. Check --variables and --constraints"
            why += ", or pick by position, as in --objectives 2,3."
        for split in possible:
            if sum(split) == width:
                return split
        raise InputError(f"{width} value(s), but {why}")


def count(part: Part) -> int | None:
    if isinstance(part, Positions):
        return len(part.numbers)
    return len(part) if isinstance(part, tuple) else part


def parse_part(flag: str, text: str | None) -> Part:
    if text is None:
        return None
    if text.strip().isdecimal() and len(text) < 10:
        return int(text)
    names = parse_names(text)
    if _POSITIONS.fullmatch("".join(f"{name}," for name in names)):
        spans = [[*map(int, name.split("-"))] for name in names]
        numbers = [number for span in spans for number in range(span[0], span[-1] + 1)]
        if any(a >= b for a, b in itertools.pairwise([0, *numbers])) or any(
            span[0] > span[-1] for span in spans
        ):
            raise InputError(f"{flag} takes positions from 1, in rising order, not {text!r}.")
        return Positions(tuple(numbers))
    if not names or len(set(names)) < len(names) or text.strip().lstrip("-").isdecimal():
        raise InputError(
            f"{flag} takes a count, positions, or different names with commas, not {text!r}."
        )
    return names


def with_epsilons(
    columns: Columns, epsilons: Sequence[float] | None
) -> tuple[Columns, Floats | None]:
    """Checks the epsilons, whose number also tells how many objectives there are."""
    if count(columns.objectives) == 0:
        raise InputError("--objectives must be at least 1.")
    is_placed = [isinstance(part, Positions) for part in (columns.variables, columns.constraints)]
    if any(is_placed) and not isinstance(columns.objectives, Positions | tuple):
        raise InputError("with other columns picked by position, pick --objectives so too.")
    if epsilons is None:
        return columns, None
    for epsilon in epsilons:
        if check_number("each of --epsilons", epsilon) <= 0:
            raise InputError(f"each of --epsilons must be above 0, not {epsilon:g}.")
    if columns.objective_count not in (None, len(epsilons)):
        raise InputError(
            f"--epsilons has {len(epsilons)} value(s) for {columns.objective_count} objectives. "
            "Give one for each."
        )
    return replace(columns, objectives=columns.objectives or len(epsilons)), np.array(epsilons)


def parse_names(text: str | None) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, (text or "").split(","))))


def chosen(flag: str, wanted: Sequence[str], names: Sequence[str]) -> Bools:
    """Which of `names` are wanted, by name or by number from 1."""
    numbers = [str(number) for number in range(1, len(names) + 1)]
    spellings = [list(names), [name_key(name) for name in names], numbers]
    mask = np.zeros(len(names), bool)
    for each in wanted:
        keys = (each, name_key(each), each)
        found = [known.index(k) for k, known in zip(keys, spellings, strict=True) if k in known]
        if not found:
            raise InputError(f"{flag}: {unknown_name('objective', each, [*names, *numbers])}")
        mask[found[0]] = True
    return mask


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = [*names[: most - 2], "…", names[-1]] if len(names) > most else names
    return ", ".join(" ".join(name.split()) for name in shown)


def _in_words(split: Split) -> str:
    return "{} variable(s), {} objective(s) and {} constraint(s)".format(*split)
