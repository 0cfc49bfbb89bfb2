"""Figures of how scores depend on parameters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from moeadiag.analysis.diagnostics.control import DUMMY
from moeadiag.analysis.diagnostics.outcomes import SCORE
from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.style import Look, plain, themed

_USUAL_BARS = 8


@themed
def control_map(table: pd.DataFrame, look: Look) -> Figure:
    """Seed-mean hypervolume over two axes, on one colour scale, with the samples marked."""
    labels = style.labels_in(table)
    over_time = (table["y_name"] == "evaluations").all()
    figure, axes = style.panels(len(labels), 2.7 if len(labels) > 1 else 3.8, sharey=over_time)
    # The lowest scores come from the first snapshots, and would use up most of the scale.
    low, high = table[SCORE].quantile(0.05), table[SCORE].max()
    levels = np.asarray(MaxNLocator(12).tick_values(min(low, high - 0.01), high + 1e-9))
    extend: Any = "min" if table[SCORE].min() < levels[0] else "neither"
    colours = colormaps[style.SCORE_COLOURS]
    scale = ScalarMappable(BoundaryNorm(levels, colours.N, extend=extend), colours)
    for ax, label in zip(axes, labels, strict=True):
        own = table[table["algorithm"] == label]
        points = own.assign(x=_positions(ax, "x", own["x"]), y=_positions(ax, "y", own["y"]))
        cells = points.groupby(["y", "x"], as_index=False)[SCORE].mean()
        continuous = not any(isinstance(own[axis].iloc[0], str) for axis in "xy")
        paint = {"cmap": colours, "norm": scale.norm}
        contours = paint | {"levels": levels, "extend": extend}
        ax.grid(False)
        if over_time:
            _over_time(ax, cells, contours if continuous else None, paint)
        else:
            _over_pair(ax, cells, contours if continuous else None, paint)
        ax.set(title=plain(label), xlabel=plain(own["x_name"].iloc[0]))
    figure.supylabel("Model evaluations" if over_time else plain(table["y_name"].iloc[0]))
    name = f"{style.SCORE_LABEL}\n(seed mean, darker is better)"
    figure.colorbar(scale, ax=axes, label=name, format=style.percent_scale(), aspect=30)
    return figure


def _positions(ax: Axes, axis: str, values: pd.Series) -> Any:
    """Numbers as they are; choices as 0, 1, ... under their names."""
    if not isinstance(values.iloc[0], str):
        if (values.astype(float) % 1 == 0).all():
            style.as_count(getattr(ax, f"{axis}axis"))
        return values.astype(float)
    codes, choices = pd.factorize(values, sort=True)
    getattr(ax, f"set_{axis}ticks")(range(len(choices)), [plain(c, 12) for c in choices])
    return codes.astype(float)


def _over_time(
    ax: Axes, cells: pd.DataFrame, contours: dict[str, Any] | None, paint: dict[str, Any]
) -> None:
    grid = cells.pivot(index="y", columns="x", values=SCORE)
    if min(grid.shape) < 2:
        ax.scatter(
            cells["x"], cells["y"], c=cells[SCORE], marker="s", s=90, ec=style.MUTED, **paint
        )
        return
    if contours:
        ax.contourf(grid.columns, grid.index, grid, **contours)
    else:
        ax.pcolormesh(grid.columns, grid.index, grid, shading="nearest", rasterized=True, **paint)
    along_foot: dict[str, Any] = {
        "transform": ax.get_xaxis_transform(),
        "clip_on": False,
        "zorder": 3,
    }
    ax.plot(grid.columns, np.zeros(grid.shape[1]), "|", color=style.INK, mew=0.9, **along_foot)


def _over_pair(
    ax: Axes, cells: pd.DataFrame, contours: dict[str, Any] | None, paint: dict[str, Any]
) -> None:
    points = cells[["x", "y"]].to_numpy()
    if contours and np.linalg.matrix_rank(points - points[0]) == 2:
        # Triangulated in the unit square, or the parameter with the larger range would rule.
        unit = (points - points.min(axis=0)) / np.ptp(points, axis=0)
        triangles = Triangulation(unit[:, 0], unit[:, 1]).triangles
        ax.tricontourf(Triangulation(cells["x"], cells["y"], triangles), cells[SCORE], **contours)
        marks: dict[str, Any] = {"s": 14, "c": "white"}
    else:
        marks = {"s": 60, "c": cells[SCORE], **paint}
    ax.scatter(cells["x"], cells["y"], edgecolors=style.INK, lw=0.6, clip_on=False, **marks)


@themed
def sensitivity(table: pd.DataFrame, look: Look) -> Figure:
    """First-order indices, against the noise floor or, for a Sobol' design, with margins."""
    labels = style.labels_in(table)
    shown = {label: _largest(table[table["algorithm"] == label]) for label in labels}
    most = max(map(len, shown.values()))
    figure, axes = style.panels(len(labels), 0.17 * most + 0.7, extra=0.7, sharex=True)
    for ax, label in zip(axes, labels, strict=True):
        own = shown[label]
        hidden = (table["algorithm"] == label).sum() - len(own)
        rows, values = np.arange(len(own)), own["first_order"].clip(lower=0)
        colours = np.where(own["matters"], look.colour(label), style.FAINT)
        ax.barh(rows, values, 0.7, color=colours, linewidth=0)
        if own["noise_floor"].notna().any():
            ax.axvline(own["noise_floor"].iloc[0], color=style.INK, linestyle="--", linewidth=1)
        else:
            ends = own["first_order"] - own["margin"], own["first_order"] + own["margin"]
            ax.hlines(rows, *ends, color=style.INK, linewidth=1)
            ax.scatter(own["total_order"].clip(0, 1), rows, marker="D", s=14, color=style.INK)
        style.name_rows(ax, list(own["parameter"]))
        ax.tick_params(axis="y", labelsize=7.5, length=0)
        ax.grid(False, axis="y")
        ax.set(title=plain(label, 20), xlim=(0, 1.03), ylim=(most - 0.4, -0.6))
        if hidden:
            ax.text(
                1, most - 1, f"{hidden} smaller\nnot shown", ha="right", size=7, color=style.MUTED
            )
    style.as_percent(axes[0].xaxis, 3)
    figure.supxlabel("Share of the variance of final hypervolume that the parameter explains alone")
    last = ("Noise floor", Line2D([], [], color=style.INK, linestyle="--", linewidth=1))
    if table["noise_floor"].isna().all():
        last = ("With interactions (total order)", style.dot(style.INK, "D", size=4))
    style.legend(figure, [("Not distinguishable from noise", Patch(color=style.FAINT)), last])
    return figure


def _largest(indices: pd.DataFrame) -> pd.DataFrame:
    """Every parameter that matters and the largest of the rest, then the dummy."""
    ordered = indices.sort_values("first_order", ascending=False)
    dummy = ordered["parameter"] == DUMMY
    real = ordered[~dummy]
    return pd.concat([real[real["matters"] | (np.arange(len(real)) < _USUAL_BARS)], ordered[dummy]])
