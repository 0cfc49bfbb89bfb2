"""A Platypus problem with every type of variable and every kind of constraint."""

import platypus


def depot(values):
    size, crews, valves, route, sites, (material,) = values
    length = sum(position * ord(stop) for position, stop in enumerate(route)) / 100
    cost = size + crews + sum(valves) + length + {"steel": 2, "pvc": 1}[material]
    service = size * crews + valves[0] + sum(sites) / 10
    return [cost, service], [size, crews, crews, size, valves[1] * valves[2]]


problem = platypus.Problem(6, 2, 5, depot)
problem.types[:] = [
    platypus.Real(0, 4),
    platypus.Integer(-2, 9),
    platypus.Binary(3),
    platypus.Permutation("abcd"),
    platypus.Subset([10, 20, 30, 40, 50], 2),
    platypus.Subset(["steel", "pvc"], 1),
]
problem.directions[1] = platypus.Direction.MAXIMIZE
problem.constraints[:] = ["<=3.5", ">0", "!=4", ">=0.2", "==0"]
