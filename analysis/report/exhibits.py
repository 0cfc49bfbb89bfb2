"""Makes the figures and tables that a page shows, each with its files."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from moeadiag.analysis.diagnostics.outcomes import UnavailableError
from moeadiag.analysis.digests import digest
from moeadiag.analysis.figures.look import Look
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report import latex
from moeadiag.analysis.report.catalogue import Kind, Options, Subject, file_stem
from moeadiag.analysis.report.outputs import Outputs
from moeadiag.analysis.report.pictures import Picture
from moeadiag.analysis.report.tables import Table
from moeadiag.core.files import csv_text


@dataclass(frozen=True)
class SavedTable:
    table: Table
    files: dict[str, str]


@dataclass
class Exhibit:
    """A figure with its files and tables, or the reason why there is none."""

    kind: Kind[Any]
    text: str
    tables: list[SavedTable] = field(default_factory=list)
    picture: Picture | None = None
    files: dict[str, str] = field(default_factory=dict)


class Workshop:
    """`problem` is the label that a file's name begins with, or None across problems."""

    def __init__(self, outputs: Outputs, painters: Painters) -> None:
        self._outputs, self._painters = outputs, painters
        self._ordered: list[tuple[Exhibit, str, Callable[[], bytes]]] = []

    def exhibit(
        self, problem: str | None, kind: Kind[Subject], subject: Subject, look: Look
    ) -> Exhibit | None:
        """Its picture is drawn meanwhile, and comes with `finish`."""
        try:
            table = kind.table(subject, Options())
        except UnavailableError as reason:
            return Exhibit(kind, str(reason)) if kind.expected else None
        name = f"figures/{file_stem(problem, kind.name)}.png"
        inputs = digest(kind.draw, table, look)
        if kept := self._outputs.made_from(name, inputs):
            png: Callable[[], bytes] = functools.partial(bytes, kept)
        else:
            png = self._painters.submit(functools.partial(kind.draw.for_page, table, look))
        files = {"PNG": name, "CSV": self.csv(problem, kind.name, table)}
        exhibit = Exhibit(kind, kind.caption(subject), files=files)
        self._ordered.append((exhibit, inputs, png))
        return exhibit

    def csv(self, problem: str | None, name: str, table: pd.DataFrame) -> str:
        return self._outputs.write(f"tables/{file_stem(problem, name)}.csv", csv_text(table))

    def save(self, problem: str | None, table: Table) -> SavedTable:
        source = latex.latex_table(table.shown, f"{table.title}. {table.note}".strip())
        files = {
            "CSV": self.csv(problem, table.name, table.data),
            "LaTeX": self._outputs.write(f"tables/{file_stem(problem, table.name)}.tex", source),
        }
        return SavedTable(table, files)

    def finish(self) -> list[Picture]:
        """Give every exhibit its picture, and return them all."""
        self._painters.finish()
        pictures = []
        for exhibit, inputs, png in self._ordered:
            exhibit.picture = Picture.read(png())
            self._outputs.write(exhibit.files["PNG"], exhibit.picture.png, inputs)
            pictures.append(exhibit.picture)
        return pictures
