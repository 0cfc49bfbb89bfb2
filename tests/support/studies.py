"""Writes small studies, and runs the real command on them."""

import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pandas as pd
import psutil
import tomli_w

import moeadiag

COMMAND = str(Path(sys.executable).with_name("moeadiag"))
SMALL = {
    "algorithms": {"nsga2": {"parameters": {"population_size": 20}}},
    "evaluations": 200,
    "snapshot_every": 50,
    "samples": 2,
    "seeds": 2,
    "default_seeds": 1,
}
MODEL = """\
import os, random, signal, time
from pathlib import Path
import numpy as np
import moeadiag
{top}
def model(x):
{body}
    return x[0], (1 + x[1] + x[2]) * (1 - x[0] ** 0.5)

problem = moeadiag.Problem.from_function(
    model, [(0, 1)] * 3, dict(cost="min", risk="min"), epsilons=[0.02, 0.02]
)
"""


def write_study(folder, **settings):
    path = folder / "study.toml"
    path.write_text(tomli_w.dumps({"problems": ["zdt3"], **SMALL, **settings}))
    return path


def write_model(folder, body="", top="", **settings):
    """A study of a two-objective model that runs `body` at each evaluation."""
    indented = textwrap.indent(textwrap.dedent(body), "    ")
    (folder / "model.py").write_text(MODEL.format(top=textwrap.dedent(top), body=indented))
    return write_study(folder, **{"problems": {"mine": {"use": "model.py:problem"}}, **settings})


def command(*arguments, **options):
    words = [COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=300, **options)


def start(*arguments):
    return subprocess.Popen([COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, text=True)


def sweep(study, out, jobs=1, **options):
    return moeadiag.run(study, out, jobs=jobs, report=False, quiet=True, **options)


def run_files(folder):
    """Each run file, with what tells whether it was written again."""
    return {p: (p.stat().st_ino, p.stat().st_mtime_ns) for p in folder.glob("runs/*/*/*.parquet")}


def assert_same_results(first, second):
    first, second = (moeadiag.load(folder) for folder in (first, second))
    assert len(first.metrics)
    for table in ("metrics", "runs"):
        pd.testing.assert_frame_equal(
            getattr(first, table), getattr(second, table), check_exact=True
        )
    for label in first.evidence.problems:
        pd.testing.assert_frame_equal(
            first.reference_set(label), second.reference_set(label), check_exact=True
        )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
