"""The experiments of the flexible-decisions thesis: NSGA-II on each of its eleven problems."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from moeadiag.analysis.figures import style
from moeadiag.analysis.papers.flexibility import flexibility_figure, flexibility_table
from moeadiag.analysis.papers.reproduction import Reproduction
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import RunError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.registry import get_problem
from moeadiag.problems.systems.columbia.figures import stored_expansion
from moeadiag.problems.systems.columbia.reservoirs import GRAND_COULEE
from moeadiag.problems.systems.columbia.sqp import maximise
from moeadiag.problems.uncertainty import UncertainProblem

Search = Callable[[Problem, int], Floats]
"""The decisions of the front that an algorithm finds in so many evaluations."""

SEED = 1
EVALUATIONS = {"grand-coulee": 50_000, "grand-coulee-robust": 20_000}
USUAL_EVALUATIONS = 10_000
ALPHAS = (0.01, 0.1, 0.2)
OMEGAS = (0.0, 0.4, 0.8)
MONTE_CARLO_DRAWS = 100_000
MONTE_CARLO_POINTS = 10
# The thesis's worked example (section 2.4.3): a point of the two-day front, and two deviations.
EXAMPLE_DEVIATION = 0.05
EXAMPLE_SD = np.array([50.0, 10.0])


def reproduce(name: str, search: Search) -> Reproduction:
    """The experiment on the problem `name` or, for `grand-coulee`, all of them."""
    study = _Study(search)
    for experiment in dict.fromkeys(
        EXPERIMENTS.values() if name == "grand-coulee" else [EXPERIMENTS[name]]
    ):
        experiment(study)
    return study.result


@style.themed
def front_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """The points that were found, beside the true front."""
    figure, (ax,) = style.panels(1, 3.8)
    across, up = look.objectives
    known, found = (table[table["series"] == series] for series in ("true front", "found"))
    ax.plot(known[across.name], known[up.name], color=style.INK, label="true front")
    ax.scatter(found[across.name], found[up.name], 14, color=style.PALETTE[0], label="NSGA-II")
    ax.set(xlabel=style.objective_label(across), ylabel=style.objective_label(up))
    ax.legend()
    return figure


@style.themed
def weight_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """Each objective's mean against its deviation, on the front for each weight ω."""
    figure, axes = style.panels(len(look.objectives), 3.3)
    weights = table.groupby("omega")
    for ax, objective in zip(axes, look.objectives, strict=True):
        for (_, rows), colour in zip(weights, style.PALETTE, strict=False):
            mean, sd = rows[f"mean_{objective.name}"], rows[f"sd_{objective.name}"]
            ax.scatter(mean, sd, 12, color=colour, alpha=0.8, linewidths=0)
        ax.set(
            xlabel=f"Mean {style.objective_label(objective, 50)}",
            ylabel=f"Standard deviation ({objective.unit})",
        )
    labels = (f"ω = {omega:g}" for omega in weights.groups)
    style.legend(figure, zip(labels, map(style.dot, style.PALETTE), strict=False))
    return figure


class _Study:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._solved: dict[tuple[object, ...], Floats] = {}
        self.result = Reproduction()
        self.compare = self.result.compare

    def solve(self, name: str, **options: float) -> tuple[Any, Floats]:
        """The problem, and the decisions of its front. Experiments share their runs."""
        problem, key = get_problem(name, **options), (name, *options.items())
        if key not in self._solved:
            self._solved[key] = self._search(problem, EVALUATIONS.get(name, USUAL_EVALUATIONS))
        if not len(self._solved[key]):
            raise RunError(f"the search found nothing feasible for {name} with {options}.")
        return problem, self._solved[key]

    def greatest_flexibility(self, name: str, **options: float) -> float:
        problem, x = self.solve(name, **options)
        return float(problem.evaluate(x).objectives[:, -1].max())

    def draw_front(self, name: str) -> Floats:
        """Returns the true front."""
        problem, x = self.solve(name)
        front: Floats = problem.known_front()
        known = pd.DataFrame(front, columns=[o.name for o in problem.objectives])
        parts = [_solutions(problem, x).assign(series="found"), known.assign(series="true front")]
        table = pd.concat(parts, ignore_index=True)
        self.result.draw(f"{name}-front", front_figure, table, problem.objectives)
        return front

    def draw_ranges(self, name: str, **options: float) -> None:
        problem, x = self.solve(name, **options)
        table = flexibility_table(problem, x, np.random.default_rng(SEED))
        objectives = [*problem.model.objectives, problem.objectives[-1]]
        self.result.draw(f"{name}-ranges", flexibility_figure, table, objectives)
        self.result.tables[f"{name}-solutions"] = _solutions(problem, x)

    def check_collocation(self, label: str, name: str, **options: float) -> None:
        """The worst relative error of each expectation, at points spread along the front."""
        problem, x = self.solve(name, **options)
        x = x[np.argsort(problem.evaluate(x).objectives[:, 0])]
        x = x[np.linspace(0, len(x) - 1, MONTE_CARLO_POINTS).astype(int)]
        rng = np.random.default_rng(SEED)
        sampled = np.array(
            [problem.sample(row, MONTE_CARLO_DRAWS, rng).objectives.mean(axis=0) for row in x]
        )
        errors = np.abs(problem.moments(x)[0] - sampled) / np.abs(sampled).clip(min=1e-12)
        for objective, error in zip(problem.model.objectives, errors.max(axis=0), strict=True):
            self.compare(
                f"{label}: collocation error, {objective.name} (%)", "under 1", 100 * error
            )

    def draw_weights(self, name: str) -> pd.DataFrame:
        """Returns the average of each column over the front, by weight."""
        tables = []
        for omega in OMEGAS:
            problem, x = self.solve(name, omega=omega)
            tables.append(_solutions(problem, x).assign(omega=omega, **_moments(problem, x)))
        table = pd.concat(tables, ignore_index=True)
        self.result.draw(f"{name}-weights", weight_figure, table, problem.model.objectives)
        return table.groupby("omega").mean()

    def compare_trend(self, quantity: str, paper: str, setting: str, values: pd.Series) -> None:
        for level, value in values.items():
            self.compare(f"{quantity}, {setting} = {level:g}", f"{paper} with {setting}", value)


def _solutions(problem: Problem, x: Floats) -> pd.DataFrame:
    names = [record.name for record in problem.objectives] + [v.name for v in problem.variables]
    return pd.DataFrame(np.c_[problem.evaluate(x).objectives, x], columns=names)


def _moments(problem: UncertainProblem, x: Floats) -> dict[str, Floats]:
    return {
        f"{kind}_{objective.name}": values[:, column]
        for kind, values in zip(("mean", "sd"), problem.moments(x), strict=True)
        for column, objective in enumerate(problem.model.objectives)
    }


def _quadratic(study: _Study) -> None:
    plain = get_problem("quadratic")
    best = maximise(
        lambda x: -plain.evaluate(x).objectives[:, 0], lambda x: x, plain.bounds[:, 1], plain.bounds
    )
    study.compare("Quadratic: least value", 0, abs(best.value))
    study.draw_ranges("quadratic-flexible")
    problem, x = study.solve("quadratic-flexible")
    f1, flexibility = problem.evaluate(x).objectives.T
    study.compare(
        "Quadratic: greatest height above 4·flexibility²", 0, (f1 - 4 * flexibility**2).max()
    )
    study.compare("Quadratic: expected value at the front's end", 2 / 3, f1.max())


def _zdt1(study: _Study) -> None:
    study.draw_front("zdt1")
    study.draw_ranges("zdt1-flexible")
    study.check_collocation("ZDT1", "zdt1-flexible")


def _two_days(study: _Study) -> None:
    name, front = "grand-coulee-2day-flexible", study.draw_front("grand-coulee-2day")
    revenue = np.interp(EXAMPLE_DEVIATION, front[:, 0], front[:, 1])
    study.compare("Two days: revenue at deviation 0.05 (calibrated)", 2.4, float(revenue))
    study.draw_ranges(name, alpha=ALPHAS[0])
    upper = np.full(2, GRAND_COULEE.most_outflow)
    example = get_problem(name).evaluate(np.r_[upper - np.sqrt(12) * EXAMPLE_SD, upper])
    study.compare("Two days, σ = (50, 10): expected deviation", 0.06, example.objectives[0, 0])
    study.compare("Two days, σ = (50, 10): expected revenue", 2.2, example.objectives[0, 1])
    for alpha in (ALPHAS[0], ALPHAS[-1]):
        daily = study.greatest_flexibility(name, alpha=alpha) / np.sqrt(2)
        study.compare(f"Two days: greatest σ a day (kcfs), α = {alpha:g}", 75, daily)


def _fourteen_days(study: _Study) -> None:
    study.draw_front("grand-coulee")


def _flexible(study: _Study) -> None:
    name = "grand-coulee-flexible"
    share = stored_expansion("outflow").variance_share
    study.compare("Schedules: variance in 3 terms (%)", "95 or more", 100 * share)
    study.draw_ranges(name, alpha=ALPHAS[1])
    study.check_collocation("Flexible", name, alpha=ALPHAS[1])
    greatest = pd.Series({a: study.greatest_flexibility(name, alpha=a) for a in ALPHAS})
    study.compare_trend("Flexible: greatest flexibility (kcfs)", "rises", "α", greatest)


def _flexible_tan(study: _Study) -> None:
    name = "grand-coulee-flexible-tan"
    study.draw_ranges(name)
    study.check_collocation("Tan", name)
    without = study.greatest_flexibility("grand-coulee-flexible", alpha=ALPHAS[1])
    ratio = study.greatest_flexibility(name) / without
    study.compare("Tan: greatest flexibility, against without", "under 1", ratio)


def _robust(study: _Study) -> None:
    share = stored_expansion("gcl_inflow_historical").variance_share
    study.compare("Inflow: variance in 2 terms (%)", "about 90", 100 * share)
    averages = study.draw_weights("grand-coulee-robust")
    study.compare_trend("Robust: mean revenue", "falls", "ω", averages["mean_revenue"])
    study.compare_trend("Robust: deviation of revenue", "falls", "ω", averages["sd_revenue"])


def _robust_flexible(study: _Study) -> None:
    name = "grand-coulee-robust-flexible"
    averages = study.draw_weights(name)
    study.draw_ranges(name, omega=OMEGAS[1])
    study.compare_trend("Both: deviation of revenue", "falls", "ω", averages["sd_revenue"])
    study.compare_trend("Both: flexibility (kcfs)", "falls", "ω", averages["flexibility"])


EXPERIMENTS: dict[str, Callable[[_Study], None]] = {
    "quadratic": _quadratic,
    "quadratic-flexible": _quadratic,
    "zdt1": _zdt1,
    "zdt1-flexible": _zdt1,
    "grand-coulee-2day": _two_days,
    "grand-coulee-2day-flexible": _two_days,
    "grand-coulee": _fourteen_days,
    "grand-coulee-flexible": _flexible,
    "grand-coulee-flexible-tan": _flexible_tan,
    "grand-coulee-robust": _robust,
    "grand-coulee-robust-flexible": _robust_flexible,
}
