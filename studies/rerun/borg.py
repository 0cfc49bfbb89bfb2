"""`adaptive` against published runs of Borg on the lake problem. See docs/problems/lake.md.

python studies/rerun/borg.py FOLDER, where FOLDER holds the files Borg_lake_S*_P*.data.
"""

import sys
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import moocore
import numpy as np
from scipy.stats import mannwhitneyu

import moeadiag
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import signs

FIGURE = Path("docs/images/lake-borg.png")
BUDGETS = range(1000, 9001, 1000)
SEEDS = range(1, 21)
VARIABLES = 6
JUDGE = moeadiag.get_problem("lake", traces=1000, scenario_seed=2)
"""An ensemble that no search has seen."""


def rescored(decisions: Floats) -> Floats:
    """The minimised objectives of the policies that are still feasible."""
    objectives, constraints = JUDGE.evaluate(decisions)
    feasible: Floats = (objectives * signs(JUDGE.objectives))[constraints[:, 0] <= 0]
    return feasible


def published_run(path: Path) -> list[Floats]:
    """The policies at each budget. Borg's snapshots come a few evaluations late."""
    snapshots: dict[int, list[list[str]]] = defaultdict(list)
    budget = 0
    for line in path.read_text().splitlines():
        if line.startswith("//NFE="):
            budget = int(line.partition("=")[2]) // 1000 * 1000
        elif line.strip() and not line.startswith(("#", "//")):
            snapshots[budget].append(line.split()[:VARIABLES])
    return [np.array(snapshots[budget], dtype=float).reshape(-1, VARIABLES) for budget in BUDGETS]


def our_run(algorithm: str, seed: int) -> list[Floats]:
    """On a new sample of 100 traces for each evaluation, as Borg had for each second."""
    lake = moeadiag.get_problem("lake", resample=True)
    fronts = (moeadiag.solve(lake, algorithm, budget, seed=seed, quiet=True) for budget in BUDGETS)
    return [front.decisions for front in fronts]


def ratios(runs: dict[str, list[list[Floats]]]) -> dict[str, Floats]:
    """Hypervolume, by run and budget, as a share of that of all runs merged."""
    fronts = {name: [[rescored(x) for x in run] for run in each] for name, each in runs.items()}
    merged = np.vstack([front for each in fronts.values() for run in each for front in run])
    best = moocore.filter_dominated(merged)
    ideal, extent = best.min(axis=0), np.ptp(best, axis=0)

    def volume(front: Floats) -> float:
        return float(moocore.hypervolume((front - ideal) / extent, ref=1.1)) if len(front) else 0

    return {
        name: np.array([[volume(front) for front in run] for run in each]) / volume(best)
        for name, each in fronts.items()
    }


def draw(scores: dict[str, Floats]) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    for (name, each), colour in zip(scores.items(), ("#D55E00", "#0072B2", "#777777"), strict=True):
        low, median, high = np.percentile(each, [25, 50, 75], axis=0)
        axes.plot(BUDGETS, median, "o-", color=colour, ms=3, label=f"{name}, {len(each)} runs")
        axes.fill_between(BUDGETS, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.set(xlabel="evaluations", ylabel="hypervolume ratio, re-scored")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, title="median and quartiles", loc="upper left")
    figure.savefig(FIGURE, dpi=110)


def main(folder: Path) -> None:
    files = sorted(folder.glob("Borg_lake_S*_P*.data"))
    if not files:
        sys.exit(f"{folder} has no files named Borg_lake_S*_P*.data.")
    runs = {"Borg": [published_run(path) for path in files]}
    runs |= {name: [our_run(name, seed) for seed in SEEDS] for name in ("adaptive", "random")}
    scores = ratios(runs)
    for column, budget in enumerate(BUDGETS):
        at = {name: each[:, column] for name, each in scores.items()}
        medians = ", ".join(f"{name} {np.median(each):.3f}" for name, each in at.items())
        p = mannwhitneyu(at["Borg"], at["adaptive"]).pvalue
        print(f"{budget:,}: {medians}; Borg against adaptive, rank-sum p = {p:.2g}")
    samples = np.array([path.stem.rpartition("_")[2] for path in files])
    for sample in np.unique(samples):
        print(f"Borg's {sample} at the end: {np.median(scores['Borg'][samples == sample, -1]):.3f}")
    draw(scores)


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
