"""Figures over the course of the search."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.style import Look, plain, themed

_MOST_OVERLAID = 6


@themed
def runtime(table: pd.DataFrame, look: Look) -> Figure:
    """Mean hypervolume with its 5th to 95th percentile band. Many algorithms get a panel each."""
    labels = style.labels_in(table)
    apart = len(labels) > _MOST_OVERLAID
    count = len(labels) if apart else 1
    figure, axes = style.panels(count, 1.8 if apart else 3.9, columns=4, sharex=True, sharey=True)
    for place, label in enumerate(labels):
        ax, band = axes[place if apart else 0], table[table["algorithm"] == label]
        counts, colour = band["evaluations"], look.colour(label)
        if len(band) > 1:
            ax.fill_between(counts, band["p05"], band["p95"], color=colour, alpha=0.17, linewidth=0)
        else:
            ax.vlines(counts, band["p05"], band["p95"], color=colour, alpha=0.4, linewidth=4)
        line = look.line(label, markevery=max(1, len(band) // 10))
        ax.plot(counts.to_numpy(), band["mean"].to_numpy(), **line)
        if apart:
            ax.set_title(plain(label, 20), fontsize=9)
    _over_evaluations(axes[0], table, ticks=2 if apart else 6)
    style.as_percent(axes[0].yaxis, 4 if apart else 6)
    figure.supxlabel("Model evaluations")
    figure.supylabel(f"{style.SCORE_LABEL} (higher is better)")
    if not apart:
        style.algorithm_legend(figure, labels, look)
    return figure


@themed
def time_to_target(table: pd.DataFrame, look: Look) -> Figure:
    figure, (ax,) = style.panels(1, 3.3)
    for label, steps in table.groupby("algorithm", sort=False):
        line = look.line(label, markevery=slice(-1, None, -max(1, len(steps) // 8)))
        ax.step(steps["evaluations"], steps["share"], where="post", **line)
    _over_evaluations(ax, table, ticks=6)
    target = f"{table['target'].iloc[0]:.1%} of the best known hypervolume"
    ax.set(ylim=(-0.03, 1.03), xlabel="Model evaluations")
    ax.set_ylabel(f"Runs that have reached\n{target}")
    style.as_percent(ax.yaxis)
    style.algorithm_legend(figure, style.labels_in(table), look)
    return figure


@themed
def operators(table: pd.DataFrame, look: Look) -> Figure:
    """For each adaptive algorithm, its operators' shares and its restarts so far."""
    labels = style.labels_in(table)
    shares = [name for name in table["quantity"].unique() if name != "restarts"]
    # Tints that no algorithm has, light and dark in turn so that neighbours differ in grey too.
    tints = ["#332288", "#88ccee", "#117733", "#ddcc77", "#882255", "#bbbbbb"] * len(shares)
    figure, axes = style.panels(2 * len(labels), 2.9, columns=2, sharex=True)
    for label, left, right in zip(labels, axes[::2], axes[1::2], strict=True):
        own = table[table["algorithm"] == label]
        means = own.pivot(index="evaluations", columns="quantity", values="mean")
        means = means.reindex(columns=shares).fillna(0)
        if len(means) == 1:  # one snapshot has no width, so it is spread over the run
            means = pd.concat([means.set_axis([0]), means])
        left.stackplot(means.index, means.to_numpy().T, colors=tints, linewidth=0)
        left.set(
            ylim=(0, 1), title=f"{plain(label)}: operators", ylabel="Mean chance of being chosen"
        )
        style.as_percent(left.yaxis)
        restarts, colour = own[own["quantity"] == "restarts"], look.colour(label)
        counts = restarts["evaluations"]
        right.fill_between(
            counts, restarts["low"], restarts["high"], color=colour, alpha=0.17, lw=0
        )
        right.plot(counts, restarts["mean"], **look.line(label))
        right.set(title=f"{plain(label)}: restarts", ylabel="Restarts so far (mean and range)")
        top = 1.05 * max([1, *restarts["high"]])
        right.set_ylim(-0.03 * top, top)
        style.as_count(right.yaxis)
    _over_evaluations(axes[0], table, ticks=4)
    figure.supxlabel("Model evaluations")
    names = (plain(name.removeprefix("share_").upper()) for name in shares)
    style.legend(figure, [(name, Patch(color=c)) for name, c in zip(names, tints, strict=False)])
    return figure


def _over_evaluations(ax: Axes, table: pd.DataFrame, *, ticks: int) -> None:
    ax.set_xlim(0, 1.02 * table["evaluations"].max())
    style.as_count(ax.xaxis, ticks)
