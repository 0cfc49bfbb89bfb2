"""The manual's examples run as written, and its tables and links are true."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from shared_data import ROOT
from studies import command

import moeadiag
from moeadiag import cli, study
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.commands.list import parameter_row
from moeadiag.search.space import search_space

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("README.md", "results/study/report.html"),
        ("docs/tutorial.md", "results/pond/recommendation/pond/recommended.toml"),
        ("docs/python.md", "results/plant/manifest.json"),
    ],
)
def test_the_examples_run(tmp_path, name, result):
    """A block whose first line names a file is saved. Other Python runs last, as one script."""
    script = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", (ROOT / name).read_text(), re.DOTALL):
        if file := re.match(r"# (\w+\.\w+)\n", block):
            (tmp_path / file[1]).write_text(block)
        elif language == "python":
            script += block
        else:
            for line in re.findall(r"^moeadiag (.*)", block, re.MULTILINE):
                done = command(*shlex.split(line), cwd=tmp_path)
                assert done.returncode == 0, done.stderr
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / result).exists()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_everything_public_is_documented():
    keys = (
        *study.Study.model_fields,
        *study.ProblemEntry.model_fields,
        *study.AlgorithmEntry.model_fields,
    )
    results = [f".{name}" for name in vars(moeadiag.Results) if not name.startswith("_")]
    for name, words in {
        "python.md": [*moeadiag.__all__, *results],
        "commands.md": cli.COMMANDS,
        "study-file.md": keys,
    }.items():
        assert [word for word in words if f"`{word}" not in page(name)] == []


@pytest.mark.parametrize("name", study.THESIS_ALGORITHMS)
def test_the_table_of_parameters_is_the_declaration(name):
    space = search_space(moeadiag.get_problem("sfpuc"), 1000)
    text = page("algorithms.md").replace("| 1/D |", f"| {1 / 36:.4g} |")
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \| (.*?) \| (.*?) \| (.*?) \|$", text, re.MULTILINE)
    listed = {(parameter, *rest) for parameter, users, *rest in rows if name in users.split(", ")}
    assert listed == set(map(parameter_row, find_algorithm(name, Path()).parameters(space)))
