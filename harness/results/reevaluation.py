"""What `reevaluate` stores, and the evidence that it gives while it still applies."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from moeadiag.analysis import reference as references
from moeadiag.analysis.evidence import (
    RUN_KEY,
    ProblemEvidence,
    Reevaluation,
    Solutions,
)
from moeadiag.analysis.indicators import Yardstick
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.files import write_whole
from moeadiag.results.sets import no_solutions, solutions_of
from moeadiag.results.snapshots import hypervolume_ratio, yardstick
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord, RunId
from moeadiag.store.sealed import checksum, seal, unseal


def comparable_sets(evidence: ProblemEvidence) -> dict[str, Solutions]:
    """The algorithms' sets, but for imported ones that lack their decisions."""
    sets = evidence.algorithm_sets.items()
    return {name: each for name, each in sets if np.isfinite(each.decisions).all()}


def comparable_runs(evidence: ProblemEvidence) -> list[RunId]:
    """The finished runs behind those sets."""
    runs = evidence.runs
    chosen = (runs["status"] == "done") & runs["algorithm"].isin(list(comparable_sets(evidence)))
    return [
        RunId(evidence.label, *key) for key in runs.loc[chosen, RUN_KEY].itertuples(index=False)
    ]


def all_sets(record: ProblemRecord, evidence: ProblemEvidence) -> Solutions:
    """What `reevaluate` scores: the comparable sets, one after another."""
    return references.concatenate([no_solutions(record), *comparable_sets(evidence).values()])


def save_reevaluation(
    store: Store, label: str, original: Solutions, objectives: Floats, sample: str
) -> None:
    write_whole(_points_path(store, label), seal(_table(objectives), _key(original), sample))


def save_reevaluated_run(
    store: Store, run: RunId, original: Solutions, objectives: Floats, sample: str
) -> None:
    write_whole(store.reevaluated_run_path(run), seal(_table(objectives), _key(original), sample))


def _points_path(store: Store, label: str) -> Path:
    return store.problem_folder("reevaluation", label) / "sets.parquet"


def _key(original: Solutions) -> str:
    return hashlib.sha256(original.decisions.tobytes() + original.objectives.tobytes()).hexdigest()


def _table(objectives: Floats) -> pa.Table:
    return pa.table({f"objective_{j}": values for j, values in enumerate(objectives.T)})


def _read_values(path: Path, original: Solutions) -> tuple[Floats, str] | None:
    content = path.read_bytes() if path.exists() else b""
    if not checksum(content, _key(original)):
        return None
    table, sample = unseal(content)
    return np.column_stack([column.to_numpy() for column in table.columns]), sample


def stored_reevaluation(
    store: Store, record: ProblemRecord, evidence: ProblemEvidence, notes: list[str]
) -> Reevaluation | None:
    """None if there is none for these sets. Adds to `notes` what is out of date or left out."""
    path, original = _points_path(store, evidence.label), all_sets(record, evidence)
    stored = _read_values(path, original)
    if stored is None or evidence.normalisation is None:
        if stored is None and path.exists():
            notes.append(
                f"The runs on {evidence.label} have changed since they were re-evaluated. "
                "Run `moeadiag reevaluate` again."
            )
        return None
    (objectives, sample), names = stored, list(comparable_sets(evidence))
    left_out = [name for name in evidence.algorithm_sets if name not in names]
    notes += [f"{name} was not re-evaluated, since its files lack decisions." for name in left_out]
    finders = original.origin["algorithm"].to_numpy()
    before, after = (
        _judge(record, values, finders, names) for values in (original.objectives, objectives)
    )
    summary = before.table.merge(
        after.table.drop(columns="points"), on="algorithm", suffixes=("_before", "_after")
    )
    survives = np.isin(np.arange(len(objectives)), after.merged).astype(float)
    runs = _reevaluated_runs(store, record, evidence, (before.stick, after.stick), sample)
    return Reevaluation(sample, original, objectives, survives, summary, runs)


class _Judgement(NamedTuple):
    merged: Ints
    stick: Yardstick | None
    table: pd.DataFrame


def _judge(
    record: ProblemRecord,
    values: Floats,
    finders: NDArray[Any],
    names: list[str],
) -> _Judgement:
    """Merge the sets as `values` has them, and measure each against that merge."""
    from moeadiag.algorithms.archive import epsilon_merge

    minimised, sound = values * record.signs, np.isfinite(values).all(axis=1)
    merged = np.flatnonzero(sound)[epsilon_merge(minimised[sound], record.epsilons)]
    stick = yardstick(record, values[merged])
    sets = {name: minimised[sound & (finders == name)] for name in names}
    table = references.contributions(minimised[merged], sets, record.epsilons)
    table = table.drop(columns="boxes").rename(columns={"share": "contribution"})
    table["hypervolume_ratio"] = [hypervolume_ratio(stick, each) for each in sets.values()]
    return _Judgement(merged, stick, table)


def _reevaluated_runs(
    store: Store,
    record: ProblemRecord,
    evidence: ProblemEvidence,
    sticks: tuple[Yardstick | None, Yardstick | None],
    sample: str,
) -> pd.DataFrame | None:
    """Those scored on the same sample as the sets. The first release knew only the mean."""
    rows = []
    for run in comparable_runs(evidence):
        if store.reevaluated_run_path(run).exists():
            original = solutions_of(store.read_run(run).final, run)
            stored = _read_values(store.reevaluated_run_path(run), original)
            if stored and (sample.startswith(stored[1]) if stored[1] else _is_mean(sample)):
                fronts = original.objectives * record.signs, stored[0] * record.signs
                rows.append((*run[1:], *map(hypervolume_ratio, sticks, fronts)))
    ratios = ["hypervolume_ratio_before", "hypervolume_ratio_after"]
    return pd.DataFrame(rows, columns=[*RUN_KEY, *ratios]) if rows else None


def _is_mean(sample: str) -> bool:
    return sample.startswith("the mean") or "fresh evaluations" not in sample
