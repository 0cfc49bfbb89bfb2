"""Where `recommend` keeps its trial runs, and the evidence that they give."""

import pandas as pd

from moeadiag.analysis.evidence import SHORTFALLS, Confirmation, ProblemEvidence
from moeadiag.core.nesting import parse_json
from moeadiag.results.recommended import RECOMMENDATION, recommended_path
from moeadiag.results.snapshots import final_scores, yardstick
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord

PICKS_FILE = "picks.json"
ARMS = ("picked", "default")


def confirmation_label(algorithm: str, arm: str) -> str:
    return f"{algorithm} ({arm})"


def stored_confirmation(
    store: Store, record: ProblemRecord, evidence: ProblemEvidence
) -> Confirmation | None:
    """Scored afresh, against the reference set as it is now."""
    folder = store.problem_folder(RECOMMENDATION, evidence.label)
    if not (folder / PICKS_FILE).exists():
        return None
    picks = parse_json((folder / PICKS_FILE).read_bytes(), folder / PICKS_FILE)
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
    stick = yardstick(record, evidence.reference.objectives)
    for name in current:
        for arm in ARMS:
            for run in manifest.runs_of(evidence.label, confirmation_label(name, arm)):
                if trials.state(manifest, run).status == "done":
                    scores = final_scores(record, stick, trials.read_run(run))
                    rows.append({"algorithm": name, "arm": arm, "seed": run.seed, **scores})
    return Confirmation(
        settings=current,
        study_file=recommended_path(store, evidence.label).relative_to(store.folder).as_posix(),
        runs=pd.DataFrame(
            rows, columns=["algorithm", "arm", "seed", "hypervolume_ratio", *SHORTFALLS]
        ),
    )
