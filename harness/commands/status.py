"""`status`: how far a folder's work is."""

from collections import Counter

from moeadiag.commands._options import (
    Folder,
)
from moeadiag.commands._printing import print_table
from moeadiag.store.folder import DAMAGED, Store

_REASONS_SHOWN = 5


def command(folder: Folder) -> None:

    store = Store(folder)
    manifest = store.manifest()
    states = dict(store.states(manifest))
    counts = Counter((*run[:2], state.status) for run, state in states.items())
    rows = [
        (label, name, *(f"{counts[label, name, s]:,}" for s in ("done", "failed", "missing")), note)
        for label, problem in manifest.problems.items()
        for name, algorithm in problem.algorithms.items()
        for note in [f"declined: {algorithm.declined}" if algorithm.declined else ""]
    ]
    print_table(("problem", "algorithm", "done", "failed", "left", ""), rows)
    troubled = [
        (r, s.reason) for r, s in states.items() if s.status == "failed" or s.reason == DAMAGED
    ]
    for troubled_run, reason in troubled[:_REASONS_SHOWN]:
        print(f"{troubled_run}: {reason.strip()}")
    total = Counter(state.status for state in states.values())
    print(
        f"{total['done']:,} of {len(states):,} runs done, "
        f"{total['failed']:,} failed, {total['missing']:,} left."
    )
