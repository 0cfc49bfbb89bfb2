"""Parallel axes, for any number of objectives. The preferred end of every axis is the top."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moeadiag.analysis.diagnostics.fronts import column_of
from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.look import MOST_LINES
from moeadiag.analysis.figures.style import Look, plain, themed
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import Objective, signs


@themed
def brushed(table: pd.DataFrame, look: Look) -> Figure:
    """Each algorithm's solutions: in colour those that meet the requirement, in grey the rest."""
    labels = style.labels_in(table)
    figure, axes, heights = _frames(len(labels), table, look.objectives)
    meets = table["meets"].to_numpy()
    for ax, label in zip(axes, labels, strict=True):
        own = (table["algorithm"] == label).to_numpy()
        _lines(ax, heights[own & ~meets], "#c3c8cf")
        _lines(ax, heights[own & meets], look.colour(label))
        ax.set_title(f"{plain(label)}: {(own & meets).sum():,} of {own.sum():,} meet it")
    figure.suptitle(plain(f"Requirement: {table['requirement'].iloc[0]}", 110, 3), fontsize=9.5)
    return figure


def parallel_front(table: pd.DataFrame, look: Look) -> Figure:
    figure, (ax,), heights = _frames(1, table, look.objectives)
    _lines(ax, heights, style.PALETTE[0])
    ax.plot(np.ones(heights.shape[1]), "*", color=style.INK, markersize=9)
    line = Line2D([], [], color=style.PALETTE[0])
    style.legend(figure, [("One solution", line), ("Ideal point", style.dot(style.INK, "*"))])
    return figure


def parallel_sets(table: pd.DataFrame, look: Look) -> Figure:
    labels = style.labels_in(table)
    figure, axes, heights = _frames(len(labels), table, look.objectives)
    for ax, label in zip(axes, labels, strict=True):
        own = heights[(table["algorithm"] == label).to_numpy()]
        _lines(ax, own, look.colour(label))
        ax.set_title(f"{plain(label)} ({len(own):,})")
    return figure


def _frames(
    count: int, table: pd.DataFrame, shown: Sequence[Objective]
) -> tuple[Figure, list[Axes], Floats]:
    """Panels with labelled axes, and each row's height on them: 0 is the worst, 1 the best."""
    costs = table[[column_of(objective) for objective in shown]].to_numpy() * signs(shown)
    best, worst = costs.min(axis=0), costs.max(axis=0)
    heights = np.divide(worst - costs, worst - best, out=np.ones_like(costs), where=worst > best)
    columns = 2 if len(shown) <= 5 and count > 1 else 1
    figure, axes = style.panels(count, 3.6 if count == 1 else 2.4, columns=columns, extra=0.1)
    figure.set_figwidth(style.WIDTH)
    room = int(105 / columns / len(shown))
    upright = room < 8
    names = [_axis_name(objective, 22 if upright else room + 2) for objective in shown]
    ends = list(zip(best * signs(shown), worst * signs(shown), strict=True))
    for ax in axes:
        ax.grid(False)
        ax.spines[:].set_visible(False)
        ax.set(xlim=(-0.4, len(shown) - 0.6), ylim=(-0.13, 1.13), yticks=[], ylabel="better →")
        ax.set_xticks(range(len(shown)), names, fontsize=8, rotation=90 if upright else 0)
        ax.tick_params(length=0)
        ax.vlines(range(len(shown)), 0, 1, color=style.INK, linewidth=0.8, zorder=3)
        for place, (top, bottom) in enumerate(ends):
            for value, height in ((top, 1.07), (bottom, -0.08)):
                text = f"{value + 0:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value + 0:.4g}"
                size = 5.5 if upright else 7.5
                ax.text(place, height, text, ha="center", va="center", size=size, in_layout=False)
    return figure, axes, heights


def _axis_name(objective: Objective, width: int) -> str:
    name = objective.name if len(objective.name) <= width else objective.name.replace("_", "_ ")
    detail = f"({objective.unit}, {objective.sense})" if objective.unit else f"({objective.sense})"
    return f"{plain(name, width, 3).replace('_ ', '_')}\n{plain(detail, width, 3)}"


def _lines(ax: Axes, heights: Floats, colour: str) -> None:
    if not len(heights):
        return
    heights = heights[:: math.ceil(len(heights) / MOST_LINES)]
    places = np.arange(heights.shape[1], dtype=float)
    if len(places) == 1:  # a single axis gets a dash for each solution
        heights, places = np.repeat(heights, 2, axis=1), np.array([-0.1, 0.1])
    segments = np.stack([np.broadcast_to(places, heights.shape), heights], axis=-1)
    alpha = float(np.clip(6 / math.sqrt(len(heights)), 0.15, 0.9))
    lines = LineCollection(list(segments), colors=colour, linewidths=0.7, alpha=alpha)
    ax.add_collection(lines, autolim=False)
