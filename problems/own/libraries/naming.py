"""Names and senses that a study gives to a problem's objectives.

"Maximise this" can mean two things: that the library already minimises its negative, or that the
search should be turned round. A wrong guess would optimise the opposite, so none is made.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_flag, unknown_name
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Objective, Sense

_KEYS = ("from", "sense", "negated", "unit")
_OPPOSITE: dict[Sense, Sense] = {"min": "max", "max": "min"}


class Column(NamedTuple):
    """What a library says about one of the numbers that it returns."""

    objective: Objective
    negated: bool = False
    """The library returns the negative of the objective."""
    turned: bool = False
    """The adapter has already undone that."""


def with_objectives(problem: Problem, wanted: Mapping[str, Any] | Sequence[str] | None) -> Problem:
    """`problem` with its objectives named, ordered and oriented as the `objectives` key says."""
    if wanted is None:
        return problem
    entries = _entries(wanted)
    columns: list[Column] = getattr(problem, "columns", None) or [
        Column(objective) for objective in problem.objectives
    ]
    if len(entries) != len(columns):
        raise InputError(
            f"objectives names {len(entries)}, and {problem.name} has {len(columns)} "
            f"({', '.join(each.objective.name for each in columns)}). Name each once."
        )
    sources = _sources(problem, columns, entries)
    oriented = [
        _oriented(name, entry, columns[source])
        for (name, entry), source in zip(entries.items(), sources, strict=True)
    ]
    objectives, factors = zip(*oriented, strict=True)
    return Renamed(problem, objectives, sources, factors)


class Renamed(Problem):
    """Objective i is `factors[i]` times the original's objective `sources[i]`."""

    def __init__(
        self,
        original: Problem,
        objectives: Sequence[Objective],
        sources: Sequence[int],
        factors: Sequence[float],
    ) -> None:
        super().__init__(
            original.name,
            original.variables,
            objectives,
            original.constraints,
            uncertain=original.uncertain,
        )
        self._original, self._sources, self._factors = original, list(sources), np.array(factors)
        self.stochastic, self.vectorized = original.stochastic, original.vectorized
        self.reference_point, self.data_files = original.reference_point, original.data_files

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        objectives, constraints = self._original.evaluate(x, rng, inputs=inputs)
        return self._shown(objectives), constraints

    def known_front(self) -> Floats | None:
        """A front is no longer one where the search has been turned round."""
        front, before = self._original.known_front(), self._original.objectives
        unturned = all(
            (after.sense == before[source].sense) == (factor > 0)
            for after, source, factor in zip(
                self.objectives, self._sources, self._factors, strict=True
            )
        )
        return self._shown(front) if front is not None and unturned else None

    def reevaluation(self) -> Problem | None:
        larger = self._original.reevaluation()
        return larger and Renamed(larger, self.objectives, self._sources, self._factors.tolist())

    def close(self) -> None:
        self._original.close()

    def _shown(self, objectives: Floats) -> Floats:
        shown: Floats = objectives[:, self._sources] * self._factors + 0.0  # no negative zero
        return shown


def _entries(wanted: Any) -> dict[str, dict[str, Any]]:
    if isinstance(wanted, list | tuple) and all(isinstance(name, str) for name in wanted):
        if len(set(wanted)) < len(wanted):
            raise InputError(f"objectives uses a name twice: {list(wanted)}. Rename one.")
        return {name: {} for name in wanted}
    if not isinstance(wanted, Mapping):
        raise InputError(
            'objectives must be a list of names, or a table like { cost = "min", yield = '
            f'{{ sense = "max", negated = true }} }}, not {wanted!r:.80}.'
        )
    entries = {
        name: dict(entry) if isinstance(entry, Mapping) else {"sense": entry}
        for name, entry in wanted.items()
    }
    for name, entry in entries.items():
        for key, value in entry.items():
            if key not in _KEYS:
                raise InputError(f"objectives.{name}: {unknown_name('key', key, _KEYS)}")
            if key == "negated":
                check_flag(f"objectives.{name}.negated", value)
            elif key == "sense" and value not in ("min", "max"):
                raise InputError(f"objectives.{name} must be 'min' or 'max', not {value!r}.")
            elif not isinstance(value, str):
                raise InputError(f"objectives.{name}.{key} must be text, not {value!r}.")
    return entries


def _sources(
    problem: Problem, columns: list[Column], entries: dict[str, dict[str, Any]]
) -> list[int]:
    """By `from`, else by the same name, else the columns that are left, in their order."""
    known = {objective.name: i for i, objective in enumerate(problem.objectives)}
    known |= {column.objective.name: i for i, column in enumerate(columns)}
    found: dict[str, int] = {}
    for name, entry in entries.items():
        source = entry.get("from", name)
        if source in known:
            if known[source] in found.values():
                raise InputError(f"objectives takes {source!r} twice. Give each its own `from`.")
            found[name] = known[source]
        elif "from" in entry:
            raise InputError(f"objectives.{name}: {unknown_name('objective', source, known)}")
    left = [i for i in range(len(columns)) if i not in found.values()]
    unplaced = [name for name in entries if name not in found]
    if len(left) > 1 and not getattr(problem, "in_declared_order", True):
        raise InputError(
            f"{problem.name} does not keep its objectives in the order of its file, so "
            f"{unplaced[0]!r} could be any of them. Say which, as in {unplaced[0]} = "
            f'{{ from = "{columns[left[0]].objective.name}" }}.'
        )
    found |= zip(unplaced, left, strict=True)
    return [found[name] for name in entries]


def _oriented(name: str, entry: Mapping[str, Any], column: Column) -> tuple[Objective, float]:
    """The objective, and the factor on the adapter's values. `negated` is about the library's."""
    own = column.objective
    negated = entry.get("negated", column.negated)
    sense = entry.get("sense", own.sense if negated == column.negated else _OPPOSITE[own.sense])
    if sense != own.sense and "negated" not in entry:
        raise InputError(
            f'objectives.{name} is "{sense}", but the problem {own.sense}imises {own.name}. '
            f'If the model returns minus {name}, write {name} = {{ sense = "{sense}", negated = '
            f"true }}. If it returns {name} itself, write negated = false."
        )
    objective = replace(own, name=name, sense=sense, unit=entry.get("unit", own.unit))
    return objective, 1.0 if negated == column.turned else -1.0
