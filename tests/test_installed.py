"""The product as a user gets it: from a wheel, in a folder with modules of their own."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from shared_data import ROOT
from studies import write_study

SOURCES = {
    "harness": "",
    "core": "core/",
    "problems": "problems/",
    "algorithms": "algorithms/",
    "analysis": "analysis/",
}
USERS_PROBLEMS = """
import moeadiag, analysis
assert moeadiag.__file__.startswith(analysis.INSTALLED)
mine = moeadiag.Problem.from_function(analysis.model, [(0, 1)] * 2, ["a", "b"], epsilons=[0.1] * 2)
"""


@pytest.mark.extended
def test_a_wheel_holds_everything_and_runs_beside_the_users_own_modules(tmp_path):
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    for folder in SOURCES:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = {
        f"moeadiag/{inside}{path.relative_to(source / folder)}"
        for folder, inside in SOURCES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        source,
    ]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)

    home.mkdir()
    (home / "problems.py").write_text(USERS_PROBLEMS)
    (home / "analysis.py").write_text(
        f"INSTALLED = {str(site)!r}\ndef model(x): return x[0], 1 - x[0] + x[1]"
    )
    write_study(home, problems=["problems.py:mine"], algorithms=["random"], samples=0)
    done = subprocess.run(
        [sys.executable, "-m", "moeadiag", "run", "study.toml", "--jobs", "1"],
        cwd=home,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (home / "results/study/report.html").stat().st_size > 10_000


def test_help_imports_nothing_heavy():
    code = "import sys, moeadiag.cli; print(*{'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_the_oldest_versions_that_ci_tries_are_the_declared_floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "constraints-oldest.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    declared = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    for requirement in map(Requirement, declared):
        (floor,) = (each.version for each in requirement.specifier if each.operator == ">=")
        assert Version(pins[canonicalize_name(requirement.name)]) == Version(floor), requirement
