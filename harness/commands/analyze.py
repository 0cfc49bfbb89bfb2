"""`analyze`: reference sets and scores, as CSV."""

from moeadiag.commands._options import Folder, Jobs
from moeadiag.core.files import csv_text, file_name, write_whole
from moeadiag.results.loading import Results


def command(folder: Folder, jobs: Jobs = None) -> None:

    results = Results(folder, jobs=jobs, quiet=False)
    tables = folder / "analysis"
    write_whole(tables / "metrics.csv", csv_text(results.metrics))
    for label, problem in results.evidence.problems.items():
        reference = results.reference_set(label)
        write_whole(tables / file_name(label) / "reference-set.csv", csv_text(reference))
        done = (problem.runs["status"] == "done").sum()
        print(
            f"{label}: {done:,} of {len(problem.runs):,} runs; {len(reference):,} reference points"
        )
    print(f"Tables: {tables}")
