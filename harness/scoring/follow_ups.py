"""The stored results of `reevaluate` and `recommend`, as evidence where they still apply."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.analysis import reference as references
from moeadiag.analysis.evidence import (
    RUN_KEY,
    Confirmation,
    ProblemEvidence,
    Reevaluation,
    Solutions,
)
from moeadiag.analysis.files import write_whole
from moeadiag.analysis.indicators import Yardstick
from moeadiag.problems.arrays import Floats
from moeadiag.scoring.sets import no_solutions, solutions_of
from moeadiag.scoring.snapshots import yardstick
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord, RunId
from moeadiag.store.sealed import checksum, seal, unseal

REEVALUATION, RECOMMENDATION = "reevaluation", "recommendation"
PICKS_FILE, RECOMMENDED_STUDY = "picks.json", "recommended.toml"
ARMS = ("picked", "default")


def with_follow_ups(
    store: Store, record: ProblemRecord, evidence: ProblemEvidence, notes: list[str]
) -> ProblemEvidence:
    """Adds to `notes` what is out of date."""
    reevaluation = _reevaluation(store, record, evidence)
    if reevaluation is None and _points_path(store, evidence.label).exists():
        notes.append(
            f"The runs on {evidence.label} have changed since they were re-evaluated. "
            "Run `moeadiag reevaluate` again."
        )
    return replace(
        evidence, reevaluation=reevaluation, confirmation=_confirmation(store, record, evidence)
    )


def all_sets(record: ProblemRecord, evidence: ProblemEvidence) -> Solutions:
    """What `reevaluate` scores: the algorithms' sets, one after another."""
    return references.concatenate([no_solutions(record), *evidence.algorithm_sets.values()])


def save_reevaluation(
    store: Store, label: str, original: Solutions, objectives: Floats, sample: str
) -> None:
    write_whole(_points_path(store, label), seal(_table(objectives), _key(original), sample))


def save_reevaluated_run(store: Store, run: RunId, original: Solutions, objectives: Floats) -> None:
    write_whole(store.reevaluated_run_path(run), seal(_table(objectives), _key(original)))


def confirmation_label(algorithm: str, arm: str) -> str:
    return f"{algorithm} ({arm})"


def _points_path(store: Store, label: str) -> Path:
    return store.problem_folder(REEVALUATION, label) / "sets.parquet"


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


def _ratio(stick: Yardstick | None, minimised: Floats) -> float:
    return stick.ratio(stick.hypervolume(minimised)) if stick else 0.0


def _reevaluation(
    store: Store, record: ProblemRecord, evidence: ProblemEvidence
) -> Reevaluation | None:
    original = all_sets(record, evidence)
    stored = _read_values(_points_path(store, evidence.label), original)
    if stored is None or evidence.normalisation is None:
        return None
    (objectives, sample), signs, epsilons = stored, record.signs, record.epsilons
    sound = np.isfinite(objectives).all(axis=1)
    merged = np.flatnonzero(sound)[epsilon_merge(objectives[sound] * signs, epsilons)]
    approximate = evidence.normalisation.approximate
    before = yardstick(record, evidence.reference.objectives, approximate)
    after = yardstick(record, objectives[merged], approximate)
    finder = original.origin["algorithm"].to_numpy()
    new_sets = {
        name: objectives[sound & (finder == name)] * signs for name in evidence.algorithm_sets
    }
    summary = evidence.contributions[["algorithm", "points"]].assign(
        contribution_before=evidence.contributions["share"],
        contribution_after=references.contributions(objectives[merged] * signs, new_sets, epsilons)[
            "share"
        ],
        hypervolume_ratio_before=[
            _ratio(before, each.objectives * signs) for each in evidence.algorithm_sets.values()
        ],
        hypervolume_ratio_after=[_ratio(after, each) for each in new_sets.values()],
    )
    survives = np.isin(np.arange(len(objectives)), merged).astype(float)
    runs = _reevaluated_runs(store, record, evidence, (before, after))
    return Reevaluation(sample, original, objectives, survives, summary, runs)


def _reevaluated_runs(
    store: Store,
    record: ProblemRecord,
    evidence: ProblemEvidence,
    sticks: tuple[Yardstick | None, Yardstick | None],
) -> pd.DataFrame | None:
    rows = []
    for key in evidence.runs.loc[evidence.runs["status"] == "done", RUN_KEY].itertuples(
        index=False
    ):
        run = RunId(evidence.label, *key)
        if store.reevaluated_run_path(run).exists():
            original = solutions_of(store.read_run(run).final, run)
            if stored := _read_values(store.reevaluated_run_path(run), original):
                fronts = original.objectives * record.signs, stored[0] * record.signs
                rows.append((*key, *map(_ratio, sticks, fronts)))
    ratios = ["hypervolume_ratio_before", "hypervolume_ratio_after"]
    return pd.DataFrame(rows, columns=[*RUN_KEY, *ratios]) if rows else None


def _confirmation(
    store: Store, record: ProblemRecord, evidence: ProblemEvidence
) -> Confirmation | None:
    """Scored afresh, against the reference set as it is now."""
    folder = store.problem_folder(RECOMMENDATION, evidence.label)
    if not (folder / PICKS_FILE).exists() or evidence.normalisation is None:
        return None
    picks = json.loads((folder / PICKS_FILE).read_bytes())
    current = {
        name: settings
        for name, settings in picks["settings"].items()
        if name in record.algorithms
        and record.algorithms[name].identity == picks["identities"][name]
    }
    trials = Store(folder / picks["runs"])
    if not current or not trials.folder.exists():
        return None
    manifest, rows = trials.manifest(), []
    stick = yardstick(record, evidence.reference.objectives, evidence.normalisation.approximate)
    for name in current:
        for arm in ARMS:
            for run in manifest.runs_of(evidence.label, confirmation_label(name, arm)):
                if trials.state(manifest, run).status == "done":
                    front = trials.read_run(run).final.objectives * record.signs
                    rows.append((name, arm, run.seed, _ratio(stick, front)))
    return Confirmation(
        settings=current,
        study_file=(folder / RECOMMENDED_STUDY).relative_to(store.folder).as_posix(),
        runs=pd.DataFrame(rows, columns=["algorithm", "arm", "seed", "hypervolume_ratio"]),
    )
