"""Parameters that several algorithms share, so that one name means one thing everywhere.

Ranges and defaults are those of Gupta's thesis, except that mutation rates default to 1/D.
"""

from dataclasses import replace

from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.parameters import Parameter

MAX_POPULATION = 10_000
_INDEX_LIMITS = (0, 1e6)


def probability(name: str, default: float, meaning: str) -> Parameter:
    return Parameter(name, default, (0, 1), limits=(0, 1), meaning=meaning)


POPULATION_SIZE = Parameter(
    "population_size",
    100,
    (10, 250),
    integer=True,
    limits=(2, MAX_POPULATION),
    meaning="members of the first population",
)
SBX_RATE = probability("sbx_rate", 1.0, "chance that a pair is crossed")
SBX_INDEX = Parameter(
    "sbx_index", 30.0, (0, 100), limits=_INDEX_LIMITS, meaning="higher keeps children near parents"
)
SBX_SWAP = Parameter("sbx_swap", True, meaning="a coin decides which child gets the lower value")
SBX = (SBX_RATE, SBX_INDEX, SBX_SWAP)
PM_INDEX = Parameter(
    "pm_index", 20.0, (0, 100), limits=_INDEX_LIMITS, meaning="higher makes mutations smaller"
)
DE = (
    probability("de_crossover_rate", 0.1, "chance that DE changes a variable"),
    Parameter("de_step_size", 0.5, (0, 1), limits=(0, 10), meaning="DE's factor on the difference"),
)
NEIGHBORHOOD_SIZE = Parameter(
    "neighborhood_size", 0.2, (0, 0.2), limits=(0, 1), meaning="neighbours, as a share of members"
)
DELTA = probability("delta", 0.9, "chance of mating among neighbours")
ETA = Parameter(
    "eta",
    0.02,
    (0, 0.02),
    limits=(0, 1),
    meaning="most that a child replaces, as a share of members",
)
ALPHA = Parameter(
    "alpha", 2.0, (0.25, 4), limits=(0, 100), meaning="higher delays the angle penalty"
)
# For algorithms whose directions set the size.
OPTIONAL_POPULATION_SIZE = replace(
    POPULATION_SIZE,
    default=0,
    range=None,
    limits=(0, MAX_POPULATION),
    meaning="members of the first population; 0 follows the directions",
)


def mutation(space: SearchSpace) -> tuple[Parameter, Parameter]:
    rate = probability("pm_rate", 1 / space.n_variables, "chance that a variable mutates")
    return rate, PM_INDEX
