"""Which parameter values a study runs."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from moeadiag.algorithms.parameters import Parameter, Value
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.search.seeding import seed_for

_KEYS = ("min", "max", "choices", "default")
_FORMS = "a value, { min = …, max = … } or { choices = [ … ] }, with an optional default"


def customised(declared: Sequence[Parameter], given: Mapping[str, Any]) -> list[Parameter]:
    """An algorithm's parameters, with the study's fixed values, ranges and choices."""
    by_name = {parameter.name: parameter for parameter in declared}
    for name, setting in given.items():
        if name not in by_name:
            raise unknown_name("parameter", name, by_name)
        by_name[name] = _customised(by_name[name], setting)
    return list(by_name.values())


def draw_samples(
    parameters: Sequence[Parameter], design: str, blocks: Sequence[int], seed: int, label: str
) -> dict[int, dict[str, Value]]:
    """The defaults as sample 0, then each block in turn. A block never depends on later ones."""
    swept = [parameter for parameter in parameters if parameter.swept]
    defaults = {parameter.name: parameter.default for parameter in parameters}
    samples = [defaults]
    for number, size in enumerate(blocks):
        block_seed = 1 + seed_for(seed, label, "samples", number) % (2**32 - 1)
        for row in _unit_design(design, size, len(swept), block_seed).tolist():
            samples.append(defaults | {p.name: p.at(u) for p, u in zip(swept, row, strict=True)})
    return dict(enumerate(samples))


def sample_count(parameters: Sequence[Parameter], design: str, blocks: Sequence[int]) -> int:
    swept = sum(parameter.swept for parameter in parameters)
    return sum(blocks) * (swept + 2 if design == "sobol" and swept else 1)


def _customised(parameter: Parameter, setting: Any) -> Parameter:
    if not isinstance(setting, Mapping):
        return parameter.fixed(setting)
    for key in setting:
        if key not in _KEYS:
            raise InputError(f"{parameter.name}: {unknown_name('key', key, _KEYS)}")
    if "default" in setting:
        parameter = replace(parameter, default=parameter.check(setting["default"]))
    keys = set(setting) - {"default"}
    if keys == {"min", "max"}:
        return parameter.over(setting["min"], setting["max"])
    if keys == {"choices"} and isinstance(setting["choices"], list | tuple):
        return parameter.among(setting["choices"])
    if keys or not setting:
        raise InputError(f"{parameter.name} must be {_FORMS}.")
    return parameter


def _unit_design(design: str, size: int, dimensions: int, seed: int) -> Floats:
    if not size or not dimensions:
        return np.empty((size, 0))
    names = [str(dimension) for dimension in range(dimensions)]
    cube = {"num_vars": dimensions, "names": names, "bounds": [[0.0, 1.0]] * dimensions}
    if design == "latin":
        from SALib.sample import latin

        return np.asarray(latin.sample(cube, size, seed=seed))
    from SALib.sample import sobol

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return np.asarray(sobol.sample(cube, size, calc_second_order=False, seed=seed))
