"""`flexible` and `robust`: each takes any problem and returns another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.errors import (
    InputError,
    check_flag,
    check_integer,
    check_number,
    unknown_name,
)
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.uncertainty.checks import finite_array
from moeadiag.problems.uncertainty.collocation import (
    MAX_NODES,
    MAX_NODES_PER_AXIS,
    check_grid_size,
)
from moeadiag.problems.uncertainty.expansion import Expansion
from moeadiag.problems.uncertainty.propagation import Blend, Treatment, UncertainProblem
from moeadiag.problems.uncertainty.sources import Coefficients, Intervals, RandomInputs


def flexible(
    problem: Problem,
    basis: Expansion | None = None,
    *,
    alpha: float = 0.1,
    nodes: int = 5,
    samples: int = 1_000,
    nominal: bool = True,
    bound_scale: float | None = None,
    name: str | None = None,
) -> UncertainProblem:
    """Choose ranges of decisions: optimise expected objectives, and maximise flexibility.

    Each decision becomes a uniform interval or, given a `basis` fitted to good decision vectors,
    the decisions become its paths with normal coefficients. Flexibility is the Euclidean norm of
    the decisions' standard deviations. Bounds and constraints may fail together at a share
    `alpha` of `samples` Halton points. With `nominal`, the centre decision must also meet them;
    there, a bound's excess is measured in `bound_scale`, by default the variable's range.
    """
    _check_problem(problem)
    if isinstance(problem, UncertainProblem):
        raise InputError(
            f"{problem.name} is already transformed. For both, use robust(flexible(problem), ...)."
        )
    size, nodes = len(problem.variables), _checked_nodes(nodes)
    if any(variable.choices for variable in problem.variables):
        raise InputError(f"{problem.name} has choices, and nothing lies between two of them.")
    if basis is None:
        check_grid_size(nodes**size, size, "Use fewer nodes, or give a basis (Expansion.fit).")
    else:
        _check_expansion("basis", basis, size)
    if bound_scale is not None and check_number("bound_scale", bound_scale) <= 0:
        raise InputError(f"bound_scale must be above 0, not {bound_scale!r}.")
    treatment = Treatment(
        alpha=check_number("alpha", alpha, 0, 1),
        samples=check_integer("samples", samples, 1, MAX_NODES),
        chance=problem.constraints,
        nominal=check_flag("nominal", nominal),
        bound_scale=bound_scale,
        decisions=Coefficients(basis, nodes) if basis else Intervals(problem.variables, nodes),
    )
    return UncertainProblem(name or f"{problem.name}-flexible", problem, treatment)


def robust(
    problem: Problem,
    inputs: Mapping[str, Expansion],
    *,
    omega: float = 0.4,
    alpha: float | None = None,
    nodes: int = 5,
    samples: int | None = None,
    scales: ArrayLike | None = None,
    chance: Sequence[str] | None = None,
    name: str | None = None,
) -> UncertainProblem:
    """Make uncertain `inputs` random, and minimise a blend of each objective's mean and deviation.

    `omega` is the deviation's weight, and `scales` has a (mean, deviation) pair of divisors for
    each objective. The constraints named in `chance`, by default all, may fail together at a
    share `alpha` (0.2) of `samples` (1,000) Halton points; all must hold at the nominal inputs.
    A flexible problem keeps its flexibility, `alpha` and `samples`, and its moments and failures
    are taken over decisions and inputs together.
    """
    _check_problem(problem)
    if isinstance(problem, UncertainProblem):
        model, before = problem.model, problem.treatment
        if before.inputs:
            raise InputError(f"{problem.name} is already robust. Give all inputs in one call.")
    else:
        model, before = problem, Treatment(alpha=0.2, samples=1_000, chance=problem.constraints)
    _check_inputs(model, inputs)
    treatment = replace(
        before,
        alpha=check_number("alpha", before.alpha if alpha is None else alpha, 0, 1),
        samples=check_integer(
            "samples", before.samples if samples is None else samples, 1, MAX_NODES
        ),
        chance=before.chance if chance is None else _chance_constraints(model, chance),
        inputs=RandomInputs(dict(inputs), _checked_nodes(nodes)),
        blend=_blend(omega, scales, len(model.objectives)),
    )
    return UncertainProblem(name or f"{problem.name}-robust", model, treatment)


def _check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a problem, not a {type(problem).__name__}. "
            "Use moeadiag.get_problem or moeadiag.Problem.from_function."
        )


def _checked_nodes(nodes: int) -> int:
    """A single node would make every deviation 0."""
    return check_integer("nodes", nodes, 2, MAX_NODES_PER_AXIS)


def _check_expansion(name: str, expansion: object, size: int) -> None:
    if not isinstance(expansion, Expansion):
        raise InputError(f"{name} must be an Expansion. Use Expansion.fit or Expansion.normal.")
    if len(expansion.mean) != size:
        raise InputError(f"{name} has paths of {len(expansion.mean)} values, not {size}.")


def _check_inputs(model: Problem, inputs: Mapping[str, Expansion]) -> None:
    if not model.uncertain:
        raise InputError(
            f"{model.name} has no uncertain inputs. Declare them with "
            "Problem.from_function(..., uncertain={'name': nominal_value})."
        )
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError(f"inputs must be like {{{next(iter(model.uncertain))!r}: expansion}}.")
    for key, expansion in inputs.items():
        if key not in model.uncertain:
            raise unknown_name("uncertain input", key, model.uncertain)
        _check_expansion(f"input {key!r}", expansion, model.uncertain[key].size)


def _chance_constraints(model: Problem, names: Sequence[str]) -> tuple[str, ...]:
    if isinstance(names, str):
        raise InputError(f"chance must be a list of constraint names, such as [{names!r}].")
    for name in names:
        if name not in model.constraints:
            raise unknown_name("constraint", name, model.constraints)
    return tuple(names)


def _blend(omega: float, scales: ArrayLike | None, objectives: int) -> Blend:
    pairs = np.ones((objectives, 2)) if scales is None else finite_array("scales", scales)
    if pairs.shape != (objectives, 2) or pairs.min() <= 0:
        raise InputError(
            f"scales must be {objectives} (mean, deviation) pair(s) above 0, one an objective."
        )
    return Blend(check_number("omega", omega, 0, 1), pairs[:, 0], pairs[:, 1])
