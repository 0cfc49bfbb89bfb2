"""A problem whose model is one compiled kernel."""

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel, Model
from moeadiag.problems.interface.problem import Inputs, Problem


class CompiledProblem(Problem):
    """A subclass sets `compiled` and needs no `compute`."""

    compiled: CompiledModel

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> tuple[Floats, Floats]:
        objectives = np.empty((len(x), len(self.objectives)))
        constraints = np.empty((len(x), len(self.constraints)))
        model = self.compiled
        _each_row(model.pointer(), model.data, x, model.noise(rng, len(x)), objectives, constraints)
        return objectives, constraints


@kernel(allocates=False)
def _each_row(
    model: Model, data: Floats, x: Floats, noise: Floats, objectives: Floats, constraints: Floats
) -> None:
    for row in range(len(x)):
        model(x[row], data, noise[row], objectives[row], constraints[row])
