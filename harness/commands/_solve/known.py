"""The known designs from which a `solve` starts."""

from pathlib import Path
from typing import Any

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table, read_table, read_unpacked
from moeadiag.core.tables.text import decode
from moeadiag.core.tables.workbook import is_workbook
from moeadiag.problems.interface.decisions import read_decisions
from moeadiag.problems.interface.problem import Problem
from moeadiag.store.run_record import Front
from moeadiag.store.solve_folder import FRONT


def known_designs(start: Any, problem: Problem, evaluations: int) -> Floats | None:
    """Distinct decision rows from an array, a frame, a front, a table's file or a folder."""
    where = f"{start}" if isinstance(start, str | Path) else "start"
    if isinstance(start, str | Path):
        path = Path(start) / FRONT if Path(start).is_dir() else Path(start)
        start = _cells(read_table(path, expect=[v.name for v in problem.variables]), problem)
    elif isinstance(start, Front):
        start = _by_name(start, problem)
    try:
        rows = read_decisions(problem.variables, start)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    rows = rows[list({row.tobytes(): n for n, row in enumerate(rows)}.values())]
    if len(rows) >= evaluations:
        raise InputError(
            f"{where} has {len(rows):,} designs, and each costs one of the {evaluations:,} "
            "evaluations. Raise evaluations."
        )
    return rows if len(rows) else None


def _by_name(front: Front, problem: Problem) -> Any:
    frame: Any = getattr(front, "to_frame", tuple)()
    return frame if all(v.name in frame for v in problem.variables) else front.decisions


def _cells(table: Table, problem: Problem) -> dict[str, Any]:
    variables = problem.variables
    if not table.names and table.width != len(variables):
        raise InputError(
            f"{table.path} has {table.width} columns and no header. Give a column for each of "
            f"the {len(variables)} variables, or name them in a header."
        )
    _refuse_lost_rows(table, problem)
    cells: dict[str, Any] = {}
    for position, variable in enumerate(variables):
        column = variable.name if table.names else position
        if variable.words or any(isinstance(choice, bool) for choice in variable.choices):
            cells[variable.name] = table.texts(column)
        else:
            cells[variable.name] = table.numbers(column)
    return cells


def _refuse_lost_rows(table: Table, problem: Problem) -> None:
    """A line that starts with a choice such as #4 has been passed over as a comment."""
    marked = tuple(c for v in problem.variables for c in map(str, v.choices) if c.startswith("#"))
    content = read_unpacked(table.path) if marked else b""
    lines = decode(content, table.path).split("\n") if content and not is_workbook(content) else []
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith(marked):
            raise InputError(
                f"{table.path}, row {number} starts with #, as a comment does. "
                "Put that cell in double quotes, or remove the row."
            )
