"""A run as one Parquet table. docs/reference/store.md gives the columns."""

from dataclasses import asdict

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, DTypeLike

from moeadiag.core.arrays import Bools, Floats
from moeadiag.store.run_record import Failures, Front, History, RunRecord
from moeadiag.store.sealed import seal, unseal

# A row's `part` is a sum of these, since one point is often in several fronts.
HISTORY, ARCHIVE_HISTORY, FINAL, BEST, ARCHIVE = 1, 2, 4, 8, 16
_NO_SNAPSHOT = -1


def encode(record: RunRecord, key: str) -> bytes:
    histories = {HISTORY: record.history, ARCHIVE_HISTORY: record.archive_history}
    history, history_parts = _stacked({part: h for part, h in histories.items() if h is not None})
    fronts = {FINAL: record.final, BEST: record.best, ARCHIVE: record.archive}
    front, front_parts = _united({part: f for part, f in fronts.items() if f is not None})
    padding = np.full(len(front_parts), _NO_SNAPSHOT)
    objectives = np.concatenate([history.objectives, front.objectives])
    columns = {
        "part": _column(np.r_[history_parts, front_parts], np.int32),
        "first": _column(np.r_[history.first, padding], np.int32),
        "last": _column(np.r_[history.last, padding], np.int32),
        **{f"objective_{j}": _column(values) for j, values in enumerate(objectives.T)},
        "decisions": _lists(front.decisions, len(history_parts)),
        "constraints": _lists(front.constraints, len(history_parts)),
    }
    details = {
        "evaluations": list(record.evaluations),
        "seconds": list(record.seconds),
        "diagnostics": [dict(each) for each in record.diagnostics],
        "failures": asdict(record.failures),
        "widths": [part.shape[1] for part in front],
        "archive": record.archive is not None,
    }
    if record.violations is not None:  # JSON has no infinity, which failed evaluations leave
        details["violations"] = [v if np.isfinite(v) else None for v in record.violations]
    return seal(pa.table(columns), key, details)


def decode(content: bytes) -> RunRecord:
    table, details = unseal(content)
    n_variables, n_objectives, n_constraints = details["widths"]
    part, first, last = (_values(table[name]).astype(np.int64) for name in table.column_names[:3])
    objectives = np.column_stack([_values(table[f"objective_{j}"]) for j in range(n_objectives)])
    kept = part >= FINAL
    united = Front(
        _matrix(table["decisions"], kept.sum(), n_variables),
        objectives[kept],
        _matrix(table["constraints"], kept.sum(), n_constraints),
    )

    def history(wanted: int) -> History:
        rows = part == wanted
        return History(objectives[rows], first[rows], last[rows])

    def front(wanted: int) -> Front:
        rows: Bools = part[kept] & wanted > 0
        return Front(*(values[rows] for values in united))

    least = details.get("violations")
    return RunRecord(
        evaluations=details["evaluations"],
        seconds=details["seconds"],
        diagnostics=details["diagnostics"],
        history=history(HISTORY),
        final=front(FINAL),
        best=front(BEST),
        failures=Failures(**details["failures"]),
        archive_history=history(ARCHIVE_HISTORY) if details["archive"] else None,
        archive=front(ARCHIVE) if details["archive"] else None,
        violations=None if least is None else [np.inf if v is None else v for v in least],
    )


def _stacked(histories: dict[int, History]) -> tuple[History, list[int]]:
    parts = [part for part, history in histories.items() for _ in history.first]
    return History(*map(np.concatenate, zip(*histories.values(), strict=True))), parts


def _united(fronts: dict[int, Front]) -> tuple[Front, list[int]]:
    """Each distinct point once, with the sum of the parts that hold it."""
    joined = Front(*map(np.concatenate, zip(*fronts.values(), strict=True)))
    labels = [part for part, front in fronts.items() for _ in range(len(front.objectives))]
    first_rows: dict[bytes, int] = {}
    parts: dict[int, int] = {}
    for row, (values, part) in enumerate(zip(np.hstack(joined), labels, strict=True)):
        first = first_rows.setdefault(values.tobytes(), row)
        parts[first] = parts.get(first, 0) | part
    return Front(*(values[list(parts)] for values in joined)), list(parts.values())


def _column(values: ArrayLike, dtype: DTypeLike = np.float64) -> pa.Array:
    """`pa.array` would import pandas, which costs every worker time and memory."""
    flat = np.ascontiguousarray(values, dtype)
    kind = pa.from_numpy_dtype(flat.dtype)
    return pa.Array.from_buffers(kind, len(flat), [None, pa.py_buffer(flat)])


def _lists(matrix: Floats, empty_rows: int) -> pa.Array:
    offsets = np.r_[np.zeros(empty_rows), np.arange(len(matrix) + 1) * matrix.shape[1]]
    return pa.ListArray.from_arrays(_column(offsets, np.int32), _column(matrix.ravel()))


def _matrix(column: pa.ChunkedArray, rows: int, width: int) -> Floats:
    values: Floats = _values(column.combine_chunks().flatten())
    return values.reshape(rows, width)


def _values(column: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """`to_numpy` would import pandas, which a sweep that verifies its runs has no other use for."""
    flat = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    kind = np.dtype(f"{'f' if pa.types.is_floating(flat.type) else 'i'}{flat.type.bit_width // 8}")
    if not len(flat):
        return np.empty(0, kind)
    return np.frombuffer(flat.buffers()[1], kind, len(flat), flat.offset * kind.itemsize)
