"""The process that compiles ahead is silent, so only a test would notice that it had broken."""

import os
import subprocess
import sys

import pytest


@pytest.mark.extended
def test_it_compiles_the_snapshots_and_the_scores_and_leaves_the_first_algorithm(tmp_path):
    words = [sys.executable, "-m", "moeadiag.workers.warming", "nsga2"]
    subprocess.run(words, check=True, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    modules = {path.name.split(".")[0] for path in tmp_path.rglob("*.kernel")}
    assert {"archive", "dominance", "pairwise"} <= modules
    assert "nsga2" not in modules
