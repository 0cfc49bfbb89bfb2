"""Discrete search on three networks of Wang, Guidolin, Savic and Kapelan (2015).

Their tables are not shipped: PIPE_NETWORKS names their folder.
"""

import functools
import os
import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import moocore
import numba
import numpy as np
import pandas as pd
from timing import Row

import moeadiag
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.seeding import generator_for
from moeadiag.search.space import search_space

ROOT = Path(__file__).resolve().parents[1]
EVALUATIONS, SEEDS = 20_000, range(1, 6)
HANOI_SHARE, MOST_REPEATS = 0.93, 0.03
FOOT, NEGATIVE_PRESSURE = 0.3048, 6


class Units(NamedTuple):
    """A foot of head, a foot of diameter and 1 ft³/s, in the units of a network's tables."""

    head: float
    diameter: float
    flow: float
    cost_epsilon: float
    top_speed: float = np.inf


NETWORKS = {
    "hanoi": Units(FOOT, 304.8, 101.94, 0.01),
    "new-york": Units(1, 12, 1, 1),
    "fossolo": Units(FOOT, 304.8, 28.317, 0.001, top_speed=1),
}


def rows() -> Iterator[Row]:
    folder = Path(os.environ.get("PIPE_NETWORKS", ROOT.parent / "shared/data/pipe-networks"))
    if not folder.is_dir():
        yield Row("pipe networks", "not run: PIPE_NETWORKS names no folder")
        return
    for name in NETWORKS:
        network = Network(folder, name)
        for algorithm in ("nsga2", "adaptive"):
            (share, repeats), (before, repeated) = (
                np.mean([network.search(algorithm, seed, discrete) for seed in SEEDS], axis=0)
                for discrete in (True, False)
            )
            yield Row(
                f"`{algorithm}` on {name}: share of the best-known hypervolume",
                f"{share:.3f}, {repeats:.0%} repeats; rounding gives {before:.3f}, {repeated:.0%}",
                f"{HANOI_SHARE}, under {MOST_REPEATS:.0%}" if name == "hanoi" else "a gain",
                share >= (HANOI_SHARE if name == "hanoi" else before) and repeats < MOST_REPEATS,
            )


@functools.cache
def _compiled(name: str) -> Any:
    return numba.njit(runpy.run_path(str(ROOT / "examples/two_loop.py"))[name])


class Network(moeadiag.Problem):
    """Each variable is a row of the options table. In New York it lays a second tunnel, or none."""

    def __init__(self, folder: Path, name: str) -> None:
        nodes, pipes, options, front = (
            pd.read_csv(folder / f"{name}-{table}.csv")
            for table in ("nodes", "pipes", "options", "front")
        )
        self.units, self.front = NETWORKS[name], front.to_numpy()
        super().__init__(
            name,
            [moeadiag.Variable(f"p{n}", 0, len(options) - 1, integer=True) for n in pipes["pipe"]],
            [
                moeadiag.Objective("cost", epsilon=self.units.cost_epsilon),
                moeadiag.Objective("resilience", "max", epsilon=0.001),
            ],
            ["violation"],
        )
        nodes = nodes.sort_values("kind", ascending=False, kind="stable")  # the reservoir first
        starts, ends = (pipes[[end]].to_numpy() == nodes.node.to_numpy() for end in ("from", "to"))
        self.links = np.tile(starts.astype(float) - ends, (2, 1))
        self.pipes, self.options, self.junctions = (
            {column: table[column].to_numpy(float) for column in table.select_dtypes("number")}
            for table in (pipes, options, nodes.iloc[1:].fillna({"max_head": np.inf}))
        )
        self.lengths, self.roughness = (np.tile(self.pipes[k], 2) for k in ("length", "roughness"))
        self.existing = np.nan_to_num(self.pipes["existing_diameter"])
        self.source_head = float(nodes.fixed_head.iloc[0])
        self.tried: set[bytes] = set()

    def compute(self, x: Any, rng: Any, inputs: Any) -> Any:
        answers = np.array([self._design(row) for row in x.astype(int)])
        return answers[:, :2], answers[:, 2:]

    def search(self, algorithm: str, seed: int, discrete: bool = True) -> tuple[float, float]:
        """The share of the best-known hypervolume, and the share of evaluations that repeat."""
        kind, space = find_algorithm(algorithm, ROOT), search_space(self, EVALUATIONS, discrete)
        searcher = kind(
            space, complete(kind.parameters(space), {}), generator_for(seed, "algorithm")
        )
        self.tried.clear()
        found = Search(searcher, Evaluator(self, generator_for(seed, "model"))).run().objectives
        best = self.front * [1, -1]
        ours, theirs = (
            moocore.hypervolume((points - best.min(axis=0)) / np.ptp(best, axis=0), ref=1.1)
            for points in (found, best)
        )
        return ours / theirs, 1 - len(self.tried) / EVALUATIONS

    def _design(self, chosen: Any) -> tuple[float, float, float]:
        self.tried.add(chosen.tobytes())
        units, junctions = self.units, self.junctions
        diameters = np.concatenate([self.options["diameter"][chosen], self.existing])
        laid = diameters > 0
        links, feet, demands = (
            self.links[laid],
            diameters[laid] / units.diameter,
            junctions["demand"],
        )
        heads, flows = _compiled("hydraulics")(
            links,
            self.lengths[laid] / units.head,
            feet,
            self.roughness[laid],
            demands / units.flow,
            self.source_head / units.head,
        )
        heads, least = heads * units.head, junctions["min_head"]
        speeds = np.abs(flows) / (np.pi * feet**2 / 4) * FOOT
        excess = np.concatenate(
            [least - heads, heads - junctions["max_head"], speeds - units.top_speed]
        )
        return (
            self.options["unit_cost"][chosen] @ self.pipes["length"] / 1e6,
            _compiled("resilience")(links, feet, heads, least, demands, self.source_head),
            excess[excess > 0].sum() + NEGATIVE_PRESSURE * (heads < junctions["elevation"]).any(),
        )
