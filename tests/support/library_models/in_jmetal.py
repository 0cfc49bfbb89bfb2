"""A jMetalPy problem with every kind of solution in one composite."""

from jmetal.core import solution as kinds
from jmetal.core.problem import Problem


class Depot(Problem):
    def __init__(self):
        super().__init__()
        self.directions, self.labels = [self.MINIMIZE, self.MAXIMIZE], ["cost", "service"]

    def number_of_variables(self):
        return 4

    def number_of_objectives(self):
        return 2

    def number_of_constraints(self):
        return 1

    def name(self):
        return "Depot"

    def create_solution(self, rng=None):
        return kinds.CompositeSolution(
            [
                kinds.FloatSolution([0.0], [4.0], 2, 1),
                kinds.IntegerSolution([1], [9], 2, 1),
                kinds.BinarySolution(2, 2, 1),
                kinds.PermutationSolution(3, 2, 1),
            ]
        )

    def evaluate(self, solution):
        (size,), (crews,), valves, route = (part.variables for part in solution.variables)
        solution.objectives[0] += size + [0, *range(9)][crews] + route.index(0)
        solution.objectives[1] = -(size * crews + valves[0] + 2 * valves[1])
        solution.constraints[0] = 6 - crews
        return solution


problem = Depot()
