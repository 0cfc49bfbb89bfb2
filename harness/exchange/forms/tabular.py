"""What the forms that are tables share: the table, and its cells as arrays."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table, parse_table
from moeadiag.core.tables.numerals import is_number
from moeadiag.exchange.columns import Columns, Groups
from moeadiag.exchange.entries import Entry, Rows
from moeadiag.exchange.numerals import numbers_with_specials
from moeadiag.exchange.result_file import NFE
from moeadiag.exchange.sources import Source

_PERCENT_LINE = re.compile(r"^[ \t]*%.*", re.M)
_SENSE = r"\"?(?:min|max)(?:imi[sz]ed?)?\"?"
_SENSES_LINE = re.compile(rf"^[-,;\t ]*{_SENSE}(?:[-,;\t ]+{_SENSE})+[-,;\t\r ]*$", re.M | re.I)
_HEADING_CHARACTERS = 10_000


def table_of(source: Source, columns: Columns) -> Table:
    """Lines that start with % are comments too, unless they have the cells of a row."""
    text = _without_senses(source, columns)
    content = source.content if text is source.text else text.encode()
    if "%" in text:
        last = _PERCENT_LINE.sub("", text).rstrip().rpartition("\n")[2]

        def commented(line: re.Match[str]) -> str:
            is_row = any(0 < last.count(mark) == line[0].count(mark) for mark in ",;\t")
            return line[0] if is_row else f"# {line[0].lstrip(' %')}"

        content = _PERCENT_LINE.sub(commented, text).encode()
    return parse_table(content, source.path, columns.objective_names)


def _without_senses(source: Source, columns: Columns) -> str:
    """A row such as `min,max` below the names is no header, and must not go unheeded."""
    row = _SENSES_LINE.search(source.text, 0, _HEADING_CHARACTERS)
    if not row or not source.text[: row.start()].strip():
        return source.text
    if "max" in row[0].lower() and not columns.maximize:
        raise InputError(
            f"{source.path} has a row of senses ({row[0].strip()}), which does not set them. "
            "Name the maximised objectives with --maximize."
        )
    return source.text[: row.start()] + source.text[row.end() :]


def all_rows(table: Table, groups: Groups) -> Rows:
    """Under a header, an empty cell is NaN, as pandas writes it."""
    objectives, constraints = (
        numbers_with_specials(table, group, allow_blank=table.names is not None)
        for group in groups[1:]
    )
    is_empty = np.isnan(objectives).all(axis=0)
    if is_empty.any() and not is_empty.all():  # that is a wrong column, not failed evaluations
        numbers_with_specials(table, groups.objectives)
    entry = Entry(_variables(table, groups.variables), objectives, constraints, {})
    return Rows(entry, [table.line(row) for row in range(len(table))])


def some_rows(whole: Rows, rows: Sequence[int], count: float | None = None) -> Rows:
    entry = whole.entry.take(np.asarray(rows, np.int64))
    properties = {} if count is None else {NFE: str(count)}
    return Rows(entry._replace(properties=properties), [whole.lines[row] for row in rows])


def bare_groups(table: Table, among: Sequence[int], columns: Columns) -> Groups:
    try:
        return columns.groups(among, table.width)
    except InputError as error:
        place = f", row {table.line(0)}" if len(table) else ""
        raise InputError(f"{table.path}{place}: {error}") from None


def _variables(table: Table, group: Sequence[int]) -> NDArray[Any]:
    """A column of words, such as a choice of material, stays text."""
    found: list[NDArray[Any]] = [np.empty((len(table), 0))]
    for j in group:
        try:
            found.append(numbers_with_specials(table, [j], allow_blank=table.names is not None))
        except InputError:
            if any(map(is_number, texts := table.texts(j))):
                raise
            found.append(np.array(texts, object)[:, None])
    return np.hstack(found)
