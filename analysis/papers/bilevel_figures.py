"""The figures of the bi-level study, after the paper's Figures 6 to 15."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moeadiag.analysis.figures import style

_DAY_LABEL = "Day (1 is 25 August)"
_MODEL_LINES: tuple[dict[str, Any], ...] = (
    {"color": style.MUTED, "linestyle": ":"},
    {"color": style.PALETTE[0], "marker": "o", "markersize": 3.5, "zorder": 3},
    {"color": style.PALETTE[1], "linestyle": "--"},
    {"color": style.PALETTE[3], "linestyle": "-."},
)


@style.themed
def gain_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """What the option model gains in each inflow scenario (Figures 6 and 7)."""
    figure, axes = style.panels(2, 3.0, sharex=True)
    gains = {"thousand \\$": table["gain_usd"] / 1000, "%": table["gain_percent"]}
    for ax, (unit, gain) in zip(axes, gains.items(), strict=True):
        ax.scatter(table["mean_inflow_kcfs"], gain, color=style.PALETTE[0], s=18)
        ax.set(ylabel=f"Gain in net revenue ({unit})", ylim=(0, 1.1 * gain.max()))
    figure.suptitle("Grand Coulee alone: selling with the option model, against without")
    figure.supxlabel("Scenario's mean inflow (kcfs)")
    return figure


@style.themed
def input_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """The inflows and prices at the sparse grid's nodes (Figures 8 to 10)."""
    figure, axes = style.panels(table["input"].nunique(), 2.6, sharex=True)
    for ax, (name, rows) in zip(axes, table.groupby("input", sort=False), strict=True):
        paths = rows.pivot(index="day", columns="node", values="value")
        ax.plot(paths.index, paths, color=style.PALETTE[0], alpha=0.45, linewidth=0.8)
        ax.set_title(style.plain(name, 40))
        style.as_count(ax.xaxis)
    figure.supxlabel(_DAY_LABEL)
    return figure


@style.themed
def sales_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """When each model sells its surplus (Figure 12), and what that costs in option value."""
    figure, (sales, option, price) = style.panels(3, 2.9, sharex=True)
    _by_model(sales, table, "sales_mw")
    _by_model(option, table, "option_value_mw")
    days = table.drop_duplicates("day")
    price.plot(days["day"], days["price_usd_per_mwh"], color=style.INK)
    sales.set_title("Surplus sold (MW)")
    option.set_title("Option value given up (MW)")
    option.set_yscale("symlog", linthresh=1)  # the single level's is 30 times the others'
    option.yaxis.set_major_formatter("{x:,.0f}")
    option.set_ylim(bottom=0)
    price.set_title("Expected price (\\$/MWh)")
    return _finished(figure, sales)


@style.themed
def schedule_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """Each dam's outflow (Figure 11) and energy (Figures 13 to 15)."""
    dams = table.groupby("dam", sort=False)
    figure, axes = style.panels(2 * len(dams), 2.5, columns=len(dams), sharex=True)
    for place, (dam, rows) in enumerate(dams):
        _by_model(axes[place], rows, "outflow_kcfs")
        _by_model(axes[len(dams) + place], rows, "power_mw")
        axes[place].set_title(dam)
    axes[0].set_ylabel("Outflow (kcfs)")
    axes[len(dams)].set_ylabel("Mean power (MW)")
    return _finished(figure, axes[0])


def _by_model(ax: Axes, table: pd.DataFrame, column: str) -> None:
    for (model, rows), line in zip(table.groupby("model", sort=False), _MODEL_LINES, strict=False):
        ax.plot(rows["day"], rows[column], label=model, **line)
    style.as_count(ax.xaxis)


def _finished(figure: Figure, labelled: Axes) -> Figure:
    handles, labels = labelled.get_legend_handles_labels()
    style.legend(figure, zip(labels, handles, strict=True))
    figure.supxlabel(_DAY_LABEL)
    return figure
