"""`estimate` on a slow model, and what it says will fit."""

import re

import pytest
from studies import command, write_model

SLOW = """
with open({path!r}, "a") as calls:
    calls.write(".")
time.sleep(0.5)
"""
pytestmark = pytest.mark.extended


@pytest.fixture
def study(tmp_path):
    """Runs of 500 s, on a model with no epsilons."""
    body = SLOW.format(path=str(tmp_path / "calls"))
    path = write_model(tmp_path, body, algorithms=["nsga2", "adaptive"], evaluations=1000)
    model = tmp_path / "model.py"
    model.write_text(model.read_text().replace(", epsilons=[0.02, 0.02]", ""))
    return path


def test_a_slow_model_costs_two_evaluations_a_worker(study):
    done = command("estimate", study, "--jobs", 2, "--hours", 10)
    assert (study.parent / "calls").stat().st_size <= 4
    assert "Timing mine" in done.stderr
    core_hours = float(re.search(r"10 runs: about ([\d.]+) core-hours", done.stdout)[1])
    assert core_hours >= 10 * 500 / 3600 - 0.01
    assert "The sweep fits" in done.stdout
    assert done.stdout.endswith(f"moeadiag race {study} --hours 10 --jobs 2\n")


def test_hours_too_few_for_a_race_advise_one_solve(study):
    done = command("estimate", study, "--jobs", 1, "--hours", 0.3)
    assert "The sweep does not fit" in done.stdout
    assert "A race does not fit" in done.stdout
    assert done.stdout.splitlines()[-1].startswith(f"  moeadiag solve {study} adaptive")


def test_a_budget_too_small_for_a_sweeps_populations_is_still_sized_for_a_race(tmp_path):
    study = write_model(tmp_path, algorithms=["nsga2", "adaptive"], evaluations=120)
    assert command("estimate", study, "--jobs", 1).returncode == 2
    done = command("estimate", study, "--jobs", 1, "--hours", 1)
    assert "below the population" in done.stderr
    assert "A sweep of the defaults alone fits" in done.stdout
    assert "A race fits" in done.stdout
