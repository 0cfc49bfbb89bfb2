"""The look that all figures share, applied without changing Matplotlib's global settings."""

import functools
import io
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from moeadiag.analysis.figures.look import PALETTE as PALETTE
from moeadiag.analysis.figures.look import Look as Look
from moeadiag.analysis.figures.sheet import Panel, Sheet, theme
from moeadiag.problems.interface.records import Objective

WIDTH = 9.0
INK, MUTED, FAINT = "#222222", "#6b7280", "#d0d4da"
SCORE_COLOURS = "YlGnBu"
SCORE_LABEL = "Hypervolume, % of the best known"

Drawing = Callable[[pd.DataFrame, Look], Figure]


def themed(draw: Drawing) -> Drawing:
    @functools.wraps(draw)
    def with_theme(table: pd.DataFrame, look: Look) -> Figure:
        with theme():
            return draw(table, look)

    return with_theme


def file_bytes(figure: Figure, file_format: str) -> bytes:
    """The figure as a print-quality PNG, PDF or SVG file, with no date in it."""
    undated: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    file = io.BytesIO()
    with theme():
        figure.savefig(file, format=file_format, dpi=300, metadata=undated.get(file_format))
    return file.getvalue()


def plain(text: object, width: int = 26, lines: int = 2) -> str:
    """A user's text, wrapped, and safe from being read as a formula."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    if len(printable) > width * lines:  # keep the end, where similar names tend to differ
        keep = width * lines // 2 - 1
        printable = f"{printable[:keep]}…{printable[-keep:]}"
    return textwrap.fill(printable, width).replace("$", r"\$")


def objective_label(objective: Objective, width: int = 40) -> str:
    """The name, then the unit and the preferred direction."""
    direction = "higher is better" if objective.sense == "max" else "lower is better"
    unit = f"{objective.unit}, " if objective.unit else ""
    return f"{plain(objective.name, width)}\n{plain(f'({unit}{direction})', width, 3)}"


def panels(
    count: int,
    height: float,
    *,
    columns: int = 3,
    extra: float = 0.5,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of `height` inches, with `extra` inches for legends and labels."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    figure = Sheet((WIDTH if count > 1 else 7.0, rows * height + extra), layout="constrained")
    axes: list[Axes] = []
    for place in range(count):
        first = axes[0] if axes else None
        shared = {"sharex": first if sharex else None, "sharey": first if sharey else None}
        ax = figure.add_subplot(rows, columns, place + 1, axes_class=Panel, **shared)
        ax.locator_params(nbins=5)
        ax.spines[:].set_in_layout(False)  # they lie on the frame, and are slow to measure
        if sharey and place % columns:
            ax.tick_params(labelleft=False)
        axes.append(ax)
    return figure, axes


def row_panels(count: int, labels: Sequence[str], columns: int = 3) -> tuple[Figure, list[Axes]]:
    """Panels with a row for each algorithm, the first at the top."""
    height = 0.3 * len(labels) + 0.9
    figure, axes = panels(count, height, columns=columns, extra=0.3, sharey=True)
    name_rows(axes[0], labels)
    for ax in axes:
        ax.grid(False, axis="y")
        ax.yaxis.set_visible(ax.get_position().x0 == axes[0].get_position().x0)  # else it is blank
    return figure, axes


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    ax.set_yticks(range(len(labels)), [plain(label) for label in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.set_ylabel("")


def labels_in(table: pd.DataFrame) -> list[str]:
    column = table["algorithm"]
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    return list(column.cat.categories if categorical else column.unique())


def as_percent(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{round(100 * share, 8):g}%"))


def percent_scale() -> PercentFormatter:
    return PercentFormatter(1.0)


def as_count(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))


def legend(figure: Figure, entries: Iterable[tuple[str, Artist]]) -> None:
    """One legend above all panels. Its labels must already be `plain`."""
    labels, handles = zip(*entries, strict=True)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(1, min(len(labels), int(figure.get_figwidth() / (0.075 * longest + 0.55))))
    figure.set_figheight(figure.get_figheight() + 0.2 * (math.ceil(len(labels) / columns) - 1))
    blanks = [" "] * len(labels)  # Matplotlib 3.9 drops a label that starts with an underscore
    made = figure.legend(
        handles, blanks, ncols=columns, loc="outside upper center", columnspacing=1.4
    )
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def algorithm_legend(figure: Figure, labels: Sequence[str], look: Look) -> None:
    legend(figure, [(plain(label), Line2D([], [], **look.line(label))) for label in labels])


def dot(colour: str, marker: str = "o", *, hollow: bool = False, size: float = 6) -> Line2D:
    """A marker for a legend."""
    face = "white" if hollow else colour
    return Line2D([], [], linestyle="", marker=marker, mec=colour, mfc=face, markersize=size)
