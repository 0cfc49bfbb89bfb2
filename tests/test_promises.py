"""What programs written against a release rely on."""

import importlib
import runpy
import sys

import pytest
from shared_data import GOLDENS

import moeadiag
from moeadiag.workers.objects import fingerprint

RELEASED_NAMES = {
    "algorithms.archive": "epsilon_merge",
    "algorithms.registry": "ALGORITHMS",
    "analysis.diagnostics.checks": "",
    "analysis.diagnostics.curves": "runtime_bands",
    "analysis.diagnostics.intervals": "Estimate bootstrap difference",
    "analysis.diagnostics.outcomes": "Outcomes",
    "analysis.diagnostics.scores": "",
    "analysis.evidence": "RUN_KEY StudyEvidence ProblemEvidence",
    "analysis.figures.progress": "runtime",
    "analysis.figures.style": "Look",
    "analysis.papers.flexibility": "flexibility_figure",
    "analysis.papers.nechi": "policy_figure",
    "analysis.reference": "contributions",
    "problems.jit": "kernel",
    "problems.nechi.rules": "",
    "problems.registry": "BUILT_IN",
    "problems.sfpuc.generator": "",
    "problems.tables": "read_table",
    "problems.uncertainty": "Expansion flexible robust gauss_hermite inverse_reliability",
    "problems.zdt": "zdt1",
    "store.folder": "Store",
    "store.manifest": "RunId",
}


@pytest.mark.parametrize("path", RELEASED_NAMES)
def test_every_path_that_a_released_manual_names_imports(path):
    module = importlib.import_module(f"moeadiag.{path}")
    assert all(hasattr(module, name) for name in RELEASED_NAMES[path].split())
    assert sys.modules[module.__name__] is module  # a moved module is not loaded twice


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="bytecode differs between Pythons")
def test_a_model_given_as_an_object_keeps_its_released_fingerprint():
    """Or else a released study of Python objects would refuse to resume."""
    pond = runpy.run_path(GOLDENS / "store-format-1" / "model.py")["problem"]
    released = {
        "843f0937855a598d3b0349c50fcdfc46599860e9a651dfa02a164590c1037ecd": pond,
        "49ca110e73dee6ad0306e18038a06d4100856bbee90cc0a6f70d91cab69b25f0": "zdt1",
        "80674a0bd6e817343c6cdeaf2379aae6bb209ae82c5a1f6a61a906f92821f8c3": "pymoo:zdt1",
    }
    for expected, model in released.items():
        problem = moeadiag.get_problem(model) if isinstance(model, str) else model
        assert fingerprint(problem) == expected
