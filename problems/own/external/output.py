"""Reads the objectives and constraints from the file that a program has written."""

import re
from collections.abc import Sequence
from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table, name_key, parse_table, read_unpacked
from moeadiag.core.tables.header import key_without_unit
from moeadiag.core.tables.numerals import is_number
from moeadiag.core.tables.text import decode
from moeadiag.core.tables.workbook import is_workbook

_NAME_AND_VALUE = re.compile(r"\s*(\S.*?)(?:\s*[=:,;]\s*|\s+)(\S+)\s*")
_LONGEST_PAIR = 200
_UNNAMED = re.compile(r"[fg]\d+")


def read_answers(path: Path, names: Sequence[str]) -> list[float]:
    """Raises `InputError` unless the file holds one finite value for each of `names`."""
    content, shown = read_unpacked(path), Path(path.name)
    if not is_workbook(content):
        text = decode(content, shown)
        content = (_pairs_as_row(text, names) or _numbers_as_row(text) or text).encode()
    table = parse_table(content, shown, names)
    if len(table) != 1 and (table.names or table.width > 1):
        raise InputError(f"{shown} has {len(table)} rows of values where 1 was expected.")
    by_position = _is_bare(table, names)
    values: list[float] = table.matrix(None if by_position else names).ravel().tolist()
    if len(values) != len(names):
        raise InputError(
            f"{shown} has {len(values)} number(s) where {len(names)} were expected: "
            f"{', '.join(names)}."
        )
    return values


def _is_bare(table: Table, names: Sequence[str]) -> bool:
    """A header counts for nothing only if the study gave counts, and so no names to look for."""
    unnamed = all(map(_UNNAMED.fullmatch, names)) and not any(map(table.has, names))
    return table.names is None or unnamed


def _pairs_as_row(text: str, names: Sequence[str]) -> str | None:
    """From lines such as `cost = 12.5`, if each name has just one."""
    found: dict[str, list[str]] = {name_key(name): [] for name in names}
    for line in text.splitlines():
        if len(line) <= _LONGEST_PAIR and (pair := _NAME_AND_VALUE.fullmatch(line)):
            for key in {name_key(pair[1]), key_without_unit(pair[1])} & found.keys():
                found[key].append(pair[2])
    if len(found) < len(names) or any(len(values) != 1 for values in found.values()):
        return None
    return "sep=|\n" + "|".join(values[0] for values in found.values())


def _numbers_as_row(text: str) -> str | None:
    """Bare numbers may lie on any lines. Commas could be separators, so those are left alone."""
    words = text.split()
    return " ".join(words) if "," not in text and all(map(is_number, words)) else None
