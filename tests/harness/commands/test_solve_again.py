"""What a `solve` leaves for the next one: its command, and the rows of a cut-off batch."""

import contextlib
import shlex
import threading
import time

import numpy as np
import pytest

import moeadiag
from moeadiag import cli
from moeadiag.commands._solve import running
from moeadiag.problems.own.external import failed_folders
from moeadiag.workers import spreading
from moeadiag.workers.verification.lab import Model, last_line

state = threading.local()
"""A model's fingerprint does not look into it."""
ALGORITHM = """
from moeadiag.algorithms.registry import find_algorithm

class Mine(find_algorithm("nsga2", None)):
    restart_after = {}
"""


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def simulated(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    monkeypatch.setattr(running, "_clock", lambda: contextlib.nullcontext(lambda: state.now))
    state.now = 0.0


class Batched(moeadiag.Problem):
    def __init__(self, cores=1, noise=0.0):
        variables = [moeadiag.Variable(name, 0, 1) for name in "xy"]
        super().__init__("batched", variables, [moeadiag.Objective(name) for name in "ab"])
        self.cores, self.noise = cores, noise

    def compute(self, x, rng, inputs):
        state.batches.append(len(x))
        if sum(state.batches) > state.most:
            raise Killed
        state.now += 30 * -(-len(x) // self.cores)
        shift = self.noise and self.noise * np.random.normal()
        return np.column_stack([x[:, 0] + shift, 1 - x[:, 0] + x[:, 1]]), None


def solve(problem, most=10**9, **options):
    state.batches, state.most = [], most
    return moeadiag.solve(problem, "nsga2", 100, population_size=20, quiet=True, **options)


def test_a_slow_model_that_loops_over_its_batch_loses_one_evaluation():
    with pytest.raises(Killed):
        solve(Batched(), most=53, folder="run")
    resumed = solve(Batched(), folder="run")
    assert sum(state.batches) == 100 - 53
    np.testing.assert_array_equal(resumed.decisions, solve(Batched(cores=20)).decisions)


def test_a_batch_stays_whole_where_that_is_faster_or_decides_the_noise():
    solve(Batched(cores=2), folder="pool")
    assert state.batches[-3:] == [20] * 3
    solve(Batched(noise=0.1), folder="noisy")
    assert state.batches == [20] * 5


def command(words):
    cli.application(words[0])(words, standalone_mode=False)


@pytest.mark.parametrize("name", ["nsga2", "rvea"])
def test_the_next_command_runs_as_printed(name, capsys):
    words = ["solve", "dtlz2", name, "--evaluations", "300", "--folder", "my run", "--no-verify"]
    for budget in ("600", "1200"):
        command(words)
        printed = capsys.readouterr()
        assert "Next" not in printed.out
        words = shlex.split(printed.err.splitlines()[-1].removeprefix("Next: moeadiag "))
        assert words[3:5] == ["--evaluations", budget]
        assert "--no-verify" in words
    assert ("Resuming from the 300" in printed.err) == (name == "nsga2")


def test_an_edited_algorithm_is_refused_though_it_would_begin_alike(tmp_path):
    (tmp_path / "mine.py").write_text(ALGORITHM.format(500))
    moeadiag.solve("zdt1", "mine.py:Mine", 100, folder="run", quiet=True)
    moeadiag.solve("zdt1", "mine.py:Mine", 200, folder="run", quiet=True)
    (tmp_path / "mine.py").write_text(ALGORITHM.format(5000))
    with pytest.raises(moeadiag.InputError, match="the algorithm changed"):
        moeadiag.solve("zdt1", "mine.py:Mine", 300, folder="run", quiet=True)


def test_a_refusal_names_the_file_that_changed(tmp_path):
    (tmp_path / "sim.sh").write_text('while read x; do echo "$x 1"; done')
    words = ["solve", "external", "random", "--evaluations=5", "--folder=run"]
    words += ['--option=command=["sh", "sim.sh", "k.dat"]', "--option=bounds=[[0, 1]]"]
    (tmp_path / "k.dat").write_text("2")
    command([*words, "--option=objectives=2"])
    (tmp_path / "k.dat").write_text("30")
    with pytest.raises(moeadiag.InputError, match=r"the model changed .*: see k\.dat\. Undo"):
        command([*words, "--option=objectives=2"])


def test_a_program_that_lacks_a_file_leaves_no_journal_to_block_the_mended_one(tmp_path):
    (tmp_path / "k.dat").write_text("2\n")
    (tmp_path / "sim.sh").write_text(
        'k=$(cat k.dat) || exit 2\nwhile read x; do echo "$x $k"; done'
    )
    options = {"command": ["sh", "sim.sh"], "bounds": [[0, 1]], "objectives": 2}
    with pytest.raises(moeadiag.RunError, match=r"such as 'k\.dat'"):
        moeadiag.solve(moeadiag.get_problem("external", **options), "random", 9, folder="run")
    mended = moeadiag.get_problem("external", files=["k.dat"], **options)
    assert moeadiag.solve(mended, "random", 9, folder="run").objectives[0, 1] == 2


@pytest.mark.extended
def test_a_run_goes_on_when_every_worker_hangs_at_its_first_design(monkeypatch, tmp_path):
    monkeypatch.setattr(spreading, "_SILENCE_BEFORE_PROBING", 2.0)
    monkeypatch.setattr(spreading, "_LEAST_PATIENCE", 1.0)
    seen = []

    def model(x):
        seen.append(x[0])
        time.sleep(600 * (x[0] in hanging))
        return x[0], 1 - x[0]

    hanging = []
    problem = moeadiag.Problem.from_function(model, [(0, 1)], ["a", "b"], epsilons=[0.01] * 2)
    moeadiag.solve(problem, "nsga2", 20, population_size=20)
    hanging += seen[:2]
    with pytest.warns(RuntimeWarning, match="2 of 20 evaluations failed"):
        front = moeadiag.solve(problem, "nsga2", 20, population_size=20, jobs=2, verify=False)
    assert set(front.decisions[:, 0]) == set(seen[2:])


def test_check_gives_the_cause_of_a_programs_failure_before_the_remarks():
    cause = "the program sim exited with status 3. Its last words:"
    said = last_line(f"{cause}\nstep 1\nstep 2\ndiverged\nThe folders are kept in /x")
    assert said == f"{cause} diverged The folders are kept in /x"


def test_a_model_that_exits_does_not_end_the_command_as_a_success(tmp_path):
    (tmp_path / "quits.py").write_text(
        "import sys, moeadiag\n"
        "problem = moeadiag.Problem.from_function(lambda x: sys.exit(0), [(0, 1)], ['a', 'b'])"
    )
    with pytest.raises(moeadiag.RunError, match=r"called sys\.exit\(0\)"):
        command(["solve", "quits.py:problem", "random"])


def test_verification_keeps_no_failed_folder(tmp_path):
    (tmp_path / "deck.tpl").write_text("{{ x0 }}")
    options = {"command": ["false"], "inputs": {"deck": "deck.tpl"}, "output": "out"}
    problem = moeadiag.get_problem("external", bounds=[[0, 1]], objectives=2, **options)
    with failed_folders.keeping_in(tmp_path / "kept"):
        assert "status 1" in Model(problem, (1,))(np.zeros((1, 1))).failure
        assert not (tmp_path / "kept").exists()
        Model(problem, (1,))(np.zeros((1, 1)), keeps_failures=True)
        assert (tmp_path / "kept/1/deck").exists()
