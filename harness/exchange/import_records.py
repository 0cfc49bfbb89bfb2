"""The manifest's records of an imported problem and of imported algorithms."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from moeadiag.algorithms.parameters import Parameter
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.exchange.columns import chosen, count
from moeadiag.exchange.import_options import ImportOptions
from moeadiag.exchange.meaning import PointFile
from moeadiag.exchange.parameter_files import Described, Sample
from moeadiag.exchange.parameter_names import only_value, read_parameters
from moeadiag.exchange.survey import SourceRun
from moeadiag.problems.interface.records import Objective, Variable, numbered
from moeadiag.store.manifest import AlgorithmRecord, ProblemRecord, Scoring
from moeadiag.store.sealed import digest_of

IMPORTED = "imported"
ONLY_ZERO_HOLDS = {"feasible": "zero"}
"""The options of a problem whose first table was read so, and whose later ones must be too."""


def new_problem(
    file: PointFile, epsilons: Sequence[float], options: ImportOptions
) -> ProblemRecord:
    """From one of its files. Bounds that the file does not state are left at 0."""
    maximised = file.maximised | chosen("--negated", options.negated, file.names)
    variables = []
    for position, name in enumerate(file.variable_names):
        defined = file.header.definition("Variable", position)
        if defined and defined.is_numeric and len(defined.numbers) >= 2:
            (lower, upper, *_), integer = defined.numbers, defined.kind != "RealVariable"
            variables.append(Variable(defined.name or name, lower, upper, integer=integer))
        else:
            variables.append(Variable(name, 0, 0))
    given = options.columns.constraints
    width = file.entries[0].split.constraints or count(given) or 0
    rules = {"reference_point": 1.0, "clip": options.rules == "v2", "merge_snapshots": True}
    feasible = options.columns.feasible or file.layout.feasible
    only_zero = width and file.layout.natural and feasible != "nonpositive"
    return ProblemRecord(
        use=IMPORTED,
        options=ONLY_ZERO_HOLDS if only_zero and not file.header.definitions else {},
        variables=variables,
        objectives=[
            Objective(name, "max" if is_maximised else "min", epsilon=epsilon)
            for name, is_maximised, epsilon in zip(file.names, maximised, epsilons, strict=True)
        ],
        constraints=list(given if isinstance(given, tuple) else numbered("g", width)),
        scoring=Scoring().model_copy(update=rules if options.rules else {}),
    )


def files_by_label(flag: str, texts: Sequence[str], labels: Collection[str]) -> dict[str, Path]:
    """From LABEL=FILE, or from FILE alone where there is one algorithm."""
    found = {}
    for text in texts:
        label, equals, path = text.partition("=")
        if not equals or Path(text).exists():
            if len(labels) > 1:
                raise InputError(f"say whose file it is, as in {flag} {min(labels)}={text}.")
            label, path = min(labels), text
        if label not in labels:
            raise InputError(f"{flag}: {unknown_name('algorithm', label, labels)}")
        found[label] = Path(path)
    return found


def imported_algorithm(
    runs: Sequence[SourceRun],
    earlier: AlgorithmRecord | None,
    description_path: Path | None,
    samples_path: Path | None,
) -> AlgorithmRecord:
    """`earlier` holds the runs that were imported under this label before, which stay."""
    label = runs[0].algorithm
    pairs = sorted({*((earlier and earlier.imported) or ()), *((r.sample, r.seed) for r in runs)})
    identity = digest_of(IMPORTED, label, sorted(run.file.digest for run in runs))
    record = earlier or AlgorithmRecord(use=IMPORTED, identity=identity)
    update: dict[str, object] = {"imported": pairs}
    if description_path or samples_path:
        description, listed = read_parameters(description_path, samples_path)
        samples = dict(enumerate(listed or (), start=1))
        fixed = {d.name: value for d in description if (value := only_value(d)) is not None}
        if listed is None and len(fixed) == len(description):
            samples = dict.fromkeys(range(min(pairs[0][0], 1), pairs[-1][0] + 1), fixed)
        elif listed is None:
            warnings.warn(
                f"{description_path} gives only ranges, so {label} gets no control map or "
                "sensitivity. Give its sample file with --samples.",
                stacklevel=2,
            )
        update |= {"samples": samples, "parameters": _parameters(description, samples.values())}
    record = record.model_copy(update=update)
    if record.samples and (last := pairs[-1][0]) > max(record.samples):
        raise InputError(
            f"{samples_path or label} lists {max(record.samples):,} samples, but {label} has a "
            f"run of sample {last:,}. Give the sample file of these runs."
        )
    if earlier and any(
        earlier.samples.get(sample) != record.samples.get(sample)
        for sample, _ in earlier.imported or ()
    ):
        raise InputError(
            f"{label} was imported with other parameter values, or none. "
            "Import all its runs again with --replace."
        )
    return record


def _parameters(description: Sequence[Described], samples: Collection[Sample]) -> list[Parameter]:
    """The files give no defaults, so the first sample stands in. Sample 0 does not claim them."""
    if not samples:
        return []
    first = next(iter(samples))
    return [
        Parameter(each.name, first[each.name], integer=each.integer)
        if only_value(each) is not None
        else Parameter(each.name, first[each.name], each.bounds, each.integer, each.choices or None)
        for each in description
    ]
