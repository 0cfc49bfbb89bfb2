"""Programs that work by files, and faults that cost a program one evaluation or everything."""

import errno
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from shared_data import ROOT

import moeadiag
from moeadiag import InputError, RunError
from moeadiag.core.errors import FailedEvaluationError, SetupError
from moeadiag.problems.own import working_files
from moeadiag.problems.own.external import failed_folders
from moeadiag.problems.own.external.output import read_answers
from moeadiag.problems.own.external.template import Template

ECHO = "cp deck.inp out.txt"
BY_LINES = {"inputs": None, "output": None}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    with failed_folders.keeping_in(tmp_path / "failed"):
        yield tmp_path / "scratch"


@pytest.fixture
def program(tmp_path):
    def make(script, template="{{ a }} {{ b }}\n", start="#!/bin/sh", **options):
        (tmp_path / "deck.tpl").write_text(template)
        (tmp_path / "sim").write_text(f"{start}\n{script}\n")
        (tmp_path / "sim").chmod(0o755)
        usual = {
            "command": ["./sim"],
            "inputs": {"deck.inp": "deck.tpl"},
            "output": "out.txt",
            "bounds": {"a": [0, 1], "b": [-5, 50]},
            "objectives": ["cost", "risk"],
            "folder": str(tmp_path),
        }
        return moeadiag.get_problem("external", **usual | options)

    return make


def test_each_evaluation_has_a_new_folder_and_loses_no_digit(program, scratch, tmp_path):
    x = np.random.default_rng(0).random((3, 2))
    problem = program(f"test -e mark && exit 1; touch mark; {ECHO}")
    np.testing.assert_array_equal(problem.evaluate(x).objectives, x)
    assert not list(scratch.iterdir())
    assert set(problem.data_files) == {tmp_path / "sim", tmp_path / "deck.tpl"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_every_other_byte_and_values_stay_text(tmp_path, encoding):
    path, word = tmp_path / "deck.tpl", "$(rm x); {{ n }} \\1"
    path.write_bytes("Nechí {x}\r\n{{höhe:8.2f}}|{{ n:3d }}|{{ kind }}\n".encode(encoding))
    template = Template(path, {"höhe": [1.0], "n": [1], "kind": [word]})
    filled = template.filled({"höhe": 12.3456, "n": 7, "kind": word})
    assert filled == f"Nechí {{x}}\r\n   12.35|  7|{word}\n".encode(encoding)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"template": "{{ a }}\n{{ bb }}"}, "line 2: unknown variable 'bb'. Did you mean 'b'"),
        ({"template": "{{ a }} {{ b:6.4f }}"}, "b = -5.0000 takes 7 characters"),
        ({"template": "{{ a:5 }} {{ b }}"}, "its field '5' has 5"),
        ({"template": "{{ a:4d }} {{ b }}"}, "cannot be written as '4d'"),
        ({"template": "{{ a }}\n\n{{ b }"}, "line 3: a {{ is not closed"),
        ({"template": "{{ a.__class__ }}"}, "unknown variable"),
        ({"template": "a b"}, "no template has a placeholder"),
        ({"command": ["./sim", "--a={{ a }}"]}, "Put it in a template"),
        ({"output": None}, "needs both"),
        ({"output": "../out.txt"}, "not a file inside"),
        ({"output": "deck.inp"}, "a different file"),
        ({"inputs": {"/deck.inp": "deck.tpl"}}, "not a file inside"),
        ({"inputs": {"deck": {"inp": "deck.tpl"}}}, "needs quotes"),
        ({"inputs": {"deck.inp": "absent.tpl"}}, "absent.tpl"),
    ],
)
def test_mistakes_are_refused_before_any_evaluation(program, options, message):
    with pytest.raises(InputError, match=message):
        program(ECHO, **options)


def test_a_variable_that_no_template_uses_is_named(program):
    with pytest.warns(RuntimeWarning, match="no template uses b"):
        program(ECHO, "{{ a }}")


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2 0",
        "1.5\n-2\n0\n",
        "  0.15D+01 -0.2D+01\r\n  0\r\n",
        "1.5,-2,0",
        "1,5;-2;0",
        "Simulator 3.1\n1.5 -2 0\n",
        "room,steps,Risk,cost ($)\n0,41,-2,1.5\n",
        "# risk cost room\n-2 1.5 0",
        "Run ended.\nrisk = -2\nsteps = 41\ncost = 1.5\nroom = 0",
        "risk: -2\nroom: 0\ncost: 1,5",
        "name,value\nrisk,-2\nroom,0\ncost,1.5",
    ],
)
def test_an_output_is_read_bare_or_by_name(tmp_path, text):
    (tmp_path / "out").write_text(text)
    assert read_answers(tmp_path / "out", ["cost", "risk", "room"]) == [1.5, -2, 0]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1",
        "1 2 3",
        "1 nan",
        "1 ******",
        "1,2\n3,4",
        "cost risk\n",
        "cost risk\n1 2\n3 4",
        "risk price\n1 2",
        "cost = 1\nrisk = 2\ncost = 3",
    ],
)
def test_a_doubtful_output_is_not_guessed_at(tmp_path, text):
    (tmp_path / "out").write_text(text)
    with pytest.raises(InputError):
        read_answers(tmp_path / "out", ["cost", "risk"])


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("true", "ended without writing out.txt"),
        (f"{ECHO}; echo diverged; exit 3", "status 3. Its last words:\ndiverged"),
        (f"{ECHO}; touch -t 200101010000 out.txt", "stale out.txt"),
        ("echo 1 > out.txt", "cannot be read"),
        ("kill -SEGV $$", "signal 11"),
        ("sleep 60", "did not end within"),
    ],
)
def test_a_fault_is_a_failed_evaluation_whose_folder_is_kept(
    program, tmp_path, scratch, script, cause
):
    (tmp_path / "out.txt").write_text("1 2")  # from a trial by hand
    timeout = 0.1 if "sleep" in script else 60
    problem = program(script, files=["out.txt"], command=["./sim", "out.txt"], timeout=timeout)
    for _ in range(failed_folders.MOST_KEPT + 1):
        with pytest.raises(FailedEvaluationError, match=cause):
            problem.evaluate([0.5, 2])
    kept = [path.read_text() for path in tmp_path.glob("failed/*/deck.inp")]
    assert kept == ["0.5 2.0\n"] * failed_folders.MOST_KEPT
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("fault", ["exit 3", "exit 0", "echo diverged; exit 1", "echo 1"])
def test_a_program_on_lines_is_started_again_and_loses_only_that_design(program, tmp_path, fault):
    script = f"""
        while read a b; do
            echo $a >> {tmp_path}/asked
            case $a in 0.9*) {fault};; *) echo "$a $b";; esac
        done"""
    with pytest.warns(RuntimeWarning, match="failed") as caught:
        front = moeadiag.solve(program(script, **BY_LINES), "random", 80, epsilons=[0.01, 0.1])
    asked = (tmp_path / "asked").read_text().split()
    lost = sum(value.startswith("0.9") for value in asked)
    assert len(asked) == 80
    assert f"{lost} of 80" in str(caught[0].message)
    np.testing.assert_array_equal(front.objectives, front.decisions)


@pytest.mark.parametrize("kind", [{}, BY_LINES])
@pytest.mark.parametrize(
    ("options", "message", "starts"),
    [
        ({"script": "", "start": "#!/no/such/shell"}, "could not be started", 0),
        ({"script": "./solver"}, "`files`, such as 'solver'", 1),
        ({"script": "cat inflows.csv"}, "`files`, such as 'inflows.csv'", 3),
        ({"script": "echo \"No module named 'hbv'\" >&2; exit 1"}, "`files`", 1),
    ],
)
def test_a_fault_of_setting_up_stops_all_and_leaves_nothing(
    program, tmp_path, scratch, kind, options, message, starts
):
    for name in ("solver", "inflows.csv", "starts"):
        (tmp_path / name).touch()
    script = f"echo >> {tmp_path}/starts; {options['script']}"
    with pytest.raises(SetupError, match=message):
        moeadiag.solve(program(**options | kind | {"script": script}), "random", 200)
    assert len((tmp_path / "starts").read_text()) == starts
    assert not list(scratch.iterdir())


def test_a_program_that_always_fails_stops_early(program, tmp_path):
    with pytest.raises(RunError, match="status 2"):
        moeadiag.solve(program(f"echo >> {tmp_path}/starts; exit 2"), "random", 10_000)
    assert len((tmp_path / "starts").read_text()) <= 200


def test_a_failed_copy_stops_at_once(program, scratch, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copy", full)
    with pytest.raises(SetupError, match=r"sim could not be copied.*No space"):
        moeadiag.solve(program(ECHO), "random", 200)
    assert not list(scratch.iterdir())


def test_a_large_file_is_copied_where_links_cannot_be_made(program, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(working_files, "LARGEST_COPY", 1)
    (tmp_path / "grid").write_text("3 4")
    problem = program("cp grid out.txt", files=["grid"])
    assert problem.evaluate([0, 0]).objectives.tolist() == [[3, 4]]


def test_no_working_or_results_folder_is_copied_into_another(program, tmp_path, monkeypatch):
    for name in ("results/.locks/manifest", f"{working_files.PROGRAM_PREFIX}other/big"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(working_files.WORKER_VARIABLE, "1")
    problem = program("echo $(find . -name big -o -name manifest | wc -l) 1 > out.txt", files=["."])
    assert problem.evaluate([0, 0]).objectives.tolist() == [[0, 1]]


def test_a_folder_may_have_the_name_of_its_program(tmp_path):
    (tmp_path / "sim").mkdir()
    (tmp_path / "sim/sim").write_text('#!/bin/sh\nwhile read a b; do echo "$a $b"; done\n')
    (tmp_path / "sim/sim").chmod(0o755)
    options = {"command": ["./sim"], "folder": "sim", "bounds": [[0, 1]] * 2, "objectives": 2}
    study = moeadiag.Study(
        problems={"p": {"use": "external", "epsilons": [0.1, 0.1], "options": options}},
        algorithms=["random"],
        evaluations=12,
        samples=0,
        seeds=1,
        base_folder=tmp_path,
    )
    results = moeadiag.run(study, tmp_path / "out", jobs=1, report=False, quiet=True)
    assert results.runs[["status", "failed_evaluations"]].to_numpy().tolist() == [["done", 0]]


def test_the_example():
    folder = ROOT / "examples" / "by-files"
    options = moeadiag.Study.from_file(folder / "study.toml").problems["dam"].options
    problem = moeadiag.get_problem("external", **options, folder=str(folder))
    # By hand: the store holds 100. It starts full, and twice runs 40 short of a demand of 80.
    objectives, constraints = problem.evaluate([20, 2])
    np.testing.assert_allclose(objectives, [[14, 80]])
    np.testing.assert_allclose(constraints, [[40]])


@pytest.mark.parametrize("kind", [{}, BY_LINES])
def test_choices_reach_a_program_as_their_values(program, kind):
    answer = 'read a b{}; echo "$a $(test $b = pvc && echo 1 || echo 0)"{}'
    script = answer.format(*(("", "") if kind else (" < deck.inp", " > out.txt")))
    bounds = {"a": {"choices": [100, 150, 400]}, "b": {"choices": ["steel", "pvc"]}}
    problem = program(script, bounds=bounds, **kind)
    assert problem.evaluate([400, "pvc"]).objectives.tolist() == [[400, 1]]
    problem.close()


def test_a_choice_that_cannot_be_written_is_refused(program):
    bounds = {"a": [0, 1], "b": {"choices": ["pvc", "cast iron", "steel"]}}
    with pytest.raises(InputError, match="cast iron takes 9"):
        program(ECHO, "{{ a }} {{ b:6s }}", bounds=bounds)
    with pytest.raises(InputError, match="Use one word"):
        program(ECHO, bounds=bounds, **BY_LINES)
