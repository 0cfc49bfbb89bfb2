"""Decides which columns of a file are variables, objectives and constraints. It never guesses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Bools
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.tables import name_key
from moeadiag.problems.interface.records import Objective

Part = int | tuple[str, ...] | None
"""A number of columns, their names, or nothing said."""
Feasible = Literal["zero", "nonpositive"]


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
    advice: str = "Say how they split with --variables N and --constraints N, or name --objectives."

    @property
    def objective_names(self) -> tuple[str, ...]:
        if isinstance(self.objectives, tuple):
            return self.objectives
        return tuple(objective.name for objective in self.known)

    @property
    def objective_count(self) -> int | None:
        return count(self.objectives) or len(self.known) or None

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
            why = f"{_in_words(possible[0])} were expected. Check --variables and --constraints."
        for split in possible:
            if sum(split) == width:
                return split
        raise InputError(f"{width} value(s), but {why}")


def count(part: Part) -> int | None:
    return len(part) if isinstance(part, tuple) else part


def parse_part(flag: str, text: str | None) -> Part:
    if text is None:
        return None
    if text.strip().isdecimal() and len(text) < 10:
        return int(text)
    names = parse_names(text)
    if not names or len(set(names)) < len(names) or text.strip().lstrip("-").isdecimal():
        raise InputError(f"{flag} takes a count, or different names with commas, not {text!r}.")
    return names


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


def numbered(prefix: str, total: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, total + 1))


def _in_words(split: Split) -> str:
    return "{} variable(s), {} objective(s) and {} constraint(s)".format(*split)
