"""External programs, as real processes."""

import os
import pickle
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import psutil
import pytest

import moeadiag
from moeadiag import InputError, RunError
from moeadiag.problems.own.external import conversation

EXAMPLE = Path(__file__).parents[3] / "examples" / "external"
PYTHON = [sys.executable, "-I", "-S"]
ANSWERING = """
for line in sys.stdin:
    a, b = map(float, line.split())
    print(a + b, a - b, flush=True)
"""


@pytest.fixture
def program(tmp_path):
    """Makes a problem from the text of a Python program."""
    made = []

    def make(*parts, arguments=(), **options):
        text = "\n".join(map(textwrap.dedent, ("import os, subprocess, sys, time", *parts)))
        (tmp_path / "model.py").write_text(text)
        usual = {"bounds": [[0, 1], [0, 9]], "objectives": 2, "folder": str(tmp_path)}
        command = [*PYTHON, "model.py", *arguments]
        made.append(moeadiag.get_problem("external", command=command, **usual | options))
        return made[-1]

    yield make
    for problem in made:
        problem.close()


def has_ended(pid):
    try:
        psutil.Process(pid).wait(0.2)
    except psutil.NoSuchProcess:
        return True
    except psutil.TimeoutExpired:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_numbers_cross_without_loss(program):
    x = np.random.default_rng(0).random((20, 2))
    expected = np.column_stack([x.sum(axis=1), x[:, 0] - x[:, 1]])
    np.testing.assert_array_equal(program(ANSWERING).evaluate(x).objectives, expected)


def test_it_starts_lazily_once_a_run_in_a_folder_of_its_own(program, tmp_path):
    log = tmp_path / "starts"
    problem = program(
        f"print(os.getpid(), os.getpgrp(), os.getcwd(), file=open({str(log)!r}, 'a'), flush=True)",
        "open('scratch.txt', 'x')",
        ANSWERING,
    )
    assert not log.exists()
    for seed in (1, 2):
        moeadiag.solve(problem, "nsga2", 50, seed=seed, population_size=10)
    pids, groups, folders = zip(*(s.split() for s in log.read_text().splitlines()), strict=True)
    assert len(pids) == len(set(folders)) == 2
    assert set(groups) == {str(os.getpgrp())}
    assert all(has_ended(int(pid)) for pid in pids)
    assert not any(Path(folder).exists() for folder in folders)
    assert not (tmp_path / "scratch.txt").exists()


def test_files_are_listed_and_copied_and_no_shell_reads_the_arguments(program, tmp_path):
    (tmp_path / "tables").mkdir()
    for name, value in (("first one.txt", "3"), ("tables/second.txt", "4")):
        (tmp_path / name).write_text(value)
    problem = program(
        """
        input()
        total = float(open(sys.argv[1]).read()) + float(open("tables/second.txt").read())
        open(sys.argv[1], "w").write("spoilt")
        print(total, int(sys.argv[2] == "$HOME; *"), flush=True)
        """,
        arguments=["first one.txt", "$HOME; *"],
        files=["tables"],
    )
    assert [p.name for p in problem.data_files] == ["model.py", "first one.txt", "second.txt"]
    assert problem.name == "model"
    assert problem.evaluate([0, 0]).objectives.tolist() == [[7, 1]]
    assert (tmp_path / "first one.txt").read_text() == "3"


@pytest.mark.parametrize(("options", "seen"), [({}, 2), ({"feasible": "at-most-zero"}, -2)])
def test_integers_and_the_constraint_convention(program, options, seen):
    text = "print(int(input().split()[1]), ' NaN\\t-2 0\\r', flush=True)"
    problem = program(text, integers=["x1"], constraints=2, **options)
    objectives, constraints = problem.evaluate([0.5, 6.7])
    np.testing.assert_array_equal(objectives, [[7, np.nan]])
    assert constraints.tolist() == [[seen, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("print('Lake model 2.1')" + ANSWERING, "'Lake model 2.1'"),
        ("input(); print(1, 2, 3, flush=True)", r"3 number\(s\) where 2"),
        ("input(); sys.exit(3)", "exited with status 3"),
        ("input(); print(1, 2, flush=True)", "after one good reply.*must keep answering"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("subprocess.Popen(['sleep', '60']); sys.exit(4)", "exited with status 4"),
        ("print(2, 2)" + ANSWERING, "more lines on standard output than it was asked for"),
        ("while True: print(1, 2)", "more lines on standard output than it was asked for"),
    ],
)
def test_a_fault_gives_its_cause_and_the_last_standard_error(program, text, cause):
    problem = program("print('reading inflows', file=sys.stderr)", text)
    with pytest.raises(RunError, match=cause) as caught:
        moeadiag.solve(problem, "nsga2", 20, population_size=10)
    assert "reading inflows" in str(caught.value)


def test_a_missing_flush_is_told_from_a_hang(program, monkeypatch):
    monkeypatch.setattr(conversation, "GRACE_SECONDS", 10)
    with pytest.raises(RunError, match="fflush"):
        program("for line in sys.stdin: print(1, 2)", timeout=0.2).evaluate([0, 0])


@pytest.mark.parametrize("variables", [2, 10_000])
def test_a_hang_ends_even_if_the_request_fills_the_pipe(program, variables, monkeypatch):
    monkeypatch.setattr(conversation, "GRACE_SECONDS", 0.1)
    problem = program("time.sleep(60)", timeout=0.2, bounds=[[0, 1]] * variables)
    with pytest.raises(RunError, match=r"no reply within 0\.2 s\. It hangs"):
        problem.evaluate(np.full(variables, 1 / 3))


def test_a_talkative_standard_error_does_not_block(program):
    problem = program("sys.stderr.write('chatter ' * 100_000)", ANSWERING, "print('Goodbye')")
    assert problem.evaluate([1, 2]).objectives.tolist() == [[3, -1]]


@pytest.mark.parametrize("ending", ["sys.stdin.read()", "time.sleep(60)"])
def test_close_ends_the_program_and_its_children(program, ending, monkeypatch):
    monkeypatch.setattr(conversation, "GRACE_SECONDS", 0.1)
    problem = program(
        "child = subprocess.Popen(['sleep', '60'], cwd='/', start_new_session=True)",
        "input(); print(os.getpid(), child.pid, flush=True)",
        ending,
    )
    pids = problem.evaluate([0, 0]).objectives[0].astype(int).tolist()
    assert not any(map(has_ended, pids))
    problem.close()
    assert all(map(has_ended, pids))


@pytest.mark.skipif(sys.platform != "linux", reason="orphans are traced through /proc")
def test_a_crashed_program_leaves_no_child(program):
    problem = program("sys.exit(str(subprocess.Popen(['sleep', '60']).pid))")
    with pytest.raises(RunError) as caught:
        problem.evaluate([0, 0])
    assert has_ended(int(str(caught.value).split()[-1]))


def test_a_copy_of_a_running_problem_starts_its_own_program(program):
    problem = program("for line in sys.stdin: print(os.getpid(), 0, flush=True)")
    first = problem.evaluate([0, 0]).objectives[0, 0]
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.evaluate([0, 0]).objectives[0, 0] != first
    copy.close()
    assert problem.evaluate([0, 0]).objectives[0, 0] == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": None}, "needs the options command"),
        ({"command": "./model --fast"}, "no shell splits it"),
        ({"command": ["./model --fast"]}, "each argument as its own item"),
        ({"command": []}, "command is empty"),
        ({"command": ["./absent"]}, "Is it built"),
        ({"command": ["notes.txt"]}, "not executable"),
        ({"files": ["absent.csv"]}, "does not exist"),
        ({"integers": ["x7"]}, "unknown integer variable"),
        ({"feasible": "negative"}, "'zero' or 'at-most-zero'"),
        ({"timeout": 0}, "timeout must be"),
        ({"objectives": 10**9}, "objectives must be"),
        ({"timeuot": 5}, "Did you mean 'timeout'"),
    ],
)
def test_bad_options(tmp_path, options, message):
    (tmp_path / "notes.txt").touch()
    usual = {"command": PYTHON, "bounds": [[0, 1]], "objectives": 2, "folder": str(tmp_path)}
    with pytest.raises(InputError, match=message):
        moeadiag.get_problem("external", **usual | options)


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_the_c_example(tmp_path):
    subprocess.run(["cc", "-o", tmp_path / "beam", EXAMPLE / "beam.c"], check=True)
    options = moeadiag.Study.from_file(EXAMPLE / "study.toml").problems["beam"].options
    problem = moeadiag.get_problem("external", **options, folder=str(tmp_path))
    assert problem.data_files == (tmp_path / "beam",)
    objectives, constraints = problem.evaluate([[12, 100], [12, 50]])
    problem.close()
    # By hand, from I = b h³ / 12 = 1e6 and 1.25e5 mm⁴.
    np.testing.assert_allclose(objectives, [[9.42, 200 / 63], [4.71, 1600 / 63]])
    np.testing.assert_allclose(constraints, [[0], [240]])


def test_a_sweep_gives_the_program_the_studys_files(tmp_path):
    (tmp_path / "offset.txt").write_text("100")
    (tmp_path / "model.py").write_text(
        "import sys\n"
        "offset = float(open('offset.txt').read())\n"
        "open('scratch.txt', 'x')\n"
        "for line in sys.stdin: print(float(line), offset - float(line), flush=True)\n"
    )
    (tmp_path / "study.toml").write_text(f"""
        algorithms = ["random"]
        evaluations = 100
        samples = 0
        default_seeds = 2
        [problems.mine]
        use = "external"
        files = ["offset.txt"]
        epsilons = [0.1, 0.1]
        options = {{ command = {[*PYTHON, "model.py"]}, bounds = [[0, 1]], objectives = 2 }}
    """)
    sweep = ["sweep", tmp_path / "study.toml", "--out", tmp_path / "out", "--jobs", "1"]
    subprocess.run([sys.executable, "-m", "moeadiag", *sweep], check=True)
    results = moeadiag.load(tmp_path / "out")
    assert set(results.metrics["seed"]) == {1, 2}
    np.testing.assert_allclose(results.reference_set("mine")[["f1", "f2"]].sum(axis=1), 100)
