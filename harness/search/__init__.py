"""One optimisation: the evaluator, the search loop, snapshots and the journal."""
