"""`init`: a model and a study to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from moeadiag.core.errors import InputError

_MODEL = '''\
"""A small model to replace with your own: how much to release from a reservoir each season."""

import numpy as np

import moeadiag

INFLOW = np.array([60.0, 90.0, 30.0, 20.0])
DEMAND = np.array([30.0, 35.0, 75.0, 60.0])
FIRST_STORAGE, CAPACITY, LEAST_LAST_STORAGE = 50.0, 150.0, 40.0


def reservoir(targets):
    """Takes one value for each variable. Returns (objectives, constraints)."""
    storage, energy, shortage = FIRST_STORAGE, 0.0, 0.0
    for inflow, demand, target in zip(INFLOW, DEMAND, targets, strict=True):
        release = min(target, storage + inflow)
        storage = min(storage + inflow - release, CAPACITY)
        energy += release * storage / CAPACITY  # a fuller reservoir gives more head
        shortage += max(demand - release, 0.0)
    # A constraint holds when its value is at most 0.
    return [energy, shortage], [LEAST_LAST_STORAGE - storage]


problem = moeadiag.Problem.from_function(
    reservoir,
    bounds={"winter": (0, 100), "spring": (0, 100), "summer": (0, 100), "autumn": (0, 100)},
    objectives={"energy": "max", "shortage": "min"},
    constraints=["last_storage"],  # without this line, return only the objectives
    epsilons=[0.5, 1.0],  # the smallest difference that matters in each objective
)
'''

_STUDY = """\
# Small, so that it ends quickly. More samples, seeds or algorithms can be added later without
# redoing any run. `moeadiag list algorithms` shows the choice.
algorithms = ["nsga2", "nsga3", "random"]
evaluations = 2_000     # model calls in each run
snapshot_every = 200
samples = 8             # parameter settings tried for each algorithm
seeds = 1               # runs of each setting
default_seeds = 15      # runs at default parameters, which the verdict compares
seed = 1

[problems.reservoir]
use = "model.py:problem"
"""

NewFolder = Annotated[str, typer.Argument(help="Where to write them. It is made if need be.")]


def command(folder: NewFolder = ".") -> None:
    home = Path(folder)
    study = home / "study.toml"
    texts = {home / "model.py": _MODEL, study: _STUDY}
    if any(path.exists() and not path.is_dir() for path in (home, *home.parents)):
        raise InputError(f"{home} is a file or lies below one. Name a folder.")
    for path in texts:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists, so nothing was written. Name another folder.")
    home.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    print(f"Wrote {' and '.join(map(str, texts))}. Before you `run` or `race` it, audit the model:")
    print(f"  moeadiag check {shlex.quote(str(study))}")
