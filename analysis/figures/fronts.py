"""Scatter plots of solutions, in two or three dimensions, and what each algorithm contributed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moeadiag.analysis.diagnostics.fronts import column_of
from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.parallel import parallel_front, parallel_sets
from moeadiag.analysis.figures.sheet import Sheet
from moeadiag.analysis.figures.style import Look, objective_label, plain, themed
from moeadiag.problems.interface.records import Objective, signs

_MOST_FOR_SCATTER = 4
_MOST_VECTOR_POINTS = 5000


@themed
def front(table: pd.DataFrame, look: Look) -> Figure:
    """The reference set and its ideal point. Five or more objectives get parallel axes."""
    shown = look.objectives
    if len(shown) > _MOST_FOR_SCATTER:
        return parallel_front(table, look)
    figure, (ax,) = _spaces(1, table, shown)
    shading = _shading(figure, table, shown)
    _scatter(ax, table, shown, shading, style.PALETTE[0], size=14)
    ideal = {column_of(o): [table[column_of(o)].agg(o.sense)] for o in shown}
    star = _coordinates(pd.DataFrame(ideal), shown)
    ax.plot(*star, linestyle="", marker="*", markersize=15, color=style.INK, clip_on=False)
    _legend(figure, shown, [("Ideal point", style.dot(style.INK, "*", size=11))])
    return figure


@themed
def algorithm_sets(table: pd.DataFrame, look: Look) -> Figure:
    """Each algorithm's own reference set, all on the same axes."""
    shown, labels = look.objectives, style.labels_in(table)
    if len(shown) > _MOST_FOR_SCATTER:
        return parallel_sets(table, look)
    figure, axes = _spaces(len(labels), table, shown)
    shading = _shading(figure, table, shown)
    for ax, label in zip(axes, labels, strict=True):
        own = table[table["algorithm"] == label]
        if len(shown) < 3:
            others = table.iloc[:: math.ceil(len(table) / _MOST_VECTOR_POINTS)]
            _scatter(ax, others, shown, None, style.FAINT, size=7)
        _scatter(ax, own, shown, shading, look.colour(label), size=7)
        ax.set_title(f"{plain(label)} ({len(own):,})")
    if len(shown) < 3 and len(labels) > 1:
        _legend(figure, shown, [("Found by the other algorithms", style.dot(style.FAINT))])
    return figure


@themed
def reevaluation(table: pd.DataFrame, look: Look) -> Figure:
    """Each algorithm's set as found and as re-evaluated, in the first three objectives."""
    shown, labels = look.objectives[:3], style.labels_in(table)
    colours = {"original": style.PALETTE[5], "re-evaluated": style.PALETTE[7]}
    figure, axes = _spaces(len(labels), table, shown)
    for ax, label in zip(axes, labels, strict=True):
        for (values, colour), size in zip(colours.items(), (14, 4), strict=True):
            points = table[(table["algorithm"] == label) & (table["values"] == values)]
            _scatter(ax, points.dropna(), shown, None, colour, size=size)
        ax.set_title(plain(label))
    _legend(figure, shown, [(name.capitalize(), style.dot(c)) for name, c in colours.items()])
    return figure


@themed
def contributions(table: pd.DataFrame, look: Look) -> Figure:
    labels = style.labels_in(table)
    figure, (ax,) = style.row_panels(1, labels)
    bars = ax.barh(range(len(labels)), table["share"], 0.7, color=list(map(look.colour, labels)))
    pairs = zip(table["share"], table["boxes"], strict=True)
    ax.bar_label(bars, [f"{share:.1%} ({boxes:,})" for share, boxes in pairs], padding=4)
    ax.set(xlim=(0, 1.02), xlabel="Share of the reference set found (number of ε-boxes)")
    style.as_percent(ax.xaxis)
    return figure


@themed
def distribution(table: pd.DataFrame, look: Look) -> Figure:
    """Histograms of the table's first column, a panel for each group of its second."""
    by_column = {column_of(objective): objective for objective in look.objectives}
    shown, by = (by_column[column] for column in table.columns[:2])
    groups = dict(iter(table.groupby("group", observed=True)))
    figure, axes = style.panels(len(groups), 2.6, sharex=True, sharey=True)
    bins = np.histogram_bin_edges(table[column_of(shown)], 24)
    for ax, (group, points) in zip(axes, groups.items(), strict=True):
        values = points[column_of(shown)].to_numpy()
        shares = 100 * np.histogram(values, bins)[0] / len(values)
        ax.stairs(shares, bins, fill=True, fc=(style.PALETTE[0], 0.75), ec=style.PALETTE[0], lw=0.8)
        ax.set(ylabel="", xlabel=objective_label(shown, 34))
        ax.set_title(
            f"{plain(by.name)} (n = {len(points):,})\n{plain(f'{group} {by.unit}', 34)}", fontsize=9
        )
    axes[0].set_ylabel("Share of the group's solutions (%)")
    return figure


@themed
def attainment_surfaces(table: pd.DataFrame, look: Look) -> Figure:
    """Staircases that bound what the best run, half of the runs and every run dominate."""
    across, up = look.objectives
    titles = {"best": "At least one run", "median": "Half of the runs", "worst": "Every run"}
    figure, axes = style.panels(3, 3.1, sharex=True, sharey=True)
    worst = {o: table[column_of(o)].agg("max" if o.sense == "min" else "min") for o in (across, up)}
    for ax, (surface, title) in zip(axes, titles.items(), strict=True):
        for label, corners in table[table["surface"] == surface].groupby("algorithm", sort=False):
            ordered = corners.sort_values(column_of(across), ascending=across.sense == "min")
            x, y = (ordered[column_of(objective)].tolist() for objective in (across, up))
            line = look.line(label, linewidth=1.2, markevery=[len(x) // 2 + 1])
            ax.step([x[0], *x, worst[across]], [worst[up], *y, y[-1]], where="post", **line)
        ax.set(title=title, xlabel=objective_label(across, 34))
    axes[0].set_ylabel(objective_label(up))
    style.algorithm_legend(figure, style.labels_in(table), look)
    return figure


def _spaces(
    count: int, table: pd.DataFrame, shown: Sequence[Objective]
) -> tuple[Figure, list[Axes]]:
    """Labelled axes for up to three objectives, wide enough for the whole table."""
    if len(shown) < 3:
        figure, axes = style.panels(count, 4.2 if count == 1 else 2.5, sharex=True, sharey=True)
        figure.supxlabel(objective_label(shown[0], 70).replace("\n", " "))
        if len(shown) == 2:
            figure.supylabel(objective_label(shown[1]), multialignment="center")
        else:
            axes[0].set_yticks([])
        return figure, axes
    # Automatic layout does not see the labels of 3D axes, so these are placed by hand, in inches.
    columns = 2 if count == 4 else min(count, 3)
    rows, colour_bar = math.ceil(count / columns), 0.85 if len(shown) > 3 else 0.0
    width = 7.0 if count == 1 else style.WIDTH
    across = (width - 0.2) / columns
    down = min(4.9, across * 0.95)
    # Seen from near the ideal corner, a front shows its face and not its edge.
    toward_ideal = -signs(shown)
    azimuth = math.degrees(math.atan2(toward_ideal[1], toward_ideal[0])) - 12
    indent = 0.155 if toward_ideal[0] == toward_ideal[1] else 0.05  # the upright axis changes side
    figure = Sheet((width, rows * down + colour_bar + 0.35))
    axes = []
    for place in range(count):
        row, column = divmod(place, columns)
        left, bottom = (column + indent) * across, (rows - row - 0.89) * down + colour_bar
        box = np.array([left, bottom, across * 0.76, down * (0.92 if count == 1 else 0.84)])
        box /= np.tile(figure.get_size_inches(), 2)
        ax = figure.add_axes(
            tuple(box), projection="3d", computed_zorder=False, elev=22, azim=azimuth
        )
        _label_space(ax, table, shown, small=columns > 2)
        axes.append(ax)
    return figure, axes


def _label_space(ax: Any, table: pd.DataFrame, shown: Sequence[Objective], *, small: bool) -> None:
    for name, objective in zip("xyz", shown, strict=False):
        axis, values = getattr(ax, f"{name}axis"), table[column_of(objective)]
        margin = 0.04 * (values.max() - values.min()) or objective.epsilon or 0.5
        getattr(ax, f"set_{name}lim")(values.min() - margin, values.max() + margin)
        axis.set_label_text(objective_label(objective, 32), fontsize=6.5 if small else 9)
        axis.labelpad = -3 if small else 9
        axis.get_major_locator().set_params(nbins=3 if small else 5)
        axis.set_pane_color("#f7f8fa")
    ax.tick_params(labelsize=6.5 if small else 8.5, pad=-3 if small else 1)
    ax.set_facecolor("none")


def _shading(
    figure: Figure, table: pd.DataFrame, shown: Sequence[Objective]
) -> ScalarMappable | None:
    """A colour scale for the fourth objective, if there is one, on which darker is better."""
    if len(shown) < _MOST_FOR_SCATTER:
        return None
    fourth, values = shown[3], table[column_of(shown[3])]
    scale = ScalarMappable(
        Normalize(values.min(), values.max()), "viridis" if fourth.sense == "min" else "viridis_r"
    )
    height = figure.get_figheight()
    place = figure.add_axes((0.3, 0.5 / height, 0.4, 0.12 / height))
    label = objective_label(fourth, 70).replace("\n", " ")
    figure.colorbar(scale, place, orientation="horizontal", label=label)
    return scale


def _coordinates(table: pd.DataFrame, shown: Sequence[Objective]) -> list[Any]:
    columns = [table[column_of(objective)].to_numpy() for objective in shown[:3]]
    return columns if len(columns) > 1 else [columns[0], np.zeros(len(table))]


def _scatter(
    ax: Axes,
    table: pd.DataFrame,
    shown: Sequence[Objective],
    shading: ScalarMappable | None,
    colour: str,
    *,
    size: float,
) -> None:
    if table.empty:
        return
    size *= 2.5 if len(table) < 50 else 1
    marks: dict[str, Any] = {
        "s": size,
        "linewidth": 0,
        "rasterized": len(table) > _MOST_VECTOR_POINTS,
    }
    coordinates = _coordinates(table, shown)
    if len(coordinates) == 2:
        ax.scatter(*coordinates, color=colour, **marks)
    else:
        shades = shading.to_rgba(table[column_of(shown[3])].to_numpy()) if shading else colour
        ax.scatter(*coordinates, color=shades, depthshade=False, alpha=0.85, **marks)


def _legend(figure: Figure, shown: Sequence[Objective], entries: list[tuple[str, Line2D]]) -> None:
    if len(shown) < 3:
        style.legend(figure, entries)
    else:
        labels, handles = zip(*entries, strict=True)
        figure.legend(handles, labels, ncols=len(labels), loc="upper center", borderaxespad=0.1)
