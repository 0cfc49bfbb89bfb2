"""Cuts a result or runtime file into its entries, and writes one. It knows nothing of columns."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.header import HEADER_LINE, Header, header_text, parse_header
from moeadiag.exchange.numerals import Version, java_number, java_row
from moeadiag.problems.interface.records import Objective, signs

NFE = "nfe"
_PROPERTY = re.compile(r"//((?:\\.|[^\\=:])*)[=:](.*)")
_MARKER = re.compile(r"^[ \t]*(?://(?:[ \t]*$|[\w\\ .]+=)|#\s*(?:NumberOf)?Objectives\s*=)", re.M)
# Stripped of all else, a runtime file still has a bare # between two rows of numbers.
_BARE_CLOSE = re.compile(r"\d\s*\n[ \t]*#[#\s]*\n[ \t]*[-+.\d]")
# Or it has only rows of numbers and bare # lines, of which one comes last.
_NOT_STRIPPED = re.compile(r"^[ \t]*(?:#[ \t]*\S|[^-+.\d#\s])", re.M)
_EMPTY_START = re.compile(r"\s*#\s+#")


@dataclass
class RawEntry:
    properties: dict[str, str] = field(default_factory=dict)
    """Keys are in lower case, without spaces."""
    rows: list[tuple[int, str]] = field(default_factory=list)
    """Each with its line number."""
    follows_header: bool = False


def is_result_text(text: str, has_snapshots: bool = False) -> bool:
    """False for a plain set or table, whose `#` lines are only comments."""
    may_be_stripped = has_snapshots or _EMPTY_START.match(text)
    if may_be_stripped and text.rstrip().endswith("#") and not _NOT_STRIPPED.search(text):
        return True
    return bool(_MARKER.search(text) or ("#" in text and _BARE_CLOSE.search(text)))


def split_entries(text: str, path: Path, keeps_empty: bool) -> tuple[Header, list[RawEntry]]:
    """An unclosed last entry is what a killed run leaves, so it is dropped with a warning.

    Without its `//` lines, a file shows an empty snapshot only as a `#` that closes nothing.
    """
    headers: list[list[str]] = [[]]
    entries: list[RawEntry] = []
    entry: RawEntry | None = None
    any_closed = any_property = in_header = in_notes = False
    keeps_empty = keeps_empty and not re.search(r"^[ \t]*//", text, re.M)
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not line:
            continue
        if line.startswith("#"):
            if HEADER_LINE.fullmatch(line):
                headers += [[]] * bool(entries and not in_header)
                headers[-1].append(line)
                in_header = True
            elif line != "#":
                in_notes = True
                while entry is None and entries and keeps_empty and not entries[-1].rows:
                    entries.pop()  # those were the frame of a comment
            elif keeps_empty and entry is None and not in_notes:
                entries.append(RawEntry(follows_header=in_header))
                in_header = False
            any_closed, entry = any_closed or entry is not None, None
            continue
        match = _PROPERTY.match(line)
        key = re.sub(r"[\\\s]", "", match[1]).lower() if match else ""
        # Some of Borg's wrappers write no #, so that only the next count starts an entry.
        if entry is None or (key == NFE and NFE in entry.properties):
            entries.append(entry := RawEntry(follows_header=in_header))
        in_header = in_notes = False
        if match:
            entry.properties[key] = re.sub(r"\\(.)", r"\1", match[2]).strip()
        if line.startswith("//"):
            any_property = True
        else:
            entry.rows.append((number, line))
    never_closes = not any_closed and len(entries) > 1 and text.rstrip(" \t").endswith("\n")
    if entry is not None and (any_closed or any_property) and not never_closes:
        entries.pop()
        warnings.warn(
            f"{path}: the last snapshot has no closing #, so it is taken as truncated and dropped.",
            stacklevel=2,
        )
    return _one_header(headers, path), entries


def _one_header(headers: Sequence[Sequence[str]], path: Path) -> Header:
    """Files that were joined end to end repeat it."""
    try:
        first, *others = map(parse_header, headers)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if first.counts and any(other.counts and other != first for other in others):
        raise InputError(f"{path} has headers that differ. Keep each problem in a file of its own.")
    return first


def fields_of(row: str) -> list[str]:
    """A comma parts fields only in a row without other separators: a permutation holds some."""
    fields = row.split()
    if len(fields) == 1 or all(field.endswith(",") for field in fields[:-1]):
        return [field.strip() for field in row.split(",")]
    return fields


def entry_text(rows: Floats | list[str], properties: Mapping[str, float] | None = None) -> str:
    texts = rows if isinstance(rows, list) else map(java_row, rows.tolist())
    lines = [
        f"//{_escaped(key)}={value if isinstance(value, int) else java_number(value)}"
        for key, value in (properties or {}).items()
    ]
    return _lines([*([*lines, *texts] or ["//"]), "#"])


def set_text(
    version: Version, problem: str, objectives: Sequence[Objective], natural: Floats
) -> str:
    """2.x has bare rows, all minimised. 5.x has a result file of one entry."""
    if version == "v2":
        return rows_text(natural * signs(objectives))
    return header_text(version, problem, objectives) + entry_text(natural)


def rows_text(rows: Floats) -> str:
    return _lines(map(java_row, rows.tolist()))


def _lines(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _escaped(key: str) -> str:
    return re.sub(r"([\\ =:])", r"\\\1", " ".join(key.split()))
