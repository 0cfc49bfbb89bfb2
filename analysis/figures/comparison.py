"""Figures with a row for each algorithm: scores, attainment, indicators and follow-up checks."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moeadiag.analysis.diagnostics.outcomes import DEFAULT, SAMPLED, SCORE
from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.style import Look, plain, themed

INDICATOR_NAMES = {
    SCORE: "Hypervolume ratio",
    "epsilon": "Additive ε",
    "gd": "GD",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "max_front_error": "Maximum front error",
    "spacing": "Spacing",
}


@themed
def comparison(table: pd.DataFrame, look: Look) -> Figure:
    """Every independent unit as a dot, and their mean as a bar."""
    titles = {SAMPLED: "Sampled settings (a dot per sample)", DEFAULT: "Defaults (a dot per seed)"}
    kinds = [kind for kind in titles if (table["settings"] == kind).any()]
    first = table[table["settings"] == kinds[0]].groupby("algorithm")[SCORE].mean()
    labels = list(dict.fromkeys([*first.sort_values(ascending=False).index, *table["algorithm"]]))
    figure, axes = style.row_panels(len(kinds), labels)
    for ax, kind in zip(axes, kinds, strict=True):
        ax.sharex(axes[0])
        _strips(ax, table[table["settings"] == kind], SCORE, labels, look)
        ax.set(title=titles[kind], xlabel=f"{style.SCORE_LABEL} (higher is better)")
        style.as_percent(ax.xaxis)
    return figure


@themed
def deterioration(table: pd.DataFrame, look: Look) -> Figure:
    titles = {"largest_fall": "Largest fall from a peak", "final_loss": "Below its peak at the end"}
    labels = style.labels_in(table)
    figure, axes = style.row_panels(2, labels)
    widest = max(100 * table["largest_fall"].max(), 0.1)
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        _strips(ax, table.assign(points=100 * table[column]), "points", labels, look)
        ax.set(title=title, xlabel="Percentage points of hypervolume (lower is better)")
        ax.set_xlim(-0.03 * widest, 1.03 * widest)
    return figure


def _strips(ax: Axes, table: pd.DataFrame, column: str, labels: Sequence[str], look: Look) -> None:
    rows = table["algorithm"].map({label: row for row, label in enumerate(labels)}).astype(float)
    jitter = (np.arange(len(table)) * 0.618 + 0.5) % 1 - 0.5  # even, and the same every time
    crowded = len(table) > 200 * len(labels)
    ax.scatter(
        x=table[column].to_numpy(),
        y=rows.to_numpy() + 0.5 * jitter,
        color=[look.colour(label) for label in table["algorithm"]],
        s=6 if crowded else 18,
        alpha=0.35 if crowded else 0.7,
        linewidth=0,
        rasterized=crowded,
    )
    means = table[column].groupby(rows).mean()
    ax.vlines(means, means.index - 0.38, means.index + 0.38, color=style.INK, linewidth=1.6)


@themed
def scores(table: pd.DataFrame, look: Look) -> Figure:
    """Effectiveness, reliability, efficiency and controllability, with their intervals."""
    labels = style.labels_in(table)
    names = [name for name in table.dropna(subset="value")["score"].unique() if name != "typical"]
    figure, axes = style.row_panels(len(names), labels, columns=4)
    for ax, name in zip(axes, names, strict=True):
        _intervals(ax, table[table["score"] == name], labels, look)
        ax.set_title(name.capitalize())
        if name in ("reliability", "efficiency"):
            ax.set_xlim(-0.06, 1.06)
        style.as_percent(ax.xaxis, 3)
    figure.supxlabel("Score, with its 95% interval (higher is better)")
    return figure


@themed
def confirmation(table: pd.DataFrame, look: Look) -> Figure:
    labels = style.labels_in(table)
    figure, (ax,) = style.row_panels(1, labels)
    points = table.assign(
        value=100 * table["gain"], low=100 * table["low"], high=100 * table["high"]
    )
    ax.axvline(0, color=style.INK, linewidth=0.9)
    _intervals(ax, points, labels, look)
    ax.set_xlabel("Gain over the defaults, percentage points of hypervolume (higher is better)")
    return figure


@themed
def archive(table: pd.DataFrame, look: Look) -> Figure:
    labels = style.labels_in(table)
    figure, (ax,) = style.row_panels(1, labels)
    _intervals(ax, table[table["front"] == "own"], labels, look, shift=-0.16, hollow=True)
    _intervals(ax, table[table["front"] == "archive"], labels, look, shift=0.16)
    ax.set_xlabel(f"{style.SCORE_LABEL} (higher is better)")
    style.as_percent(ax.xaxis)
    own, kept = style.dot(style.INK, hollow=True), style.dot(style.INK)
    style.legend(figure, [("Its own final front", own), ("Archive of every evaluation", kept)])
    return figure


def _intervals(
    ax: Axes,
    table: pd.DataFrame,
    labels: Sequence[str],
    look: Look,
    *,
    shift: float = 0,
    hollow: bool = False,
) -> None:
    rows = np.array([labels.index(label) for label in table["algorithm"]]) + shift
    colours = [look.colour(label) for label in table["algorithm"]]
    ax.hlines(rows, table["low"], table["high"], colors=colours, linewidth=1.8)
    faces = "white" if hollow else colours
    ax.scatter(table["value"], rows, s=36, facecolors=faces, edgecolors=colours, zorder=3)


@themed
def attainment(table: pd.DataFrame, look: Look) -> Figure:
    """For each level of a score, the share of runs that reach it, with the best as a dot."""
    titles = {SCORE: "Hypervolume ratio", "epsilon": "1 − additive ε", "gd": "1 − GD"}
    labels = style.labels_in(table)
    figure, axes = style.row_panels(3, labels)
    figure.set_figheight(figure.get_figheight() + 0.4)
    for ax, (indicator, title) in zip(axes, titles.items(), strict=True):
        rows = table[table["indicator"] == indicator]
        shares = rows.pivot(index="algorithm", columns="level", values="share").loc[labels]
        best = rows.groupby("algorithm")["best"].first()[labels]
        # A cell spans up to its level, and is blank where nothing gets that far.
        cells = np.ma.masked_equal(shares.to_numpy()[:, 1:], 0)
        edges = np.arange(len(labels) + 1) - 0.5
        mesh = ax.pcolormesh(
            shares.columns, edges, cells, cmap=style.SCORE_COLOURS, vmin=0, vmax=1, rasterized=True
        )
        ax.hlines(edges, 0, 1, color="white", linewidth=4)
        ax.scatter(best, range(len(labels)), s=36, c="white", edgecolors=style.INK, zorder=3)
        ax.set(title=title, xlim=(0, max(1, best.max()) + 0.04), xlabel="Level (higher is better)")
        ax.grid(False)
        style.as_percent(ax.xaxis)
        ax.tick_params(axis="x", labelsize=8)
    counted = "seed means" if table["pooled"].any() else "runs"
    label = f"Share of {counted}\nthat reach the level"
    figure.colorbar(mesh, ax=axes, label=label, format=style.percent_scale(), ticks=[0, 0.5, 1])
    return figure


@themed
def indicators(table: pd.DataFrame, look: Look) -> Figure:
    """Boxes from the table's percentiles: 25th to 75th, with whiskers to the 5th and 95th."""
    labels = style.labels_in(table)
    keys = ["source", "indicator"] if "source" in table else ["indicator"]
    groups: Mapping[tuple[str, ...], pd.DataFrame] = dict(iter(table.groupby(keys, sort=False)))
    figure, axes = style.row_panels(len(groups), labels)
    for ax, ((*source, indicator), rows) in zip(axes, groups.items(), strict=True):
        _boxes(ax, rows, labels, look)
        ax.set_title("\n".join([INDICATOR_NAMES[indicator], *(plain(f"to {s}") for s in source)]))
        ax.locator_params(axis="x", nbins=4)
        scale = {SCORE: "Ratio (higher", "spacing": "Objectives' own units (lower"}
        ax.set_xlabel(f"{scale.get(indicator, 'Normalised distance (lower')} is better)", size=8)
    return figure


def _boxes(ax: Axes, table: pd.DataFrame, labels: Sequence[str], look: Look) -> None:
    cuts = table[["p05", "p25", "median", "p75", "p95"]].to_numpy(dtype=float)
    finite = np.isfinite(cuts)
    edge = 1.15 * cuts[finite].max(initial=0) or 1.0
    low, first, median, third, high = np.where(finite, cuts, edge).T
    rows = np.array([labels.index(label) for label in table["algorithm"]])
    colours = [look.colour(label) for label in table["algorithm"]]
    ax.hlines(rows, low, high, colors=colours, linewidth=1.2)
    ax.hlines(rows, first, third, colors=colours, linewidth=9)
    shown = finite[:, 2]
    ax.scatter(median[shown], rows[shown], s=16, c="white", edgecolors=style.INK, zorder=3)
    for row in rows[~finite[:, 4]]:  # runs with nothing feasible are infinitely far
        ax.text(edge, row, " ∞", va="center", in_layout=False)
    ax.margins(x=0.08)
