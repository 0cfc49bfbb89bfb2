"""A problem scored over many runs of another, whose decisions or inputs are random."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError, check_integer
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Evaluation, Objective, signs
from moeadiag.problems.uncertainty.collocation import check_grid_size, tensor
from moeadiag.problems.uncertainty.reliability import FAILURE_TOLERANCE, halton
from moeadiag.problems.uncertainty.risk import robust_blend
from moeadiag.problems.uncertainty.sources import Coefficients, Intervals, RandomInputs

FLEXIBILITY = "flexibility"


class Blend(NamedTuple):
    omega: float
    mean_scales: Floats
    sd_scales: Floats


@dataclass(frozen=True)
class Treatment:
    """Everything that `flexible` and `robust` choose."""

    alpha: float
    samples: int
    chance: tuple[str, ...]
    """The model's constraints that count as failures."""
    nominal: bool = True
    """Whether the centre decision must meet every limit at the nominal inputs."""
    bound_scale: float | None = None
    decisions: Intervals | Coefficients | None = None
    inputs: RandomInputs | None = None
    blend: Blend | None = None


class Sample(NamedTuple):
    """The original problem at random draws: a row for each."""

    decisions: Floats
    objectives: Floats
    constraints: Floats


class UncertainProblem(Problem):
    """What `flexible` and `robust` return. `model` is the problem that they were given.

    One evaluation is one batch of the model: the collocation nodes, then the Halton points of
    the failure probability, then the centre. The batch is held column-major, so that loops over
    its runs vectorise.
    """

    vectorized = False
    true_front: Callable[["UncertainProblem"], Floats] | None = None
    """Computes `known_front`, where theory gives one."""

    def __init__(self, name: str, model: Problem, treatment: Treatment) -> None:
        self.model, self.treatment = model, treatment
        decisions, inputs = treatment.decisions, treatment.inputs
        self._sources = [source for source in (decisions, inputs) if source is not None]
        self._split = decisions.dimensions if decisions else 0
        # Only the paths of an expansion can leave the model's bounds.
        self._bounded = isinstance(decisions, Coefficients)
        self._counts_failures = self._bounded or bool(treatment.chance)
        self._checks_centre = treatment.nominal and (self._bounded or bool(model.constraints))
        random = inputs.expansions if inputs else {}
        super().__init__(
            name,
            decisions.variables() if decisions else model.variables,
            _objectives(model, treatment),
            ["excess_failure"] * self._counts_failures
            + ["nominal_violation"] * self._checks_centre,
            uncertain={key: value for key, value in model.uncertain.items() if key not in random},
        )
        self.stochastic, self.data_files = model.stochastic, model.data_files
        self._signs = signs(model.objectives)
        self._chance = np.array([model.constraints.index(c) for c in treatment.chance], np.int64)
        self._lay_out_runs()

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> tuple[Floats, Floats]:
        objectives = np.empty((len(x), len(self.objectives)))
        constraints = np.empty((len(x), len(self.constraints)))
        for row, vector in enumerate(x):
            runs = self._run(vector, self._points, self._inputs, rng, inputs)
            self._score(runs, objectives[row])
            constraints[row] = self._limits(runs)
        return objectives, constraints

    def moments(
        self, x: ArrayLike, rng: np.random.Generator | None = None
    ) -> tuple[Floats, Floats]:
        """The mean and deviation of the model's objectives by collocation, a row for each of x."""
        rows, rng = self.decision_rows(x), rng or np.random.default_rng()
        results = np.empty((2, len(rows), len(self.model.objectives)))
        for row, vector in enumerate(rows):
            runs = self._run(vector, self._points, self._inputs, rng, self.uncertain)
            results[:, row] = _moments(runs.objectives.T, self._weights)
        return results[0], results[1]

    def sample(self, x: ArrayLike, count: int, rng: np.random.Generator) -> Sample:
        """The model at `count` Monte Carlo draws for one decision vector."""
        rows, count = self.decision_rows(x), check_integer("count", count, 1)
        if len(rows) != 1:
            raise InputError(f"sample takes one decision vector, not {len(rows)}.")
        check_grid_size(count, self._width(), "Use fewer draws.")
        points = self._from_uniform(rng.random((count, sum(s.dimensions for s in self._sources))))
        return self._run(
            rows[0], points[:, : self._split], self._input_rows(points), rng, self.uncertain
        )

    def known_front(self) -> Floats | None:
        return None if self.true_front is None else self.true_front(self)

    def close(self) -> None:
        self.model.close()

    def _lay_out_runs(self) -> None:
        grid = tensor([source.grid() for source in self._sources])
        samples = self.treatment.samples if self._counts_failures else 0
        check_grid_size(len(grid.weights) + samples, self._width(), "Use fewer nodes or samples.")
        blocks = [grid.nodes]
        if samples:
            blocks.append(self._from_uniform(halton(samples, grid.nodes.shape[1])))
        if self._checks_centre:
            blocks.append(np.zeros_like(grid.nodes[:1]))
            if self.treatment.decisions:
                blocks[-1][0, : self._split] = self.treatment.decisions.centre
        points = np.vstack(blocks)
        self._weights = grid.weights
        self._trials = len(grid.weights), len(grid.weights) + samples
        self._points = np.asfortranarray(points[:, : self._split])
        self._inputs = self._input_rows(points)
        if self._checks_centre:
            for key, values in self._inputs.items():
                values[-1] = self.model.uncertain[key]
        self._lower, self._upper = np.ascontiguousarray(self.model.bounds.T)
        widths = np.where(self._upper > self._lower, self._upper - self._lower, 1.0)
        self._bound_scales = np.full_like(widths, self.treatment.bound_scale or widths)

    def _width(self) -> int:
        """The values that one run of the model holds."""
        return len(self.model.variables) + sum(v.size for v in self.model.uncertain.values())

    def _from_uniform(self, points: Floats) -> Floats:
        parts = np.split(points, [self._split], axis=1) if len(self._sources) > 1 else [points]
        return np.hstack([s.from_uniform(p) for s, p in zip(self._sources, parts, strict=True)])

    def _input_rows(self, points: Floats) -> dict[str, Floats]:
        inputs = self.treatment.inputs
        return inputs.values(points[:, self._split :], self.model.uncertain) if inputs else {}

    def _run(
        self, x: Floats, points: Floats, by_row: Inputs, rng: np.random.Generator, fixed: Inputs
    ) -> Sample:
        source = self.treatment.decisions
        decisions = source.decisions(x, points) if source else x[:, None].repeat(len(points), 1).T
        decisions = np.asfortranarray(decisions)
        return Sample(decisions, *_evaluate_rows(self.model, decisions, rng, fixed, by_row))

    def _score(self, runs: Sample, objectives: Floats) -> None:
        mean, sd = _moments(runs.objectives.T, self._weights)
        blend = self.treatment.blend
        objectives[: len(mean)] = robust_blend(self._signs * mean, sd, *blend) if blend else mean
        if self.treatment.decisions:
            spread = _moments(runs.decisions.T, self._weights)[1]
            objectives[-1] = np.sqrt(spread @ spread)

    def _limits(self, runs: Sample) -> list[float]:
        limits = []
        if self._counts_failures:
            failures = _count_failures(
                runs.decisions.T,
                runs.constraints.T,
                *self._trials,
                self._chance,
                self._lower,
                self._upper,
            )
            limits.append(failures / self.treatment.samples - self.treatment.alpha)
        if self._checks_centre:
            centre = runs.decisions[-1].copy(), runs.constraints[-1].copy()
            limits.append(_violation(*centre, self._lower, self._upper, self._bound_scales))
        return limits


def _objectives(model: Problem, treatment: Treatment) -> list[Objective]:
    if treatment.blend:
        objectives = [Objective(f"robust_{o.name}") for o in model.objectives]
    else:
        objectives = [replace(o, name=f"expected_{o.name}") for o in model.objectives]
    if treatment.decisions:
        units = {variable.unit for variable in model.variables}
        objectives.append(Objective(FLEXIBILITY, "max", units.pop() if len(units) == 1 else ""))
    return objectives


def _evaluate_rows(
    model: Problem, x: Floats, rng: np.random.Generator, fixed: Inputs, by_row: Mapping[str, Floats]
) -> Evaluation:
    """The model where each row has its own value of the inputs in `by_row`."""
    if hasattr(model, "evaluate_rows"):
        objectives, constraints = model.evaluate_rows(x, rng, {**fixed, **by_row})
    elif not by_row:
        objectives, constraints = model.evaluate(x, rng, inputs=fixed)
    else:
        objectives = np.empty((len(x), len(model.objectives)))
        constraints = np.empty((len(x), len(model.constraints)))
        for row, vector in enumerate(x):
            inputs = {**fixed, **{key: values[row] for key, values in by_row.items()}}
            objectives[row], constraints[row] = model.evaluate(vector, rng, inputs=inputs)
    return Evaluation(np.asfortranarray(objectives), np.asfortranarray(constraints))


@kernel(vector_math=True)
def _moments(series: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean and deviation of each series over its leading runs, which are the grid's."""
    means, spreads = np.empty(len(series)), np.empty(len(series))
    for i in range(len(series)):
        values = series[i]
        # Measured from its first run, a constant keeps its value and has no deviation at all.
        shift = variance = 0.0
        for run in range(len(weights)):
            shift += weights[run] * (values[run] - values[0])
        means[i] = mean = values[0] + shift
        for run in range(len(weights)):
            variance += weights[run] * (values[run] - mean) ** 2
        spreads[i] = np.sqrt(variance)
    return means, spreads


@kernel
def _count_failures(
    x: Floats, constraints: Floats, start: int, stop: int, chance: Ints, low: Floats, high: Floats
) -> int:
    """The runs (columns) that leave the bounds or break a chance constraint, as NaN does."""
    holds = np.ones(stop - start, np.bool_)
    for i in range(len(x)):
        values = x[i, start:stop]
        least, most = low[i] - FAILURE_TOLERANCE, high[i] + FAILURE_TOLERANCE
        for run in range(len(holds)):
            holds[run] &= (least <= values[run]) & (values[run] <= most)
    for i in chance:
        values = constraints[i, start:stop]
        for run in range(len(holds)):
            holds[run] &= values[run] <= FAILURE_TOLERANCE
    failures = 0
    for held in holds:
        failures += not held
    return failures


@kernel(allocates=False)
def _violation(
    x: Floats, constraints: Floats, lower: Floats, upper: Floats, scales: Floats
) -> float:
    total = 0.0
    for i in range(len(x)):
        total += max(lower[i] - x[i], x[i] - upper[i], 0.0) / scales[i]
    for value in constraints:
        if not value <= 0:  # so that NaN reaches the total
            total += value
    return total
