"""`reevaluate`, `recommend` and `estimate`."""

import numpy as np
import pytest
from studies import SMALL, command, run_files, sweep, write_model, write_study

import moeadiag
from moeadiag.sweeps.costs import study_costs
from moeadiag.workers.dispatch import open_workers

NOISY = """
import moeadiag
def model(x, rng):
    return x[:, :2] * [1, -1] + x[:, [1, 0]] * [0, 1] + rng.normal(0, 0.1, (len(x), 2))
problem = moeadiag.Problem.from_function(
    model, [(0, 1)] * 2, dict(cost="min", gain="max"), epsilons=[0.05] * 2, vectorized=True
)
"""


def test_reevaluation_removes_the_luck_and_goes_stale(tmp_path):
    (tmp_path / "model.py").write_text(NOISY)
    study, out = write_study(tmp_path, problems=["model.py:problem"]), tmp_path / "out"
    sweep(study, out)
    results = moeadiag.reevaluate(out, repeats=400, all_runs=True, jobs=1, quiet=True)
    found = results.evidence.problems["model.py:problem"].reevaluation
    x = found.original.decisions
    truth = np.column_stack([x[:, 0], x[:, 0] - x[:, 1]])
    np.testing.assert_allclose(found.objectives, truth, atol=5 * 0.1 / 400**0.5)
    assert ((found.original.objectives - truth).mean(axis=0) * [-1, 1] > 0.05).all()
    assert len(found.runs) == 5
    assert found.summary.hypervolume_ratio_after[0] >= 1

    evidence = sweep(write_study(tmp_path, problems=["model.py:problem"], seeds=12), out).evidence
    assert evidence.problems["model.py:problem"].reevaluation is None
    assert "reevaluate" in evidence.notes[0]

    (tmp_path / "model.py").write_text(NOISY + "\n")
    with pytest.raises(moeadiag.InputError, match=r"model\.py has changed"):
        moeadiag.reevaluate(out)


def test_a_recommendation_is_confirmed_and_runs_as_it_is(tmp_path):
    out = tmp_path / "out"
    sweep(write_model(tmp_path, samples=8), out)
    with pytest.raises(moeadiag.InputError, match="nothing can be re-evaluated"):
        moeadiag.reevaluate(out)
    before = run_files(out)
    done = command("recommend", out, "--seeds", 3, "--jobs", 1)
    assert done.returncode == 0, done.stderr
    assert run_files(out) == before

    results = moeadiag.load(out)
    confirmation = results.evidence.problems["mine"].confirmation
    assert confirmation.runs.groupby("arm").size().to_dict() == {"default": 3, "picked": 3}
    swept = results.metrics.hypervolume_ratio
    assert not set(confirmation.runs.hypervolume_ratio) & set(swept), "the seeds must be fresh"
    assert "fresh seeds" in (out / "report.html").read_text()

    again = sweep(out / confirmation.study_file, tmp_path / "again")
    used = again.samples("mine", "nsga2").drop(columns="sample").iloc[0].to_dict()
    defaults = results.samples("mine", "nsga2").drop(columns="sample").iloc[0].to_dict()
    assert used == defaults | results.advice("mine").settings


def test_estimate_counts_the_runs_and_foresees_the_disk(tmp_path):
    study = moeadiag.Study(
        problems=["dtlz2"], **SMALL | {"evaluations": 5000, "snapshot_every": 500}
    )
    with open_workers(1) as workers:
        _, (cost,) = study_costs(study, workers)
    written = sum(path.stat().st_size for path in run_files(sweep(study, tmp_path).folder))
    assert cost.runs == 5
    assert 0.5 < cost.disk_bytes / written < 2
