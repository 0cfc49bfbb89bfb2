"""Makes the tables of docs/comparing/thesis.md from the three rerun stores."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import moeadiag
from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.analysis.diagnostics import checks, scores
from moeadiag.analysis.diagnostics.intervals import Estimate, bootstrap, difference
from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.evidence import RUN_KEY
from moeadiag.analysis.reference import contributions
from moeadiag.store.folder import Store
from moeadiag.store.manifest import RunId

OUT = Path("docs/comparing/thesis")
SIGNS, EPSILONS = np.array([-1, -1, 1, 1]), np.array([0.05, 0.1, 0.05, 0.1])
COMPLEXITY, BETWEEN_THE_LOBES = 2, (0.1, 0.9)
SMALL_POPULATION, LARGE_POPULATION = 50, 200

Finding = tuple[str, str, Estimate]


class Rerun:
    """The sweep's units are its samples. The other stores' are their seeds."""

    def __init__(self, name: str) -> None:
        self.results = moeadiag.load(f"results/rerun-{name}")
        self.evidence = self.results.evidence.problems["sfpuc"]
        self.outcomes = Outcomes(self.evidence)
        self.unit = "sample" if name == "sweep" else "seed"
        runs = self.evidence.runs
        if (runs["status"] != "done").any():
            raise SystemExit(f"results/rerun-{name} is not finished.")
        self.runs = runs.loc[(runs["sample"] > 0) == (name == "sweep"), RUN_KEY]
        self.store = Store(self.results.folder)

    def units(self, by_run: pd.Series) -> dict[str, pd.Series]:
        chosen = by_run.loc[pd.MultiIndex.from_frame(self.runs)]
        means = chosen.groupby(["algorithm", self.unit], sort=False).mean()
        return {name: means[name] for name in self.evidence.algorithms}

    def curves(self, archived: bool = False) -> "pd.api.typing.SeriesGroupBy":
        metrics = self.evidence.archive_metrics if archived else self.evidence.metrics
        return metrics.groupby(RUN_KEY)["hypervolume_ratio"]

    def fronts(self, part: str) -> pd.Series:
        """Each run's `final`, `best` or `archive` objectives."""
        keys = pd.MultiIndex.from_frame(self.runs)
        records = (self.store.read_run(RunId("sfpuc", *key)) for key in keys)
        return pd.Series([getattr(record, part).objectives for record in records], keys)


def means(measure: str, units: dict[str, pd.Series]) -> Iterator[Finding]:
    return ((measure, name, bootstrap(values.to_numpy())) for name, values in units.items())


def gaps(measure: str, units: dict[str, pd.Series], first: str) -> Iterator[Finding]:
    for name, values in units.items():
        if name != first:
            yield measure, name, difference(units[first].to_numpy(), values.to_numpy())


def shares(fronts: pd.Series) -> pd.Series:
    """Each algorithm's contribution to the merge of these fronts."""

    def merged(parts: list[np.ndarray]) -> np.ndarray:
        points = np.concatenate(parts)
        return points[epsilon_merge(points, EPSILONS)]

    groups = fronts.groupby("algorithm", sort=False)
    own = {name: merged([front * SIGNS for front in group]) for name, group in groups}
    return contributions(merged(list(own.values())), own, EPSILONS).set_index("algorithm")["share"]


def contribution_findings(rerun: Rerun) -> Iterator[Finding]:
    """Each seed is an independent repeat of the study, at a smaller size."""
    for part, kept in (("best", ""), ("archive", " with archives")):
        fronts = rerun.fronts(part)
        yield from ((f"contribution{kept}", n, Estimate(s)) for n, s in shares(fronts).items())
        repeats = pd.DataFrame([shares(group) for _, group in fronts.groupby("seed")])
        yield from means(f"contribution{kept}, seed by seed", dict(repeats.items()))


def search_findings(rerun: Rerun) -> Iterator[Finding]:
    for archived, kept in ((False, ""), (True, " with archives")):
        finals = rerun.units(rerun.curves(archived).last())
        yield from means(f"score{kept}", finals)
        yield from gaps(f"lead of adaptive{kept}", finals, "adaptive")
        for ours in ("nsga3", "rvea"):
            variants = {name: values for name, values in finals.items() if name.startswith(ours)}
            yield from gaps(f"lead of {ours}{kept}", variants, ours)
    yield from means("loss from peak", rerun.units(rerun.curves().max() - rerun.curves().last()))


def share_between_lobes(objectives: np.ndarray) -> float:
    low, high = BETWEEN_THE_LOBES
    return float(((low < objectives[:, COMPLEXITY]) & (objectives[:, COMPLEXITY] < high)).mean())


def lobe_findings(rerun: Rerun) -> Iterator[Finding]:
    by_run = rerun.fronts("final").map(share_between_lobes)
    yield from means("share of final front between the lobes", rerun.units(by_run))
    for name, own in rerun.evidence.algorithm_sets.items():
        share = share_between_lobes(own.objectives)
        yield "share of own reference set between the lobes", name, Estimate(share)


def reevaluation_findings(rerun: Rerun) -> Iterator[Finding]:
    found = rerun.evidence.reevaluation
    if found is None:
        return
    for row in found.summary.itertuples():
        yield "contribution, re-evaluated", row.algorithm, Estimate(row.contribution_after)
        yield "score of own reference set", row.algorithm, Estimate(row.hypervolume_ratio_before)
        after = Estimate(row.hypervolume_ratio_after)
        yield "score of own reference set, re-evaluated", row.algorithm, after
    for row in checks.optimism(rerun.outcomes).itertuples():
        yield f"optimism in {row.objective}", row.algorithm, Estimate(row.optimism)
    if found.runs is not None:
        by_run = found.runs.set_index(RUN_KEY)["hypervolume_ratio_after"]
        yield from means("score, re-evaluated", rerun.units(by_run))


def parameter_findings(sweep: Rerun) -> Iterator[Finding]:
    for row in scores.scores(sweep.outcomes).query("score == 'controllability'").itertuples():
        yield row.score, row.algorithm, Estimate(row.value, row.low, row.high)
    for row in checks.confirmed_gains(sweep.outcomes).itertuples():
        yield "confirmed gain", row.algorithm, Estimate(row.gain, row.low, row.high)
    finals = sweep.units(sweep.curves().last())
    for name in ("nsga2", "moead", "adaptive"):
        sizes = sweep.results.samples("sfpuc", name).set_index("sample")["population_size"]
        score, size = finals[name].to_numpy(), sizes.loc[finals[name].index].to_numpy()
        small, large = size <= SMALL_POPULATION, size > LARGE_POPULATION
        gain = difference(score[~small], score[small])
        yield f"gain from a population above {SMALL_POPULATION}", name, gain
        further = difference(score[large], score[~small & ~large])
        yield f"further gain above {LARGE_POPULATION}", name, further


def main() -> None:
    OUT.mkdir(exist_ok=True)
    for name in ("defaults", "sweep", "control"):
        rerun = Rerun(name)
        topics = [contribution_findings, search_findings, lobe_findings, reevaluation_findings]
        if name == "sweep":
            topics.append(parameter_findings)
        found = [finding for topic in topics for finding in topic(rerun)]
        rows = [(measure, algorithm, *estimate) for measure, algorithm, estimate in found]
        table = pd.DataFrame(rows, columns=["measure", "algorithm", *Estimate._fields])
        table.round(4).to_csv(OUT / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
