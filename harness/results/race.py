"""What a race adds to a problem's evidence: its course, and its pick's fresh runs."""

from dataclasses import replace

import pandas as pd

from moeadiag.analysis.evidence import RUN_KEY, SHORTFALLS, Confirmation, ProblemEvidence, Race
from moeadiag.results.recommended import recommended_path
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord, RaceLog

PICK_RISK = 0.2
"""Settings that led a race are likelier better than not, so they need less proof than a winner."""


def with_race(store: Store, record: ProblemRecord, evidence: ProblemEvidence) -> ProblemEvidence:
    """`evidence` as it is, if it comes from no race."""
    if record.race is None:
        return evidence
    rows = [
        (*run, number, each.stage)
        for number, each in enumerate(record.race.rounds, 1)
        for run in each.runs
    ]
    runs = pd.DataFrame(rows, columns=[*RUN_KEY, "round", "stage"])
    race = Race(runs, record.race.ending, len(runs) + record.race.charged)
    confirmation = _confirmation(store, record, record.race, evidence)
    return replace(evidence, race=race, confirmation=confirmation)


def _confirmation(
    store: Store, record: ProblemRecord, log: RaceLog, evidence: ProblemEvidence
) -> Confirmation | None:
    pick = log.confirmation[0].pick if log.confirmation else None
    metrics = evidence.archive_metrics if pick and pick.archive else evidence.metrics
    if pick is None or metrics is None:
        return None
    picked = pick.algorithm, pick.sample
    seeds = [run[2] for each in log.confirmation for run in each.runs if run[:2] == picked]
    own = metrics[(metrics["algorithm"] == pick.algorithm) & (metrics["sample"] == pick.sample)]
    fresh = own[own["seed"].isin(seeds)].sort_values(["seed", "evaluations"])
    fresh = fresh.drop_duplicates("seed", keep="last").assign(arm="picked")
    samples = record.algorithms[pick.algorithm].samples
    changed = {n: value for n, value in samples[pick.sample].items() if value != samples[0][n]}
    settings = {**evidence.algorithms[pick.algorithm].given, **changed}
    return Confirmation(
        settings={pick.algorithm: settings | ({"archive": True} if pick.archive else {})},
        study_file=recommended_path(store, evidence.label).relative_to(store.folder).as_posix(),
        runs=fresh[["algorithm", "arm", "seed", "hypervolume_ratio", *SHORTFALLS]],
        risk=PICK_RISK,
    )
