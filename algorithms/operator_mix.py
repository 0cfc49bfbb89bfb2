"""The adaptive algorithm's six operators, and their parameters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.multiparent import SPARE_ROWS, pcx, spx, undx
from moeadiag.algorithms.operators import (
    Box,
    Crossover,
    Differential,
    Mutation,
    differential_evolution,
    polynomial_mutation,
    sbx,
    uniform_mutation,
)
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import copy_values
from moeadiag.algorithms.stream import Stream
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

OPERATORS = ("sbx", "de", "pcx", "undx", "spx", "um")
SBX, DE, PCX, UNDX, SPX, UM = range(len(OPERATORS))
_MULTIPARENT = OPERATORS[PCX:UM]
_LARGEST_FAMILY = 100


def mix_parameters(space: SearchSpace) -> list[Parameter]:
    def count(name: str, default: int, low: int, high: int, meaning: str) -> Parameter:
        limits = (low, _LARGEST_FAMILY)
        return Parameter(name, default, (low, high), True, limits=limits, meaning=meaning)

    def spread(name: str, default: float, meaning: str) -> Parameter:
        return Parameter(name, default, (0, 1), limits=(0, 100), meaning=meaning)

    return [
        vocabulary.SBX_RATE,
        replace(vocabulary.SBX_INDEX, default=15.0),
        vocabulary.SBX_SWAP,
        *vocabulary.mutation(space),
        *vocabulary.DE,
        vocabulary.probability(
            "um_rate", 1 / space.n_variables, "chance that UM redraws a variable"
        ),
        *(count(f"{name}_parents", 10, 2, 10, "parents at a time") for name in _MULTIPARENT),
        *(count(f"{name}_offspring", 2, 1, 5, "children at a time") for name in _MULTIPARENT),
        spread("pcx_eta", 0.1, "spread across the line from the centre to the parent"),
        spread("pcx_zeta", 0.1, "spread along that line"),
        spread("undx_zeta", 0.5, "spread within the parents' span"),
        spread("undx_eta", 0.35, "spread outside it"),
        spread("spx_epsilon", 3.0, "expansion of the parents' simplex"),
    ]


class OperatorMix(NamedTuple):
    box: Box
    crossover: Crossover
    mutation: Mutation
    differential: Differential
    um_rate: float
    pcx_eta: float
    pcx_zeta: float
    undx_eta: float
    undx_zeta: float
    spx_epsilon: float
    parent_counts: Ints
    child_counts: Ints
    parents: Floats
    children: Floats
    work: Floats

    @staticmethod
    def of(space: SearchSpace, settings: Settings) -> "OperatorMix":
        parents = np.array([2, 4, *(int(settings[f"{n}_parents"]) for n in _MULTIPARENT), 1])
        children = np.array([2, 1, *(int(settings[f"{n}_offspring"]) for n in _MULTIPARENT), 1])
        return OperatorMix(
            box=Box.of(space),
            crossover=Crossover.of(settings),
            mutation=Mutation.of(settings),
            differential=Differential.of(settings),
            um_rate=float(settings["um_rate"]),
            pcx_eta=float(settings["pcx_eta"]),
            pcx_zeta=float(settings["pcx_zeta"]),
            undx_eta=float(settings["undx_eta"]),
            undx_zeta=float(settings["undx_zeta"]),
            spx_epsilon=float(settings["spx_epsilon"]),
            parent_counts=parents,
            child_counts=children,
            parents=np.zeros((parents.max(), space.n_variables)),
            children=np.zeros((children.max(), space.n_variables)),
            work=np.zeros((parents.max() + SPARE_ROWS, space.n_variables)),
        )


@kernel(allocates=False)
def breed(stream: Stream, mix: OperatorMix, operator: int) -> None:
    """Fill the first rows of `mix.children` from the first rows of `mix.parents`."""
    parents, box = mix.parents[: mix.parent_counts[operator]], mix.box
    children = mix.children[: mix.child_counts[operator]]
    if operator == SBX:
        copy_values(parents[0], children[0])
        copy_values(parents[1], children[1])
        sbx(stream, children[0], children[1], box, mix.crossover)
    for row in range(len(children)):
        child = children[row]
        if operator == DE:
            copy_values(parents[0], child)
            a, b, base = parents[1], parents[2], parents[3]
            differential_evolution(stream, child, a, b, base, box, mix.differential)
        elif operator == PCX:
            pcx(stream, parents, child, mix.work, box, mix.pcx_eta, mix.pcx_zeta)
        elif operator == UNDX:
            undx(stream, parents, child, mix.work, box, mix.undx_eta, mix.undx_zeta)
        elif operator == SPX:
            spx(stream, parents, child, mix.work, box, mix.spx_epsilon)
        if operator == UM:
            copy_values(parents[0], child)
            uniform_mutation(stream, child, box, mix.um_rate)
        else:
            polynomial_mutation(stream, child, box, mix.mutation)
