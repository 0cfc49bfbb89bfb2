"""What ran and what did not."""

import pandas as pd

from moeadiag.analysis.diagnostics.outcomes import Outcomes, remembered
from moeadiag.analysis.evidence import RUN_KEY


@remembered
def run_counts(outcomes: Outcomes) -> pd.DataFrame:
    """For every algorithm, its runs by status, its empty final fronts and failed evaluations."""
    planned, finals = outcomes.problem.runs, outcomes.finals
    rows = []
    for label, design in outcomes.problem.algorithms.items():
        runs, ended = planned[planned["algorithm"] == label], finals[finals["algorithm"] == label]
        rows.append(
            {
                "algorithm": label,
                "implementation": design.use,
                "planned": len(runs),
                **{s: int((runs["status"] == s).sum()) for s in ("done", "failed", "missing")},
                "nothing_feasible": int((ended["points"] == 0).sum()),
                "failed_evaluations": int(runs["failed_evaluations"].sum()),
                "declined": design.declined or "",
            }
        )
    return pd.DataFrame(rows)


def unfinished_runs(outcomes: Outcomes) -> pd.DataFrame:
    runs = outcomes.problem.runs
    return runs.loc[runs["status"] != "done", [*RUN_KEY, "status", "reason"]].fillna({"reason": ""})


def failed_evaluations(outcomes: Outcomes) -> pd.DataFrame:
    """The runs in which the model failed, each with its first such vector and traceback."""
    runs = outcomes.problem.runs
    texts = ["first_failed_decisions", "first_failure"]
    table = runs.loc[runs["failed_evaluations"] > 0, [*RUN_KEY, "failed_evaluations", *texts]]
    return table.fillna(dict.fromkeys(texts, ""))
