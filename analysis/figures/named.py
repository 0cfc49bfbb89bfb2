"""A drawing by its name, so that only a process that draws has to load Matplotlib."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from moeadiag.analysis.figures.look import Look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_DPI = 150


@dataclass(frozen=True)
class Drawn:
    module: str
    function: str

    def __call__(self, table: pd.DataFrame, look: Look) -> Figure:
        module = importlib.import_module(f"moeadiag.analysis.figures.{self.module}")
        figure: Figure = getattr(module, self.function)(table, look)
        return figure

    def for_page(self, table: pd.DataFrame, look: Look) -> bytes:
        """A PNG file that is the same in any process, whatever Matplotlib's settings there."""
        from moeadiag.analysis.figures import pixels, sheet

        with sheet.theme(alone=True):
            return pixels.quick_png(self(table, look), PAGE_DPI)

    def for_print(self, table: pd.DataFrame, look: Look, file_format: str) -> bytes:
        from moeadiag.analysis.figures import style

        return style.file_bytes(self(table, look), file_format)
