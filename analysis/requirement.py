"""Requirements on objectives, such as `min_revenue >= 0.9 * adjusted_revenue and reserve <= 20`."""

import math
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Bools, Floats
from moeadiag.core.errors import InputError, unknown_name

_RELATIONS = {
    "<=": operator.le,
    "≤": operator.le,
    ">=": operator.ge,
    "≥": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_PATTERNS = {
    "number": re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"),
    "relation": re.compile("|".join(_RELATIONS)),
    "and": re.compile(r"and\b", re.IGNORECASE),
    "sign": re.compile(r"[-+]"),
    "product": re.compile(r"[*/]"),
}
_QUOTED = re.compile(r"([`'\"])(.+?)\1")
_WORD = re.compile(r"\w+")
_FORM = "Compare with <=, >=, < or >, as in 'a >= 0.9 * b and c <= 20'."


class Term(NamedTuple):
    factor: float
    objective: int | None
    """The column that the factor multiplies. None makes the term a constant."""


@dataclass(frozen=True)
class Condition:
    left: tuple[Term, ...]
    relation: str
    right: tuple[Term, ...]


@dataclass(frozen=True)
class Requirement:
    """Linear conditions on objectives in their natural sign, all of which must hold."""

    text: str
    conditions: tuple[Condition, ...]

    def holds(self, objectives: Floats) -> Bools:
        """For each row of `objectives`, whether it meets every condition."""
        met = np.ones(len(objectives), dtype=bool)
        for condition in self.conditions:
            compare = _RELATIONS[condition.relation]
            met &= compare(_total(condition.left, objectives), _total(condition.right, objectives))
        return met


def parse_requirement(text: str, objective_names: Iterable[str]) -> Requirement:
    """Read comparisons joined by `and`, or raise an `InputError`.

    Each side is a sum of numbers and of objectives times numbers. A name may hold any
    characters, and may be put in quotes where it could be read as something else.
    """
    try:
        clauses, _ = _split(list(_tokens(text, list(objective_names))), "and")
        return Requirement(text.strip(), tuple(c for part in clauses for c in _conditions(part)))
    except InputError as error:
        raise InputError(f"requirement {text!r}: {error}") from None


class _Token(NamedTuple):
    kind: str
    text: str
    column: int | None = None


def _total(terms: Sequence[Term], objectives: Floats) -> Floats:
    total = np.zeros(len(objectives))
    for factor, column in terms:
        total += factor if column is None else factor * objectives[:, column]
    return total


def _tokens(text: str, names: list[str]) -> Iterator[_Token]:
    rest = text.strip()
    while rest:
        # The longest reading wins, so that names may hold spaces, signs and the word "and".
        readings = [
            _Token("name", name.strip(), column)
            for column, name in enumerate(names)
            if _starts_with_name(rest, name.strip())
        ]
        if (quoted := _QUOTED.match(rest)) and quoted[2] in names:
            readings.append(_Token("name", quoted[0], names.index(quoted[2])))
        readings += [_Token(k, found[0]) for k, p in _PATTERNS.items() if (found := p.match(rest))]
        if not readings:
            word = _WORD.match(rest)
            if quoted:
                raise unknown_name("objective", quoted[2], names)
            if word and word[0].lower() not in ("or", "not"):
                raise unknown_name("objective", word[0], names)
            raise InputError(f"cannot read {word[0] if word else rest[0]!r}. {_FORM}")
        token = max(readings, key=lambda reading: len(reading.text))
        yield token
        rest = rest[len(token.text) :].lstrip()


def _starts_with_name(text: str, name: str) -> bool:
    cuts_a_word = re.fullmatch(r"\w\w", text[len(name) - 1 : len(name) + 1])
    return bool(name) and text.startswith(name) and not cuts_a_word


def _split(tokens: Sequence[_Token], kind: str) -> tuple[list[list[_Token]], list[str]]:
    """The stretches between tokens of one kind, and the text of those tokens."""
    parts: list[list[_Token]] = [[]]
    for token in tokens:
        if token.kind == kind:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts, [token.text for token in tokens if token.kind == kind]


def _conditions(clause: Sequence[_Token]) -> Iterator[Condition]:
    sides, relations = _split(clause, "relation")
    if not relations:
        raise InputError(f"a comparison is missing. {_FORM}")
    for (left, right), relation in zip(pairwise(map(_sum, sides)), relations, strict=True):
        if all(term.objective is None for term in left + right):
            raise InputError(f"each comparison must name an objective. {_FORM}")
        yield Condition(left, relation, right)


def _sum(side: Sequence[_Token]) -> tuple[Term, ...]:
    terms: list[Term] = []
    sign, operation = 1.0, "+"  # `operation` awaits the next value; it is empty just after one
    for token in side:
        if token.kind == "sign":
            sign = -sign if token.text == "-" else sign
            operation = operation or "+"
        elif token.kind == "product" and not operation:
            operation = token.text
        elif token.kind != "product" and operation:
            value = Term(sign * (float(token.text) if token.column is None else 1), token.column)
            terms.append(value if operation == "+" else _product(terms.pop(), operation, value))
            sign, operation = 1.0, ""
        else:
            raise InputError(f"{token.text!r} is out of place. {_FORM}")
    if operation:
        raise InputError(f"a number or an objective is missing. {_FORM}")
    if not all(math.isfinite(term.factor) for term in terms):
        raise InputError("a number is too large. Use finite numbers.")
    return tuple(terms)


def _product(first: Term, operation: str, second: Term) -> Term:
    if second.objective is not None and (operation == "/" or first.objective is not None):
        raise InputError(f"objectives can be multiplied or divided by numbers only. {_FORM}")
    if operation == "*":
        column = second.objective if first.objective is None else first.objective
        return Term(first.factor * second.factor, column)
    if second.factor == 0:
        raise InputError("it divides by zero. Use another number.")
    return Term(first.factor / second.factor, first.objective)
