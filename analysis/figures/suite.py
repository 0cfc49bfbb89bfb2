"""Figures across problems."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.style import Look, plain, themed

_ROW_INCHES = 0.3
_BAR_GAP = 0.42
"""In rows."""


@themed
def critical_difference(table: pd.DataFrame, look: Look) -> Figure:
    """Mean ranks on one axis, with a bar under each group whose members are not shown to differ."""
    count, width = len(table), float(table["critical_difference"].iloc[0])
    groups = table.drop_duplicates("level_to")  # the others lie within one of these
    groups = groups[[table["mean_rank"].between(*ends).sum() > 1 for ends in _ends(groups)]]
    first_row = _BAR_GAP * (len(groups) + 2)
    left = (count + 1) // 2
    depth = first_row + left - 0.4
    figure, (ax,) = style.panels(1, _ROW_INCHES * (depth + 1), extra=0.8)
    figure.set_figwidth(style.WIDTH)
    for place, (label, rank) in enumerate(zip(table["algorithm"], table["mean_rank"], strict=True)):
        on_left = place < left
        row = first_row + (place if on_left else count - 1 - place)
        edge, colour = 1 + (count - 1) * (-0.02 if on_left else 1.02), look.colour(label)
        ax.plot([rank, rank, edge], [0, row, row], color=colour, linewidth=1.3, clip_on=False)
        ax.plot(rank, 0, "o", color=colour, markersize=6, clip_on=False, zorder=4)
        ax.annotate(
            f"{plain(label, 30, 1)} ({rank:.2f})",
            (edge, row),
            (-4 if on_left else 4, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="center",
            annotation_clip=False,
        )
    bar: dict[str, Any] = {"color": style.INK, "linewidth": 3.5}
    for number, ends in enumerate(_ends(groups), 1):
        ax.plot(ends, [_BAR_GAP * number] * 2, marker="o", markersize=3.5, clip_on=False, **bar)
    ax.set(xlim=(1, count), ylim=(depth, 0), yticks=[], xticks=range(1, count + 1, 1 + count // 25))
    ax.grid(False)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.set_xlabel(f"Mean rank on {table['problems'].iloc[0]:,} problems (1 is best)")
    _ruler(ax, width, count - 1, depth)
    style.legend(figure, [("Not shown to differ", Line2D([], [], **bar))])
    return figure


def _ends(groups: pd.DataFrame) -> list[tuple[float, float]]:
    return list(zip(groups["mean_rank"], groups["level_to"], strict=True))


def _ruler(ax: Axes, width: float, span: int, depth: float) -> None:
    text = f"Critical difference: {width:.2f}"
    if width < span:
        ax.plot([1, 1 + width], [depth + 0.3] * 2, "|-", color=style.MUTED, clip_on=False)
    else:
        text += ", more than any two ranks can differ"
    below: dict[str, Any] = {"textcoords": "offset points", "va": "top", "annotation_clip": False}
    ax.annotate(text, (1, depth + 0.3), (0, -5), color=style.MUTED, size=8.8, **below)


@themed
def targets(table: pd.DataFrame, look: Look) -> Figure:
    figure, (ax,) = style.panels(1, 3.6)
    for label, steps in table.groupby("algorithm", sort=False):
        line = look.line(label, markevery=slice(-1, None, -max(1, len(steps) // 8)))
        ax.step(steps["evaluations"], steps["share"], where="post", **line)
    ax.set(xlim=(0, 1.02 * table["evaluations"].max()), ylim=(-0.03, 1.03))
    problems = f"{table['problems'].iloc[0]:,} problems"
    ax.set(xlabel="Model evaluations", ylabel=f"Targets reached on {problems} (higher is better)")
    style.as_count(ax.xaxis, 6)
    style.as_percent(ax.yaxis)
    style.algorithm_legend(figure, style.labels_in(table), look)
    return figure
