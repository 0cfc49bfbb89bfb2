"""A journal's evaluations as a table."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from moeadiag.core.errors import InputError
from moeadiag.core.files import PARTIAL_SUFFIX, csv_text
from moeadiag.problems.interface.records import Variable
from moeadiag.results.front import Columns
from moeadiag.search.evaluator import NOT_FINITE
from moeadiag.store.journal_file import Reader, Record, values_of

_CELLS_AT_ONCE = 1_000_000


def write_evaluations(journal: Path, out: Path) -> int:
    """As Parquet if `out` is named so, and otherwise as CSV. Gives the number of rows."""
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}{PARTIAL_SUFFIX}")
    try:
        rows = (_as_parquet if out.suffix == ".parquet" else _as_csv)(_pieces(journal), partial)
        if not rows:
            raise InputError(f"{journal} holds no evaluations yet.")
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)
    return rows


def _as_csv(pieces: Iterator[pd.DataFrame], path: Path) -> int:
    rows = 0
    with path.open("wb") as file:
        for piece in pieces:
            heading = csv_text(piece.iloc[:0]) if rows else ""
            file.write(csv_text(piece).removeprefix(heading).encode(errors="replace"))
            rows += len(piece)
    return rows


def _as_parquet(pieces: Iterator[pd.DataFrame], path: Path) -> int:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.Table.from_pandas(piece, preserve_index=False) for piece in pieces)
    rows, first = 0, next(tables, None)
    if first is not None:
        with pq.ParquetWriter(path, first.schema, use_dictionary=False) as writer:
            for table in itertools.chain([first], tables):
                writer.write_table(table)
                rows += len(table)
    return rows


def _pieces(journal: Path) -> Iterator[pd.DataFrame]:
    with journal.open("rb") as file:
        reader = Reader(file, journal)
        if not (header := reader.header):
            return
        variables = [Variable(**each) for each in header["variables"]]
        columns = Columns(variables, header["objectives"], header["constraints"])
        records, cells = [], 0
        for record in reader:
            records.append(record)
            cells += record.rows * header["width"]
            if cells >= _CELLS_AT_ONCE:
                yield _table(records, columns)
                records, cells = [], 0
        if records:
            yield _table(records, columns)


def _table(records: list[Record], columns: Columns) -> pd.DataFrame:
    """In the order of finishing. `evaluation` is the order of asking."""
    values, sizes = values_of(records), np.array([record.rows for record in records])
    starts = np.cumsum(sizes) - sizes
    cuts = np.cumsum([len(columns.variables), len(columns.objectives)])
    table = columns.frame(*np.split(values, cuts, axis=1))
    failure = np.full(len(values), "", dtype=object)
    failure[~np.isfinite(values).all(axis=1)] = NOT_FINITE
    for record, start in zip(records, starts.tolist(), strict=True):
        for row, text in record.failures.items():
            failure[start + row] = text.strip()
    firsts = np.array([record.first for record in records])
    ours = {
        "evaluation": np.repeat(firsts - starts, sizes) + np.arange(len(values)) + 1,
        "seconds": np.repeat(np.array([record.seconds for record in records]) / sizes, sizes),
        "failure": failure,
    }
    own = pd.DataFrame({f"{n} (run)" if n in table else n: column for n, column in ours.items()})
    return pd.concat([own.iloc[:, :1], table, own.iloc[:, 1:]], axis=1)
