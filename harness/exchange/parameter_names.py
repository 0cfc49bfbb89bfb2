"""Translates the Framework's parameters into ours and back: names, integers and MOEA/D's counts."""

import itertools
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from moeadiag.algorithms.moead import share_of
from moeadiag.algorithms.parameters import Parameter, Value
from moeadiag.core.errors import InputError
from moeadiag.exchange.numerals import Version
from moeadiag.exchange.parameter_files import (
    Described,
    Sample,
    describe_samples,
    read_description,
    read_samples,
    spanning,
)

FRAMEWORK_NAMES = {
    "population_size": "populationSize",
    "divisions": "divisions",
    "inner_divisions": "divisionsInner",
    "sbx_rate": "sbx.rate",
    "sbx_index": "sbx.distributionIndex",
    "sbx_swap": "sbx.swap",
    "pm_rate": "pm.rate",
    "pm_index": "pm.distributionIndex",
    "de_crossover_rate": "de.crossoverRate",
    "de_step_size": "de.stepSize",
    "um_rate": "um.rate",
    **{
        f"{operator}_{setting}": f"{operator}.{setting}"
        for operator, own in (("pcx", "eta zeta"), ("undx", "eta zeta"), ("spx", "epsilon"))
        for setting in ("parents", "offspring", *own.split())
    },
    "injection_rate": "injectionRate",
    "neighborhood_size": "neighborhoodSize",
    "delta": "delta",
    "eta": "eta",
    "utility_period": "updateUtility",
    "alpha": "alpha",
}
BUDGET = "maxEvaluations"
_BORG_POPULATION = "initialPopulationSize"
_OUTER_DIVISIONS = "divisionsOuter"
_ALIASES = {_BORG_POPULATION: "population_size", _OUTER_DIVISIONS: "divisions"}
_OURS = {
    theirs.lower(): ours
    for theirs, ours in [*((t, o) for o, t in FRAMEWORK_NAMES.items()), *_ALIASES.items()]
}
_WHOLE = ("population_size", "divisions", "_parents", "_offspring", "utility_period", BUDGET)
_SHARES = ("neighborhood_size", "eta")


def read_parameters(
    description_path: Path | None,
    samples_path: Path | None,
    declared: Sequence[Parameter] = (),
    population: Value | None = None,
) -> tuple[list[Described], list[Sample] | None]:
    """Either file or both, in our names and units.

    `population` turns MOEA/D's counts into shares, if the files leave the size open.
    """
    source = description_path or samples_path
    theirs = read_description(description_path) if description_path else None
    likely = [*FRAMEWORK_NAMES.values(), *_ALIASES, *(parameter.name for parameter in declared)]
    rows = read_samples(samples_path, theirs, likely) if samples_path else None
    integers = {parameter.name for parameter in declared if parameter.integer}
    description: dict[str, Described] = {}
    samples: list[Sample] = [{} for _ in rows or ()]
    for each in theirs or describe_samples(rows or [{}]):
        name = _OURS.get(each.name.lower(), each.name)
        if name == "adaptFrequency":
            warnings.warn(
                f"{source}: adaptFrequency had no effect in MOEA Framework 2.12, and is left out. "
                "Our RVEA's adapt_period sets how often the vectors adapt.",
                stacklevel=2,
            )
            continue
        if name in description:
            raise InputError(f"{source}: {each.name} sets {name} a second time. Keep one of them.")
        whole = each.integer or name in integers or name.endswith(_WHOLE) or _is_count(name, each)
        description[name] = (
            _truncated(replace(each, name=name)) if whole else replace(each, name=name)
        )
        for sample, row in zip(samples, rows or (), strict=True):
            sample[name] = _whole(name, row[each.name]) if whole else row[each.name]
    for name in _SHARES:
        if name in description and description[name].integer:
            description[name] = _as_shares(name, description, samples, population, source)
    return list(description.values()), samples if rows else None


def only_value(described: Described) -> Value | None:
    """The parameter's value, if it is fixed."""
    if described.bounds is None:
        return described.choices[0] if len(described.choices) == 1 else None
    low, high = described.bounds
    return None if low < high else int(low) if described.integer else low


def for_framework(
    parameters: Sequence[Parameter], samples: Sequence[Mapping[str, Value]], version: Version
) -> tuple[list[Described], list[Sample]]:
    """A description and samples in the Framework's names and units."""
    names = [parameter.name for parameter in parameters if not _is_off(parameter)]
    description = []
    rows: list[Sample] = [{} for _ in samples]
    for parameter in itertools.filterfalse(_is_off, parameters):
        name = _framework_name(parameter.name, names)
        values = [sample[parameter.name] for sample in samples]
        if version == "v5" and parameter.name in _SHARES and "population_size" in names:
            sizes = [int(sample["population_size"]) for sample in samples]
            values = [share_of(size, v) for v, size in zip(values, sizes, strict=True)]
            described = spanning(name, values)
        elif parameter.range:
            described = Described(name, parameter.range, integer=parameter.integer)
        elif version == "v5":
            described = Described(name, choices=parameter.choices or (parameter.default,))
        elif parameter.numeric:
            described = spanning(name, parameter.choices or [parameter.default])
        else:
            if parameter.swept:
                warnings.warn(f"2.x files hold only numbers, so {name} is left out.", stacklevel=2)
            continue
        description.append(described)
        for row, value in zip(rows, values, strict=True):
            row[name] = value
    return description, rows


def _is_off(parameter: Parameter) -> bool:
    """To us a fixed 0 often means "off" or "automatic", which the Framework says by silence."""
    is_zero = not parameter.swept and not parameter.default
    return is_zero and (parameter.integer or parameter.name not in FRAMEWORK_NAMES)


def _framework_name(name: str, others: Collection[str]) -> str:
    if name == "population_size" and "injection_rate" in others:
        return _BORG_POPULATION
    # Beside divisionsInner, 5.1 throws on `divisions`, and 2.12 silently uses another population.
    if name == "divisions" and "inner_divisions" in others:
        return _OUTER_DIVISIONS
    return FRAMEWORK_NAMES.get(name, name)


def _is_count(name: str, described: Described) -> bool:
    """A share is at most 1, and only 5.x has constants and choices."""
    if name not in _SHARES:
        return False
    if described.bounds:
        return described.bounds[1] > 1
    return all(isinstance(choice, int | float) and choice >= 1 for choice in described.choices)


def _whole(name: str, value: Value) -> Value:
    if isinstance(value, bool | str):
        return value
    # The Framework switches resource allocation off with -1.
    return max(int(value), 0) if name == "utility_period" else int(value)


def _truncated(described: Described) -> Described:
    low, high = (float(_whole(described.name, end)) for end in described.bounds or (0, 0))
    choices = tuple(_whole(described.name, choice) for choice in described.choices)
    return Described(described.name, (low, high) if described.bounds else None, choices, True)


def _as_shares(
    name: str,
    description: Mapping[str, Described],
    samples: Sequence[Sample],
    population: Value | None,
    source: Path | None,
) -> Described:
    """Also converts `samples`, each by its own population."""
    if "population_size" in description:
        population = only_value(description["population_size"])
    sizes = [sample.get("population_size", population) for sample in samples] or [population]
    known = [size for size in sizes if isinstance(size, int | float) and size > 0]
    if len(known) < len(sizes):
        raise InputError(
            f"{source}: {FRAMEWORK_NAMES[name]} is a count, as in MOEA Framework 5, and we take a "
            "share of the population. Fix populationSize, give the sample file, or write shares."
        )
    if samples:
        for sample, size in zip(samples, known, strict=True):
            sample[name] = _share(float(sample[name]), size)
        return spanning(name, [sample[name] for sample in samples])
    counts = description[name]
    if counts.bounds is None:
        return Described(name, choices=tuple(_share(float(c), known[0]) for c in counts.choices))
    return spanning(name, [_share(end, known[0]) for end in counts.bounds])


def _share(count: float, size: float) -> float:
    """Halfway to the next count, so that rounding down gives this one back."""
    return min((count + 0.5) / size, 1.0)
