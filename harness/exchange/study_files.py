"""The files that a study may name: a reference set, and the Framework's parameter files."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from moeadiag.algorithms.parameters import Parameter
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.parameter_files import Described, Sample
from moeadiag.exchange.parameter_names import BUDGET, only_value, read_parameters
from moeadiag.exchange.point_files import read_points, reference_points
from moeadiag.problems.interface.records import Objective, signs
from moeadiag.study import AlgorithmEntry


def read_reference(path: Path, objectives: Sequence[Objective]) -> Floats:
    """The file's non-dominated points, in natural sign.

    Named columns hold natural values. Bare ones are minimised, as the Framework and Borg write
    them, so that a maximised objective stands negated in the file.
    """
    advice = "Keep only the objectives, or name them."
    columns = Columns(known=tuple(objectives), advice=advice, is_reference=True, keeps_empty=False)
    file = read_points(path, columns)
    negated = [objective.name for objective in objectives if objective.sense == "max"]
    if negated and not file.states_senses:
        warnings.warn(
            f"{path} does not name its columns, so all are taken as minimised, with "
            f"{' and '.join(negated)} negated. For natural values, add a header row of names.",
            stacklevel=2,
        )
    return reference_points(file) * signs(objectives)


def read_parameter_files(
    entry: AlgorithmEntry, folder: Path, declared: Sequence[Parameter]
) -> tuple[dict[str, Any], list[Sample] | None]:
    """Settings in the study file's form, and the samples if a file lists them.

    As in the Framework, a parameter that the files leave out stays at its default.
    """
    description_path, samples_path = (
        folder / name if name else None for name in (entry.parameter_file, entry.sample_file)
    )
    source = description_path or samples_path
    by_name = {parameter.name: parameter for parameter in declared}
    fixed = {n: value for n, value in entry.parameters.items() if not isinstance(value, Mapping)}
    population = None
    if "population_size" in by_name and "population_size" not in entry.parameters.keys() - fixed:
        population = fixed.get("population_size", by_name["population_size"].default)
    description, samples = read_parameters(description_path, samples_path, declared, population)

    settings: dict[str, Any] = {p.name: p.default for p in declared if p.swept}
    for each in description:
        if each.name == BUDGET:
            warnings.warn(
                f"{source}: {BUDGET} is left out, since every run gets the study's evaluations.",
                stacklevel=2,
            )
            continue
        try:
            if each.name not in by_name:
                raise unknown_name("parameter", each.name, by_name)
            for value in each.bounds or each.choices:
                by_name[each.name].check(value)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        settings[each.name] = _setting(each)
    if samples is None:
        return settings, None
    # What the study itself fixes wins over the files.
    taken = by_name.keys() - fixed
    return settings, [{n: by_name[n].check(v) for n, v in s.items() if n in taken} for s in samples]


def _setting(described: Described) -> Any:
    if (value := only_value(described)) is not None:
        return value
    if described.bounds is None:
        return {"choices": list(described.choices)}
    return dict(zip(("min", "max"), described.bounds, strict=True))
