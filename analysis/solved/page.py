"""The small page of one optimisation: its front, its convergence and the explorer."""

from collections.abc import Mapping
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from moeadiag.analysis.diagnostics.fronts import column_of
from moeadiag.analysis.evidence import RUN_KEY
from moeadiag.analysis.figures import fronts, style
from moeadiag.analysis.report import page
from moeadiag.analysis.report.explorer import Explorable, explorer_data
from moeadiag.analysis.report.pictures import Picture
from moeadiag.problems.interface.problem import Problem

_HERE, _REPORT = Path(__file__).parent, Path(page.__file__).parent
_EXPLORER_BYTES = 3_000_000


def solve_page(
    problem: Problem,
    algorithm: str,
    front: pd.DataFrame,
    curve: Mapping[int, float],
    summary: str,
    settings: Mapping[str, object],
    front_file: str,
) -> str:
    """`front` begins with the objectives. `curve` is the hypervolume at each count."""
    look = style.Look({algorithm: 0}, problem.objectives)
    pictures, explorer = {}, []
    if len(front):
        names = {name: f"{name} (variable)" for name in RUN_KEY}
        table = front.rename(columns=names | {o.name: column_of(o) for o in problem.objectives})
        run = {"algorithm": pd.Categorical([algorithm] * len(table)), "sample": 0}
        solutions = pd.DataFrame(run | {"seed": settings["seed"]}).join(table)
        explorable = Explorable(problem.name, solutions, look, front_file)
        explorer = explorer_data([explorable], _EXPLORER_BYTES)
        pictures["front"] = Picture.of(fronts.front(table, look))
        volumes = pd.DataFrame({"evaluations": list(curve), "hypervolume": list(curve.values())})
        pictures["convergence"] = Picture.of(convergence(volumes, look))
    templates = page._templates().overlay(loader=jinja2.FileSystemLoader([_HERE, _REPORT]))
    return templates.get_template("page.html.j2").render(
        title=f"{algorithm} on {problem.name}",
        summary=summary,
        settings=settings,
        problem=problem,
        pictures=pictures,
        explorer=explorer,
        front_file=front_file,
        css=page._asset(_REPORT / "report.css"),
        explorer_js=page._asset(_REPORT / "explorer.js"),
        plotly_js=Markup(get_plotlyjs()) if explorer else "",
    )


@style.themed
def convergence(table: pd.DataFrame, look: style.Look) -> Figure:
    figure, (ax,) = style.panels(1, 2.8)
    share = table["hypervolume"] / table["hypervolume"].iloc[-1]
    ax.plot(table["evaluations"], share, color=style.PALETTE[0], marker="o", markersize=2.5)
    ax.set(xlabel="Evaluations", ylabel="Hypervolume, % of the final front's")
    ax.set(xlim=(0, None), ylim=(0, 1.05 * share.max()))
    style.as_count(ax.xaxis)
    style.as_percent(ax.yaxis)
    return figure
