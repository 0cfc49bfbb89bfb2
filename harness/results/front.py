"""The front that `solve` returns."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import pandas as pd

from moeadiag.core.words import counted
from moeadiag.core import display
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.decisions import shown_columns
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Variable
from moeadiag.store import run_record


class Columns(NamedTuple):
    variables: Sequence[Variable]
    objectives: Sequence[str]
    constraints: Sequence[str]

    @staticmethod
    def of(problem: Problem) -> "Columns":
        names = [objective.name for objective in problem.objectives]
        return Columns(problem.variables, names, problem.constraints)

    def frame(self, decisions: Floats, objectives: Floats, constraints: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(self.objectives, objectives.T, strict=True))
            | shown_columns(self.variables, decisions)
            | dict(zip(self.constraints, constraints.T, strict=True))
        )


class Front(run_record.Front):
    """The tuple (decisions, objectives, constraints), which also knows its columns' names."""

    _columns: Columns

    @classmethod
    def named(cls, front: run_record.Front, columns: Columns) -> Self:
        named = cls(*front)
        named._columns = columns
        return named

    def to_frame(self) -> pd.DataFrame:
        """The objectives, the variables and the constraints by name, with choices as values."""
        return self._columns.frame(*self)

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        if frame.empty:
            return display.card("An empty front: nothing feasible was found")
        return display.card(
            f"A front of {counted(len(frame), 'solution')}",
            display.table(list(frame), frame.itertuples(index=False, name=None), len(frame)),
            display.paragraph("to_frame() gives the whole table."),
        )

    def _replace(self, /, **changes: Any) -> Self:
        return self.named(run_record.Front(*self)._replace(**changes), self._columns)

    __replace__ = _replace
