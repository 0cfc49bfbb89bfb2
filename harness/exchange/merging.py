"""One non-dominated set from files that belong to no store."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from moeadiag.core.errors import InputError
from moeadiag.core.files import csv_text
from moeadiag.exchange.account import Account
from moeadiag.exchange.columns import Columns, with_epsilons
from moeadiag.exchange.entries import Entry, best_first, joined, opposite_signs, thinned
from moeadiag.exchange.header import header_text
from moeadiag.exchange.meaning import PointFile
from moeadiag.exchange.numerals import Version, java_number
from moeadiag.exchange.one_problem import read_alike
from moeadiag.exchange.result_file import set_text
from moeadiag.problems.interface.records import Objective, numbered, signs


class MergedSet(NamedTuple):
    points: Entry
    objectives: list[Objective]
    variable_names: Sequence[str]
    problem: str

    def table(self, decisions: bool = False) -> pd.DataFrame:
        """In natural sign."""
        natural = self.points.objectives * signs(self.objectives)
        table = pd.DataFrame(natural, columns=[objective.name for objective in self.objectives])
        if not decisions:
            return table
        variables = pd.DataFrame(self.points.variables, columns=list(self.variable_names))
        return pd.concat([table, variables], axis=1)

    def text(self, version: Version | None, decisions: bool = False) -> str:
        """CSV if no version is given. With decisions, the Framework's form is a result file."""
        if version is None:
            return csv_text(self.table(decisions))
        if not decisions:
            return set_text(version, self.problem, self.objectives, self.table().to_numpy())
        values = self.table().to_numpy() if version == "v5" else self.points.objectives
        rows = (
            " ".join(map(_field, row)) + "\n"
            for row in np.hstack([self.points.variables, values]).tolist()
        )
        header = header_text(version, self.problem, self.objectives, len(self.variable_names))
        return header + ("".join(rows) or "//\n") + "#\n"


def _field(cell: str | float) -> str:
    """Spaces part the Framework's fields, and a row that starts with # or // is no row."""
    if not isinstance(cell, str):
        return java_number(cell)
    return re.sub(r"\s+|^(?=#|//)|,$", "_", cell) or "-"


def merge(
    paths: Sequence[Path],
    columns: Columns | None = None,
    epsilons: Sequence[float] | None = None,
    account: Account | None = None,
) -> MergedSet:
    """Every snapshot of every file, read one file at a time. On an exact tie the first wins."""
    columns, boxes = with_epsilons(columns or Columns(), epsilons)
    held: list[Entry] = []
    seen: list[PointFile] = []
    for file in read_alike(paths, columns):
        # A log's last snapshot already holds all the others.
        own = joined([e for run, each in file.runs() for e in (each[-1:] if run.is_log else each)])
        if held:
            _check_signs(seen[0], held[0], file, own)
        held = [thinned(joined([*held, own]), boxes)]
        seen.append(replace(file, entries=[]))
        if account:
            account.add(file)
    if not len(held[0].objectives):
        warnings.warn("no file holds a feasible point, so the set is empty.", stacklevel=2)
    maximised = np.any([file.maximised for file in seen], axis=0)
    names = zip(seen[-1].names, maximised, strict=True)
    return MergedSet(
        best_first(held[0]),
        [Objective(name, "max" if is_maximised else "min") for name, is_maximised in names],
        next(
            (f.variable_names for f in seen if len(f.variable_names) == held[0].split.variables),
            numbered("x", held[0].split.variables),
        ),
        next(filter(None, (file.header.problem for file in seen)), ""),
    )


def _check_signs(first: PointFile, held: Entry, file: PointFile, own: Entry) -> None:
    """A column of the wrong sign would take over the merged set, or vanish from it."""
    opposite = opposite_signs(held.objectives, own.objectives)
    for j in np.flatnonzero(opposite & (first.maximised | file.maximised)):
        about = f"{first.path} and {file.path} hold {file.names[j]} with opposite signs"
        if first.maximised[j] != file.maximised[j]:
            raise InputError(f"{about}, as only one maximises it. Give --maximize {j + 1}.")
        warnings.warn(
            f"{about}. If one holds it negated, merge each alone with --format v2 first.",
            stacklevel=3,
        )
