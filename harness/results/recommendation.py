"""Where `recommend` keeps its trial runs, and the evidence that they give."""

import json

import pandas as pd

from moeadiag.analysis.evidence import Confirmation, ProblemEvidence
from moeadiag.results.snapshots import hypervolume_ratio, yardstick
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord

RECOMMENDATION = "recommendation"
PICKS_FILE, RECOMMENDED_STUDY = "picks.json", "recommended.toml"
ARMS = ("picked", "default")


def confirmation_label(algorithm: str, arm: str) -> str:
    return f"{algorithm} ({arm})"


def stored_confirmation(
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
                    rows.append((name, arm, run.seed, hypervolume_ratio(stick, front)))
    return Confirmation(
        settings=current,
        study_file=(folder / RECOMMENDED_STUDY).relative_to(store.folder).as_posix(),
        runs=pd.DataFrame(rows, columns=["algorithm", "arm", "seed", "hypervolume_ratio"]),
    )
