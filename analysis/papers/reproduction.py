"""What a paper's own procedure produces, and how it is written to a folder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from moeadiag.analysis.figures import style
from moeadiag.core.files import csv_text, write_whole
from moeadiag.core.words import number
from moeadiag.problems.interface.records import Objective


class Finding(NamedTuple):
    """One of the paper's numbers beside ours."""

    quantity: str
    paper: float | str
    """Text where the paper gives a range or a bound, or nothing."""
    ours: float


@dataclass
class Reproduction:
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)

    def compare(self, quantity: str, paper: float | str, ours: float) -> None:
        self.findings.append(Finding(quantity, paper, float(ours)))

    def draw(
        self,
        name: str,
        drawing: style.Drawing,
        table: pd.DataFrame,
        objectives: Iterable[Objective] = (),
    ) -> None:
        """A figure, and under the same name the table behind it."""
        self.tables[name] = table
        self.figures[name] = drawing(table, style.Look({}, tuple(objectives)))

    def summary(self) -> str:
        """The findings as aligned text."""
        rows = [("", "paper", "ours")]
        rows += [(f.quantity, number(f.paper), number(f.ours)) for f in self.findings]
        first, second, third = (max(map(len, column)) for column in zip(*rows, strict=True))
        return "\n".join(f"{a:<{first}}  {b:>{second}}  {c:>{third}}" for a, b, c in rows)

    def write(self, folder: Path) -> list[Path]:
        tables = {"comparison": pd.DataFrame(self.findings), **self.tables}
        files: dict[str, str | bytes] = {f"{k}.csv": csv_text(t) for k, t in tables.items()}
        files |= {f"{k}.png": style.file_bytes(f, "png") for k, f in self.figures.items()}
        for name, content in files.items():
            write_whole(folder / name, content)
        return [folder / name for name in files]
