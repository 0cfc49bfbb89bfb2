"""Lets a study grow in its folder, and refuses a change that would make finished runs wrong."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from moeadiag.algorithms.parameters import Parameter
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.records import Variable
from moeadiag.store.folder import Store
from moeadiag.store.manifest import AlgorithmRecord, Manifest, ProblemRecord
from moeadiag.workers.objects import up_to_date

_GRID_SETTINGS = ("evaluations", "snapshot_every")
_RUN_SETTINGS = (*_GRID_SETTINGS, "seed", "external_archive")


def grown(store: Store, old: Manifest, new: Manifest) -> Manifest:
    """`new`, keeping the imported runs of `old`, and the seals of its finished ones."""
    problems = dict(new.problems)
    for label, before in old.problems.items():
        imported = {name: a for name, a in before.algorithms.items() if a.imported is not None}
        if imported:
            _refuse_any(store, _setting_changes(old, new, _GRID_SETTINGS))
        if label not in problems:
            if imported:
                problems[label] = before.model_copy(update={"algorithms": imported})
            continue
        after = problems[label]
        algorithms = dict(after.algorithms)
        for name, earlier in before.algorithms.items():
            if name in imported:
                clash = [f"{name} is the label of imported runs"] if name in algorithms else []
                _refuse_any(store, [*clash, *_description_changes(label, before, after)])
                algorithms[name] = earlier
            elif store.has_runs(label, name):
                _refuse_any(store, _setting_changes(old, new, _RUN_SETTINGS))
                _refuse_any(store, _problem_changes(label, before, after))
                if name in algorithms:
                    _refuse_any(store, _algorithm_changes(name, earlier, algorithms[name]))
                    _refuse_any(store, _sample_changes(name, earlier, algorithms[name], old, new))
                    identity = {"identity": earlier.identity}
                    algorithms[name] = algorithms[name].model_copy(update=identity)
        problems[label] = after.model_copy(update={"algorithms": algorithms})
    return new.model_copy(update={"problems": problems, "notes": _notes(old, new)})


def searches_discretely(
    variables: Iterable[Variable], earlier: Manifest | None, label: str
) -> bool:
    """False for a problem that the folder began by rounding, so that all its runs are alike."""
    before = earlier.problems.get(label) if earlier else None
    begun = before and any(each.imported is None for each in before.algorithms.values())
    rounded = before and begun and _is_rounded(before)
    return any(variable.discrete for variable in variables) and not rounded


def _is_rounded(problem: ProblemRecord) -> bool:
    return any(variable.discrete for variable in problem.variables) and not problem.discrete_search


def changed_files(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    return [
        name
        for name, digest in before.items()
        if after.get(name, digest) not in (digest, up_to_date(digest))
    ]


def _refuse_any(store: Store, changes: Iterable[str]) -> None:
    for change in changes:
        raise InputError(
            f"{change}, so the finished runs in {store.folder} would be wrong. "
            "Undo the change, or name a new folder with --out."
        )


def _changed(what: str, before: Any, after: Any) -> Iterator[str]:
    if before != after:
        yield f"{what} changed from {before!s:.100} to {after!s:.100}"


def _setting_changes(old: Manifest, new: Manifest, settings: Iterable[str]) -> Iterator[str]:
    for setting in settings:
        yield from _changed(setting, getattr(old, setting), getattr(new, setting))


def _problem_changes(label: str, before: ProblemRecord, after: ProblemRecord) -> Iterator[str]:
    where = f"problems.{label}"
    yield from _changed(f"{where}.use", before.use, after.use)
    for key in sorted({*before.options, *after.options}):
        values = (record.options.get(key, "its default") for record in (before, after))
        yield from _changed(f"{where}.options.{key}", *values)
    for name in changed_files(before.fingerprint, after.fingerprint):
        yield f"{where}: {name} has changed"
    yield from _description_changes(label, before, after)
    for kind in ("variables", "objectives"):
        names = [[each.name for each in getattr(record, kind)] for record in (before, after)]
        if set(names[0]) == set(names[1]):
            yield from _changed(f"{where}: the order of the {kind}", *names)
    for old, new in zip(before.variables, after.variables, strict=True):
        bounds = [(v.lower, v.upper, "integer" if v.integer else "real") for v in (old, new)]
        yield from _changed(f"{where}: the choices of {new.name}", old.choices, new.choices)
        yield from _changed(f"{where}: the range of {new.name}", *bounds)
    yield from _changed(f"{where}: discrete search", before.discrete_search, after.discrete_search)


def _description_changes(label: str, before: ProblemRecord, after: ProblemRecord) -> Iterator[str]:
    where = f"problems.{label}"
    for kind in ("variables", "objectives", "constraints"):
        counts = (len(getattr(record, kind)) for record in (before, after))
        yield from _changed(f"{where}: the number of {kind}", *counts)
    senses = ([objective.sense for objective in r.objectives] for r in (before, after))
    yield from _changed(f"{where}: the objectives' senses", *senses)
    yield from _changed(f"{where}.epsilons", before.epsilons.tolist(), after.epsilons.tolist())


def _algorithm_changes(
    label: str, before: AlgorithmRecord, after: AlgorithmRecord
) -> Iterator[str]:
    where = f"algorithms.{label}"
    yield from _changed(f"{where}.use", before.use, after.use)
    for name in changed_files(before.fingerprint, after.fingerprint):
        yield f"{where}: {name} has changed"
    if after.declined:
        yield f"{where} now declines the problem ({after.declined})"
    now = {parameter.name: _in_words(parameter) for parameter in after.parameters}
    for parameter in before.parameters:
        what = f"{where}.parameters.{parameter.name}"
        yield from _changed(what, _in_words(parameter), now.get(parameter.name, "nothing"))


def _sample_changes(
    label: str, before: AlgorithmRecord, after: AlgorithmRecord, old: Manifest, new: Manifest
) -> Iterator[str]:
    shared = [number for number in before.samples if number in after.samples]
    differing = [number for number in shared if before.samples[number] != after.samples[number]]
    if not differing:
        return
    yield from _changed("design", old.design, new.design)
    more = max(sum(new.sample_blocks) - sum(old.sample_blocks), 1)
    for change in _changed("samples", old.sample_blocks, new.sample_blocks):
        yield f"{change} (to add a block, write samples = {[*old.sample_blocks, more]})"
    yield f"algorithms.{label}: the values of sample {differing[0]} changed"


def _in_words(parameter: Parameter) -> str:
    if parameter.choices is not None:
        return f"choices {list(parameter.choices)} with default {parameter.default}"
    if parameter.range is not None:
        low, high = parameter.range
        return f"the range {low:.12g} to {high:.12g} with default {parameter.default}"
    return str(parameter.default)


def _notes(old: Manifest, new: Manifest) -> list[str]:
    upgrades = [
        f"Some runs may have been made with {name} {version}, before it changed."
        for name, version in old.versions.items()
        if new.versions.get(name, version) != version
    ]
    rounding = [
        f"All runs on {label} round real numbers to integers, as its first ones did. "
        "In a new folder they would use the operators for discrete variables."
        for label, problem in new.problems.items()
        if _is_rounded(problem)
    ]
    return list(dict.fromkeys([*old.notes, *upgrades, *rounding]))
