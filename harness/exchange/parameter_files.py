"""Reads and writes parameter description and sample files, under the names that they use."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from moeadiag.algorithms.parameters import Value
from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table, read_table, read_text
from moeadiag.exchange.numerals import Version, java_number

Sample = dict[str, Value]

_FORMS = "`name lower upper`, `name int lower upper`, `name const value` or `name enum a b …`"
_WHOLE_KINDS, _REAL_KINDS = ("int", "integer", "long"), ("decimal", "double")
# 2.x samples reals and truncates them, so only this gives the top integer its share.
_TRUNCATED_PART = 0.999


@dataclass(frozen=True)
class Described:
    """A line of a description file. It has `bounds` or `choices`; one choice is a constant."""

    name: str
    bounds: tuple[float, float] | None = None
    choices: tuple[Value, ...] = ()
    integer: bool = False


def read_description(path: Path) -> list[Described]:
    found: dict[str, Described] = {}
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        fields = line.split()
        if not fields or fields[0].startswith("#"):
            continue
        try:
            if fields[0] in found:
                raise InputError(f"{fields[0]} is described twice. Keep one line.")
            found[fields[0]] = _described(fields)
        except InputError as error:
            raise InputError(f"{path}, row {number}: {error}") from None
    if not found:
        raise InputError(f"{path} describes no parameters. Give each a line: {_FORMS}.")
    return list(found.values())


def read_samples(
    path: Path, description: Sequence[Described] | None, likely_names: Sequence[str] = ()
) -> list[Sample]:
    """Named columns are matched by name, and bare ones are in the description's order.

    Without a description, the file must have a header, which `likely_names` helps to find.
    """
    names = [each.name for each in description] if description else likely_names
    table = read_table(path, expect=names)
    if not len(table):
        raise InputError(f"{path} has no samples below its header. Add a row for each.")
    if description is None:
        if table.names is None:
            raise InputError(f"{path} does not name its columns. Give its description file too.")
        columns = {name: _values(table, name) for name in table.names if name}
    elif table.names is None and table.width != len(description):
        raise InputError(
            f"{path}, row {table.line(0)}: {table.width} value(s), where the description has "
            f"{len(description)} parameters. Give the description that it was drawn from."
        )
    else:
        columns = {
            each.name: _checked(table, position if table.names is None else each.name, each)
            for position, each in enumerate(description)
        }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def describe_samples(samples: Sequence[Sample]) -> list[Described]:
    """The narrowest description that holds these samples."""
    return [spanning(name, [sample[name] for sample in samples]) for name in samples[0]]


def spanning(name: str, values: Sequence[Value]) -> Described:
    if any(isinstance(value, bool | str) for value in values):
        return Described(name, choices=tuple(dict.fromkeys(values)))
    numbers = [float(value) for value in values]
    integer = all(isinstance(value, int) for value in values)
    return Described(name, (min(numbers), max(numbers)), integer=integer)


def description_text(description: Sequence[Described], version: Version) -> str:
    """For 2.x, which knows only ranges, every parameter must have bounds."""
    return "".join(f"{each.name} {_definition(each, version)}\n" for each in description)


def samples_text(
    description: Sequence[Described], samples: Sequence[Mapping[str, Value]], version: Version
) -> str:
    names = [each.name for each in description]
    rows = [[_text(sample[name]) for name in names] for sample in samples]
    header = [["#", *names]] if version == "v5" else []
    return "".join(" ".join(row) + "\n" for row in [*header, *rows])


def _described(fields: list[str]) -> Described:
    name, *rest = fields
    kind = rest[0].lower() if rest else ""
    if (kind in ("const", "constant") and len(rest) == 2) or (kind == "enum" and len(rest) > 1):
        return Described(name, choices=tuple(map(_value, rest[1:])))
    ends = [_value(text) for text in (rest[1:] if kind in _WHOLE_KINDS + _REAL_KINDS else rest)]
    if len(ends) != 2 or any(isinstance(end, bool | str) for end in ends):
        shown = " ".join(fields)
        raise InputError(f"{shown[:60]!r} is none of {_FORMS}. Use spaces and decimal points.")
    low, high = map(float, ends)
    if low > high:
        raise InputError(f"{name} has its lower bound {low:g} above its upper {high:g}. Swap them.")
    return Described(name, (low, high), integer=kind in _WHOLE_KINDS)


def _value(text: str) -> Value:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text)
    try:
        return float(text) if math.isfinite(float(text)) and "_" not in text else text
    except ValueError:
        return text


def _values(table: Table, column: str | int) -> list[Value]:
    texts = table.texts(column)
    if all(text[:1].isalpha() for text in texts):
        return [*map(_value, texts)]
    return list(table.numbers(column).tolist())


def _checked(table: Table, column: str | int, described: Described) -> list[Value]:
    if described.bounds is None:
        words = any(isinstance(choice, bool | str) for choice in described.choices)
        values = [*map(_value, table.texts(column))] if words else _values(table, column)
        fits = [value in described.choices for value in values]
        allowed = f"one of {', '.join(map(_text, described.choices))}"
    else:
        (low, high), numbers = described.bounds, table.numbers(column)
        values, fits = numbers.tolist(), ((low <= numbers) & (numbers <= high)).tolist()
        allowed = f"from {low:g} to {high:g}"
    if not all(fits):
        row = fits.index(False)
        complaint = f"{described.name} is {values[row]}, but its description says {allowed}."
        raise table.error(row, f"{complaint} Check that the two files belong together.")
    return values


def _definition(described: Described, version: Version) -> str:
    if described.bounds is None:
        kind = "const" if len(described.choices) == 1 else "enum"
        return " ".join([kind, *map(_text, described.choices)])
    low, high = described.bounds
    if version == "v2":
        high += _TRUNCATED_PART if described.integer and low < high else 0
        return f"{java_number(low)} {java_number(high)}"
    if described.integer:
        return f"int {int(low)} {int(high)}"
    return f"decimal {java_number(low)} {java_number(high)}"


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return java_number(value) if isinstance(value, float) else "_".join(str(value).split())
