"""`check`, on models with known faults."""

import numpy as np
import pytest
from studies import command, write_model

import moeadiag
from moeadiag.workers.verification import findings
from moeadiag.workers.verification.lab import Subject


def sample_of(function, objectives, **described):
    problem = moeadiag.Problem.from_function(function, [(0, 1)] * 2, objectives, **described)
    x = np.random.default_rng(0).random((16, 2))
    return findings.Sample(Subject.of(problem), x, np.hstack(problem.evaluate(x)), [])


def test_constant_and_repeated_objectives_are_named_with_their_senses_in_mind():
    senses = {"cost": "min", "saving": "max", "size": "max", "fee": "min"}
    sample = sample_of(lambda x: (x[0], -np.exp(x[0]), x[0], 7), senses)
    assert [finding.text for finding in findings.objectives(sample)] == [
        "fee is constant: 7 in every design.",
        "cost and saving repeat each other: they rank the designs alike.",
    ]


def test_the_feasible_share_and_the_constraint_that_never_holds():
    some = sample_of(lambda x: (x, [x[0] - 0.5]), ["a", "b"], constraints=["dam"])
    assert findings.feasibility(some).text.startswith(
        f"{(some.decisions[:, 0] <= 0.5).sum()} of 16"
    )
    none = sample_of(lambda x: (x, [-1, 1]), ["a", "b"], constraints=["dam", "weir"])
    assert findings.feasibility(none)[1:3] == (
        "warning",
        "0 of 16 designs (0%) are feasible. weir held in 0.",
    )


def test_epsilons_are_kept_unless_too_coarse_or_below_the_noise():
    sample = sample_of(
        lambda x: (x[0], x[1], x[1] * 1000), ["a", "b", "c"], epsilons=[0.02, 0.02, 5e3]
    )
    kept, raised, replaced = findings.epsilons(sample, {"b": 0.1})[1]
    assert (kept, raised) == (0.02, 0.1)
    assert 10 <= replaced <= 30  # a range of under 1,000, in 40 boxes


@pytest.mark.extended
def test_a_noisy_study_is_fit_and_leads_on_to_the_race(tmp_path):
    home = tmp_path / "my study"
    home.mkdir()
    log = tmp_path / "calls"
    write_model(home, f"open({str(log)!r}, 'a').write('.'); x[1] += random.random()")
    done = command("check", "my study/study.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "It is noisy" in done.stdout
    assert f"both wrote {log}" in done.stdout
    assert f"in {len(log.read_text())} evaluations" in done.stdout
    assert done.stdout.endswith("Next: moeadiag race 'my study/study.toml'\n")


@pytest.mark.extended
def test_state_exits_1(tmp_path):
    write_model(tmp_path, "STORE.append(x[0]); x[1] += sum(STORE)", "STORE = []")
    done = command("check", "model.py:problem", cwd=tmp_path)
    assert done.returncode == 1
    assert "FAULT   order" in done.stdout
    assert "ok      workers" in done.stdout


@pytest.mark.extended
def test_crashes_and_hangs_are_findings(tmp_path):
    write_model(tmp_path, "if x[0] > 15 / 16: os._exit(3)\nif x[0] < 1 / 16: time.sleep(999)")
    found = moeadiag.check_problem(f"{tmp_path}/model.py:problem", timeout=2, quiet=True)
    (failures,) = (finding.text for finding in found if finding.topic == "failures")
    assert found.trusted
    assert found.evaluations < 100
    assert all(text in failures for text in ("2 of 16", "status 3", "it hung"))


@pytest.mark.extended
def test_a_model_that_never_works_is_not_trusted():
    problem = moeadiag.Problem.from_function(lambda x: 1 / 0, [(0, 1)], ["a", "b"])
    found = moeadiag.check_problem(problem, quiet=True)
    assert not found.trusted
    assert "ZeroDivisionError" in str(found)


@pytest.mark.extended
def test_one_objective_leads_on_to_no_command_that_would_refuse_it():
    done = command("check", "quadratic")
    assert done.returncode == 0
    assert done.stdout.endswith("quadratic needs a second objective to be run.\n")
