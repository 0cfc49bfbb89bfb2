"""The manual's examples run as written, and its tables and links are true."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
from shared_data import ROOT
from studies import command

import moeadiag
from moeadiag import cli, study
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.commands.list import parameter_row
from moeadiag.search.space import search_space
from moeadiag.store import manifest

README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


def page(name):
    (path,) = (path for path in PAGES if path.name == name)
    return path.read_text("utf-8")


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def command_lines(block):
    lines = re.findall(r"^moeadiag (.*)", block.replace("\\\n", ""), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def links(path):
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8"))
    return [((path.parent / file).resolve() if file else path, anchor) for file, anchor in found]


def flags_of(verb):
    """The spellings of each of its options."""
    parameters = typer.main.get_command(cli.application(verb)).commands[verb].params
    return [{*each.opts, *each.secondary_opts} for each in parameters if each.opts[0][0] == "-"]


def unmentioned(words, text):
    code = " ".join(re.findall(r"`+([^`]+)`+", text))
    return [word for word in words if not re.search(rf"(?<![\w-]){word}(?![\w-])", code)]


@pytest.mark.extended
@pytest.mark.parametrize(
    ("name", "results"),
    [
        ("README.md", ["front.csv", "results/study/report.html"]),
        ("tutorial.md", ["best/front.csv", "best/report.html", "results/pond/report.html"]),
        ("python.md", ["results/sphere/manifest.json"]),
        ("own-model.md", []),
        ("discrete.md", []),
        ("uncertainty.md", []),
    ],
)
def test_the_examples_run(tmp_path, name, results):
    """A block whose first line names a file is saved. Other Python runs last, as one script."""
    script = ""
    for language, block in blocks(page(name)):
        if file := re.match(r"# (\w+\.\w+)\n", block):
            (tmp_path / file[1]).write_text(block)
        elif language == "python":
            script += block
        else:
            for words in command_lines(block):
                done = command(*words, cwd=tmp_path)
                assert done.returncode == 0, done.stderr
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert [result for result in results if not (tmp_path / result).exists()] == []


@every_page
def test_every_example_parses_and_uses_real_flags(path):
    for language, block in blocks(path.read_text("utf-8")):
        if language == "toml":
            assert tomllib.loads(block).keys() <= study.Study.model_fields.keys()
        elif language == "python":
            compile(block, path, "exec")
        for verb, *words in command_lines(block):
            assert {word for word in words if word.startswith("--")} <= set().union(*flags_of(verb))


@every_page
def test_links_lead_somewhere(path):
    for target, anchor in links(path):
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_an_index_leads_to_every_page():
    listed = {target for path in (README, ROOT / "docs/problems.md") for target, _ in links(path)}
    assert set(PAGES) - listed == {README}


def test_everything_public_is_documented():
    def fields(*models):
        return [name for model in models for name in model.model_fields]

    targets = " ".join(re.findall(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE))
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    results = [name for name in vars(moeadiag.Results) if not name.startswith("_")]
    for name, words in {
        "python.md": [*moeadiag.__all__, *results],
        "commands.md": [*cli.COMMANDS, *targets.split()],
        "study-file.md": fields(study.Study, study.ProblemEntry, study.AlgorithmEntry),
        "store.md": fields(manifest.Manifest, manifest.ProblemRecord, manifest.AlgorithmRecord),
        "install.md": extras["optional-dependencies"].keys() - {"dev"},
    }.items():
        assert unmentioned(words, page(name)) == []
    assert f"format {manifest.FORMAT}\n" in page("store.md")


@pytest.mark.parametrize("verb", cli.COMMANDS)
def test_every_flag_is_documented(verb):
    manual = "\n".join(path.read_text("utf-8") for path in PAGES)
    known = set(re.findall(r"--[\w-]+", manual))
    assert [spellings for spellings in flags_of(verb) if not spellings & known] == []


@pytest.mark.parametrize("name", study.THESIS_ALGORITHMS)
def test_the_table_of_parameters_is_the_declaration(name):
    space = search_space(moeadiag.get_problem("sfpuc"), 1000)
    text = page("algorithms.md").replace("| 1/D |", f"| {1 / 36:.4g} |")
    rows = re.findall(r"^\| (`.*?`) \| (.*?) \| (.*?) \| (.*?) \| (.*?) \|$", text, re.MULTILINE)
    listed = {
        (parameter, *rest)
        for parameters, users, *rest in rows
        for parameter in re.findall(r"\w+", parameters)
        if name in users.split(", ")
    }
    assert listed == set(map(parameter_row, find_algorithm(name, Path()).parameters(space)))
