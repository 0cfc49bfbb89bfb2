"""Which columns of a table with names are variables, objectives and constraints."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table, name_key
from moeadiag.exchange.columns import Columns, Groups, Part, Positions, count
from moeadiag.exchange.forms.named_runs import COUNTS
from moeadiag.exchange.forms.tabular import bare_groups
from moeadiag.exchange.layout import Names
from moeadiag.exchange.numerals import numbers_with_specials

# These match a name's key.
VARIABLE = re.compile(r"(?:x|dv|var|variable|decision)\d+")
OBJECTIVE = re.compile(r"(?:f|obj|objective)\d+")
CONSTRAINT = re.compile(r"(?:g|con|cons|constr)\d+|constraints?\d*|(?:constraint)?violations?|cv")
_LABEL = re.compile(r"unnamed:\d+|id|trial|gen|generation|iter|iteration|island")
_ROW_NUMBER = re.compile(r"index|idx|row|no\.?|nr\.?|(?:solution|point|design)(?:id|no\.?|#)?")


def column_groups(table: Table, columns: Columns, books: Sequence[int]) -> tuple[Groups, bool]:
    """Also whether all are objectives for want of any sign. `books` are columns about runs."""
    names = table.names or ()
    # pandas writes its index under an empty name.
    filled = [j for j in range(table.width) if names[j] or j]
    rest = [j for j in filled if j not in books and not _is_label(table, j, columns)]
    is_placed = isinstance(columns.objectives, Positions)
    given = columns.objective_names
    wanted = [] if is_placed and not all(map(table.has, given)) else [*map(table.position, given)]
    wanted = wanted or _likely(table, rest, columns)
    if wanted and given == columns.labels and (own := _own_split(table, rest, wanted, columns)):
        return own, False
    if wanted:
        groups = Groups(
            _named(table, "--variables", columns.variables, columns.known_variables, columns),
            wanted,
            _named(table, "--constraints", columns.constraints, columns.known_constraints, columns),
        )
    elif is_placed:
        groups = bare_groups(table, rest, columns)
    elif told := _told_by_names(table, rest, columns):
        return told, False
    else:
        return _by_counts(table, rest, filled, books, columns), columns.says_nothing
    if columns.constraints is None and not (columns.is_reference and columns.known):
        _check_no_constraint(table, [j for j in rest if not any(j in group for group in groups)])
    return groups, False


def names_of(table: Table, groups: Groups) -> Names:
    names = table.names or ()
    return Names(*(tuple(names[j] or f"column {j + 1}" for j in group) for group in groups))


def matching(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [j for j, name in enumerate(table.names or ()) if pattern.fullmatch(name_key(name))]


def _is_label(table: Table, column: int, columns: Columns) -> bool:
    """An index may as well be an objective, unless it only counts the rows."""
    key = name_key((table.names or ())[column])
    if columns.variables is None and _ROW_NUMBER.fullmatch(key):
        counts = ([*map(str, range(first, first + len(table)))] for first in (0, 1))
        return len(table) > 1 and table.texts(column) in counts
    return bool(_LABEL.fullmatch(key))


def _likely(table: Table, rest: Sequence[int], columns: Columns) -> list[int]:
    """A reference's objectives are those of the files that it scores, if the rest is theirs too."""
    if not all(map(table.has, columns.likely)):
        return []
    theirs = filter(table.has, (*columns.likely, *columns.all_names))
    is_explained = {*map(table.position, theirs), *matching(table, VARIABLE)}.issuperset(rest)
    return sorted(map(table.position, columns.likely)) if is_explained else []


def _own_split(
    table: Table, rest: Sequence[int], wanted: Sequence[int], columns: Columns
) -> Groups | None:
    """An earlier file's names must not switch off constraints that would otherwise be found."""
    own = _told_by_names(table, rest, columns) if _is_any_broken(table) else None
    if columns.constraints and isinstance(columns.constraints, int):
        with contextlib.suppress(InputError):
            own = bare_groups(table, rest, columns)
    return own._replace(objectives=wanted) if own and {*own.objectives} == {*wanted} else None


def _is_any_broken(table: Table) -> bool:
    return any((_values(table, j) > 0).any() for j in matching(table, CONSTRAINT))


def _values(table: Table, column: int) -> Floats:
    """Empty for a column of words."""
    try:
        return numbers_with_specials(table, [column], allow_blank=True)
    except InputError:
        return np.empty(0)


def _named(
    table: Table, flag: str, part: Part, known: Sequence[str], columns: Columns
) -> list[int]:
    """The variables or constraints of a table whose objectives are found by name."""
    if isinstance(part, tuple):
        is_absent = columns.is_reference and not any(map(table.has, part))
        return [] if is_absent else [*map(table.position, part)]
    if known and all(map(table.has, known)):
        return [*map(table.position, known)]
    if columns.is_reference and table.width - (columns.objective_count or 0) < (count(part) or 0):
        return []
    if isinstance(part, Positions) and not columns.is_reference:
        return [table.position(number - 1) for number in part.numbers]
    if part and flag == "--constraints" and not columns.likely:
        raise InputError(f"{table.path} is matched by name, so give {flag} as names too.")
    return []


def _told_by_names(table: Table, rest: Sequence[int], columns: Columns) -> Groups | None:
    """For names such as x1, f1 and g1, unless the flags say otherwise."""
    if columns.variables is not None or columns.constraints is not None:
        return None
    variables, constraints = matching(table, VARIABLE), matching(table, CONSTRAINT)
    if not (objectives := matching(table, OBJECTIVE)):
        constraints = []  # beside other names, such a one may as well be an objective
    others = [j for j in rest if j not in (*variables, *constraints)]
    if not (variables or constraints) or others != (objectives or others) or not others:
        return None
    if columns.objective_count not in (None, len(others)):
        return None
    if columns.feasible is None:
        for j in constraints:
            if (_values(table, j) < 0).any():
                raise InputError(
                    f"{table.path}: the constraint {(table.names or ())[j]} has negative values. "
                    "Say which hold, with --feasible nonpositive or --feasible zero."
                )
    return Groups(variables, others, constraints)


def _by_counts(
    table: Table, rest: Sequence[int], filled: Sequence[int], books: Sequence[int], columns: Columns
) -> Groups:
    """The counts may take in columns about runs, as `--variables 1` does to step over a seed."""
    counter = {table.position(name) for name in COUNTS if table.has(name)}
    wider = [j for j in filled if j not in counter]
    if columns.objective_count is None and columns.variables and wider != rest:
        left = len(rest) - (count(columns.variables) or 0) - (count(columns.constraints) or 0)
        if left < 2:
            return bare_groups(table, wider, columns)
        raise InputError(
            f"{table.path}: --variables may or may not count the column "
            f"{(table.names or ())[min({*wider} - {*rest})]!r}. Name the --objectives."
        )
    with contextlib.suppress(InputError):
        groups = bare_groups(table, wider, columns)
        if columns.variables and {*books}.isdisjoint([*groups.objectives, *groups.constraints]):
            return groups
    return bare_groups(table, rest, columns)


def _check_no_constraint(table: Table, unused: Sequence[int]) -> None:
    """Passing over a constraint would score infeasible points."""
    for j in sorted({*matching(table, CONSTRAINT)}.intersection(unused)):
        values = _values(table, j)
        if (values > 0).any() and (values <= 0).any():
            name = (table.names or ())[j]
            raise InputError(
                f"{table.path}: the column {name!r} looks like a constraint that some rows break. "
                f"Give --constraints {name}, or --constraints 0 to pass it over."
            )
