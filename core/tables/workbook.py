"""Cuts one sheet of an xlsx workbook into rows and cells."""

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from moeadiag.core.errors import InputError
from moeadiag.core.tables.cells import Cell, Grid, Row
from moeadiag.core.tables.header import count_named, name_key
from moeadiag.core.tables.text import MAX_BYTES

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_SEARCHED_ROWS = 30


def is_workbook(content: bytes) -> bool:
    """Judged by the content, since a file's ending is often wrong."""
    return content.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


def split_workbook(
    content: bytes, path: Path, expect: Sequence[str], sheet: str | int | None
) -> Grid:
    """The named sheet; otherwise the first one that has the most of the expected names."""
    if content.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{path} is an old or locked Excel file. Save it as plain xlsx or CSV.")
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_BYTES // 2**20} MB. Trim it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows = list(_rows(_choose_sheet(book.worksheets, path, expect, sheet)))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path} is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from error
    return Grid([row for row in rows if not str(row.cells[0]).startswith("# ")], [], None)


def _choose_sheet(
    sheets: list[Any], path: Path, expect: Sequence[str], wanted: str | int | None
) -> Any:
    def merit(sheet: Any) -> tuple[int, bool, bool]:
        top = [row.cells for row in itertools.islice(_rows(sheet), _SEARCHED_ROWS)]
        return (
            max((count_named(cells, expect) for cells in top), default=0),
            sheet.sheet_state == "visible",
            any(isinstance(cell, float) for cells in top for cell in cells),
        )

    if wanted is None:
        return max(sheets, key=merit)
    for position, sheet in enumerate(sheets):
        if wanted == position or name_key(str(wanted)) == name_key(sheet.title):
            return sheet
    titles = ", ".join(sheet.title for sheet in sheets)
    raise InputError(f"{path} has no sheet {wanted!r}. Choose from: {titles}.")


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong extent
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            yield Row(line, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
