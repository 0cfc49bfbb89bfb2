"""Flexible ranges and their spread in objective space, for any problem that `flexible` made."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from moeadiag.analysis.figures import style
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.uncertainty import UncertainProblem
from moeadiag.problems.uncertainty.propagation import FLEXIBILITY
from moeadiag.problems.uncertainty.sources import Intervals

DRAWS = 400
_BAND_DRAWS = 10_000
_CHOICES = {"A": 0.1, "B": 0.5, "C": 0.95}
"""The solutions to show in full, by their rank in flexibility."""
_COLOURS = dict(zip(_CHOICES, (style.PALETTE[2], style.PALETTE[1], style.PALETTE[3]), strict=True))
_SHADES = LinearSegmentedColormap.from_list("flexibility", ["#b9d3ea", "#0b2a5b"])
_MOST_NAMED_VARIABLES = 4


def flexibility_table(
    problem: UncertainProblem, decisions: Floats, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each point of the figure, with the original problem's objectives and variables.

    `series` is `deterministic` (the original's known front), `expected` (each of `decisions`),
    and for three chosen solutions `draw`, and the `low` and `high` ends of their ranges: an
    interval's own ends, or else the 5th and 95th percentiles.
    """
    if problem.treatment.decisions is None or not len(decisions):
        raise InputError(f"the figure needs a flexible problem and its solutions: {problem.name}.")
    objectives = [o.name for o in problem.model.objectives]
    variables = [v.name for v in problem.model.variables]
    expected = pd.DataFrame(problem.moments(decisions, rng)[0], columns=objectives)
    flexibility = problem.evaluate(decisions, rng).objectives[:, -1]
    expected = expected.assign(series="expected", choice="", flexibility=flexibility)
    parts = [expected]
    if (front := problem.model.known_front()) is not None:
        known = pd.DataFrame(front, columns=objectives)
        parts.append(known.assign(series="deterministic", choice="", flexibility=0.0))
    ranked = np.argsort(flexibility)
    chosen = {int(ranked[int(q * len(ranked))]): name for name, q in _CHOICES.items()}
    for row, choice in chosen.items():
        expected.loc[row, "choice"] = choice
        sample = problem.sample(decisions[row], _BAND_DRAWS, rng)
        if isinstance(problem.treatment.decisions, Intervals):
            ends = np.sort(decisions[row].reshape(2, -1), axis=0)
        else:
            ends = np.percentile(sample.decisions, [5, 95], axis=0)
        for part in (
            pd.DataFrame(sample.objectives[:DRAWS], columns=objectives).assign(series="draw"),
            pd.DataFrame(ends, columns=variables).assign(series=["low", "high"]),
        ):
            parts.append(part.assign(choice=choice, flexibility=flexibility[row]))
    table = pd.concat(parts, ignore_index=True)
    return table[["series", "choice", FLEXIBILITY, *objectives, *variables]]


@style.themed
def flexibility_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """`look.objectives` are the original problem's, and then flexibility, which gives the unit."""
    *objectives, flexibility = look.objectives
    across, up = objectives[:2] if len(objectives) > 1 else (flexibility, objectives[0])
    unit = f" ({flexibility.unit})" if flexibility.unit else ""
    figure, (space, ranges) = style.panels(2, 3.9)

    series = dict(iter(table.groupby("series")))
    expected = series["expected"]
    points = space.scatter(
        expected[across.name], expected[up.name], 14, expected[FLEXIBILITY], cmap=_SHADES, zorder=3
    )
    figure.colorbar(points, ax=space, label=f"Flexibility{unit}")
    entries = [("expected", style.dot(style.PALETTE[0], size=4))]
    if "deterministic" in series:
        front = series["deterministic"]
        marker = "s" if len(front) == 1 else ""
        (line,) = space.plot(
            front[across.name], front[up.name], color=style.INK, marker=marker, zorder=3.5
        )
        entries.append(("deterministic front", line))
    for choice, draws in series["draw"].groupby("choice"):
        colour, mean = _COLOURS[choice], expected[expected["choice"] == choice]
        space.scatter(draws[across.name], draws[up.name], 5, color=colour, alpha=0.35, linewidths=0)
        space.scatter(mean[across.name], mean[up.name], 70, color=colour, ec=style.INK, zorder=4)
        label = f"{choice}: flexibility {mean[FLEXIBILITY].iloc[0]:.3g}"
        entries.append((label, style.dot(colour)))
    space.set(
        title="Spread of the objectives",
        xlabel=style.objective_label(across),
        ylabel=style.objective_label(up),
    )
    variables = list(table.columns[table.columns.get_loc(objectives[-1].name) + 1 :])
    _draw_ranges(ranges, series["low"], series["high"], variables)
    ranges.set(title="Flexible ranges", ylabel=f"Decision{unit}")
    style.legend(figure, entries)
    return figure


def _draw_ranges(ax: Axes, low: pd.DataFrame, high: pd.DataFrame, variables: list[str]) -> None:
    """A bar for each choice and variable, side by side."""
    places, width = np.arange(1, len(variables) + 1), 0.8 / len(low)
    for rank, choice in enumerate(low["choice"]):
        bottom, top = (ends[variables].to_numpy()[rank] for ends in (low, high))
        centres = places + (rank - (len(low) - 1) / 2) * width
        colour = _COLOURS[choice]
        ax.bar(centres, top - bottom, 0.8 * width, bottom=bottom, color=colour, edgecolor=colour)
    ax.use_sticky_edges = False
    ax.grid(False, axis="x")
    if len(variables) <= _MOST_NAMED_VARIABLES:
        ax.set_xticks(places, [style.plain(name) for name in variables])
    else:
        style.as_count(ax.xaxis, 8)
        ax.set_xlabel(f"Variable ({style.plain(variables[0])} to {style.plain(variables[-1])})")
