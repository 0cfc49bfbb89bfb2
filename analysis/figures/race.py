"""How a race went."""

import pandas as pd
from matplotlib.figure import Figure

from moeadiag.analysis.diagnostics.outcomes import SCORE
from moeadiag.analysis.diagnostics.race import ARCHIVED
from moeadiag.analysis.figures import style
from moeadiag.analysis.figures.style import Look, plain, themed

_NARROWEST_NAMED = 0.07


@themed
def course(table: pd.DataFrame, look: Look) -> Figure:
    """Each run's score in the order chosen, over bands for the stages."""
    figure, (ax,) = style.panels(1, 3.6)
    stretches = (table["stage"] != table["stage"].shift()).cumsum()
    for number, (_, runs) in enumerate(table.groupby(stretches)):
        first, last = runs["run"].min() - 0.5, runs["run"].max() + 0.5
        if number % 2:
            ax.axvspan(first, last, color=style.FAINT, alpha=0.3, linewidth=0)
        if len(runs) > _NARROWEST_NAMED * len(table):
            middle, stage, above = (
                (first + last) / 2,
                runs["stage"].iloc[0],
                ax.get_xaxis_transform(),
            )
            ax.text(middle, 1.02, stage, transform=above, ha="center", color=style.MUTED)
    entries = []
    for label, runs in table.groupby("algorithm", sort=False):
        colour, marker = look.colour(str(label)), look.line(str(label))["marker"]
        ax.vlines(runs["run"], runs[SCORE], runs[ARCHIVED], color=colour, linewidth=0.8)
        ax.plot(runs["run"], runs[SCORE], marker, mec=colour, mfc="white", markersize=4.5)
        ax.plot(runs["run"], runs[ARCHIVED], marker, color=colour, markersize=4.5)
        entries.append((plain(label), style.dot(colour, marker)))
    ax.set(xlabel="Run", ylabel=style.SCORE_LABEL, xlim=(0.5, table["run"].max() + 0.5))
    ax.grid(False, axis="x")
    style.as_count(ax.xaxis)
    style.as_percent(ax.yaxis)
    style.legend(figure, entries)
    return figure
