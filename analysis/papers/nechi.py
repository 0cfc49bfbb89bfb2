"""What one Nechí policy does and why: its storages, its effect on the river, its parameters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.sheet import Sheet
from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.nechi import Nechi
from moeadiag.problems.systems.nechi.objectives import FLOOD_THRESHOLD
from moeadiag.problems.systems.nechi.policy import MEANINGS, as_policy
from moeadiag.problems.systems.nechi.system import CAPACITY, RESERVOIRS
from moeadiag.problems.systems.nechi.trace import column_name

_WATER, _TARGET = style.PALETTE[0], style.PALETTE[4]
_TARGET_FILLINGS = {"Troneras": "fT", "Porce II": "bP2", "Porce III": "bP3"}


def policy_figure(problem: Nechi, x: ArrayLike) -> Figure:
    """Storages over time, the flow-duration curve against the natural one, and the parameters."""
    trace = problem.trace(x)
    policy = as_policy(problem.decision_rows(x)[0])
    parameters = {variable.name: value for variable, value in zip(MEANINGS, policy, strict=True)}

    @style.themed
    def draw(table: pd.DataFrame, look: style.Look) -> Figure:
        figure = Sheet((style.WIDTH + 1, 9.0), layout="constrained")
        figure.suptitle(_headline(problem.score(table), look), fontsize=10)
        halves = figure.add_gridspec(2, height_ratios=(5, 3.6))
        upper, lower = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        storages = list(upper.subplots(len(RESERVOIRS), sharex=True))
        _draw_storages(storages, table, parameters)
        source = "measured" if problem.data_files else "synthetic"
        storages[0].set_title(
            f"Storage in hm³ on {source} inflows, with seasonal targets", loc="left"
        )
        duration, bars = lower.subplots(1, 2, width_ratios=(3, 1.5))
        _draw_flow_duration(duration, table)
        _draw_parameters(bars, parameters)
        return figure

    return draw(trace, style.Look({}, problem.objectives))


def _headline(values: Floats, look: style.Look) -> str:
    parts = (
        f"{objective.name.replace('_', ' ').capitalize()} "
        f"{value:,.{0 if objective.unit else 2}f} {objective.unit}".strip()
        for objective, value in zip(look.objectives, values, strict=True)
    )
    return "   |   ".join(parts)


def _draw_storages(axes: list[Axes], trace: pd.DataFrame, parameters: dict[str, float]) -> None:
    for ax, reservoir, capacity in zip(axes, RESERVOIRS, CAPACITY, strict=True):
        storage = trace[column_name(reservoir, "storage_hm3")]
        ax.fill_between(trace["date"], storage, color=_WATER, alpha=0.15, linewidth=0)
        ax.plot(trace["date"], storage, color=_WATER, linewidth=0.7)
        if symbol := _TARGET_FILLINGS.get(reservoir):
            level = parameters[symbol] * capacity
            ax.axhline(level, color=_TARGET, linestyle="--", linewidth=1)
            beside = ax.get_yaxis_transform()
            ax.text(1.005, level, symbol, transform=beside, color=_TARGET, va="center")
        ax.set(ylim=(0, 1.06 * capacity), yticks=(0, capacity), ylabel=reservoir)
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        ax.yaxis.set_label_coords(-0.04, 0.5)
        ax.margins(x=0)
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes[-1].xaxis.set_major_locator(locator)
    axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _draw_flow_duration(ax: Axes, trace: pd.DataFrame) -> None:
    exceeded = 100 * np.arange(1, len(trace) + 1) / len(trace)
    for column, label, colour in (
        ("natural_m3s", "Natural", style.MUTED),
        ("outflow_m3s", "With this policy", _WATER),
    ):
        ax.plot(exceeded, np.sort(trace[column])[::-1], color=colour, label=label, linewidth=1.6)
    ax.axhline(FLOOD_THRESHOLD, color=_TARGET, linestyle=":", linewidth=1, label="Flood threshold")
    ax.set(yscale="log", xlim=(0, 100), xlabel="Days with at least this flow, %", ylabel="m³/s")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_title("Flow below Porce III", loc="left")
    ax.legend(loc="lower left")


def _draw_parameters(ax: Axes, parameters: dict[str, float]) -> None:
    rows = np.arange(len(MEANINGS))
    shares = [(parameters[v.name] - v.lower) / (v.upper - v.lower) for v in MEANINGS]
    ax.barh(rows, 1, height=0.55, color=style.FAINT, alpha=0.5)
    ax.barh(rows, shares, height=0.55, color=_WATER)
    for row, variable in enumerate(MEANINGS):
        value = f"{parameters[variable.name]:.3g} {variable.unit}"
        ax.text(1.04, row, value, va="center", fontsize=8.5)
    ax.set_yticks(rows, [f"{meaning} ({v.name})" for v, meaning in MEANINGS.items()], fontsize=8.5)
    ax.set_xticks((0, 1), ("lower\nbound", "upper\nbound"))
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6), frame_on=False)
    ax.grid(False)
    ax.set_title("Parameters", loc="left")
