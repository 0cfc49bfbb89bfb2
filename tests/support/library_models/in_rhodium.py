"""A Rhodium model with every kind of lever."""

import rhodium


def depot(sizes, crews, material, route, sites, price=2):
    cost = price * sum(sizes) + crews + {"steel": 2, "pvc": 1}[material] + route.index("a")
    return cost, crews, sizes[0] * crews + sum(sites) / 10


problem = rhodium.Model(depot)
problem.parameters = [
    *map(rhodium.Parameter, ["sizes", "crews", "material", "route", "sites"]),
    rhodium.Parameter("price", 3),
]
problem.responses = [
    rhodium.Response("cost", rhodium.Response.MINIMIZE),
    rhodium.Response("staff", rhodium.Response.INFO),
    rhodium.Response("service", rhodium.Response.MAXIMIZE),
]
problem.constraints = [rhodium.Constraint("staff <= 6")]
problem.levers = [
    rhodium.RealLever("sizes", 0, 4, length=2),
    rhodium.IntegerLever("crews", 1, 9),
    rhodium.CategoricalLever("material", ["steel", "pvc"]),
    rhodium.PermutationLever("route", "abc"),
    rhodium.SubsetLever("sites", [10, 20, 30, 40], 2),
]
