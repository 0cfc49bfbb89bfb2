"""Builds study evidence with known structure, without running an algorithm."""

from dataclasses import replace

import numpy as np
import pandas as pd

from moeadiag.algorithms.parameters import Parameter
from moeadiag.analysis.evidence import (
    RUN_KEY,
    AlgorithmDesign,
    Confirmation,
    Normalisation,
    ProblemEvidence,
    Reevaluation,
    Solutions,
    StudyEvidence,
    Target,
)
from moeadiag.problems.interface.records import Objective, Variable, signs

BUDGET = 10_000
PARAMETERS = (
    Parameter("population_size", 100, range=(10, 250), integer=True),
    Parameter("sbx_rate", 1.0, range=(0, 1)),
    Parameter("sbx_swap", True, choices=(True, False)),
)
FIVE = {"nsga2": 0.88, "nsga3": 0.78, "moead": 0.8, "rvea": 0.7, "adaptive": 0.97}
DISTANCES = ["epsilon", "gd", "gd_rss", "igd", "igd_plus", "max_front_error"]


def study(*problems, design="latin", notes=()):
    return StudyEvidence(
        name="synthetic",
        study_text=f"evaluations = {BUDGET}\n",
        evaluations=BUDGET,
        design=design,
        versions={"numpy": np.__version__},
        problems={problem.label: problem for problem in problems},
        notes=notes,
    )


def problem(
    quality=None,
    *,
    label="basin",
    samples=20,
    seeds=3,
    default_seeds=6,
    snapshots=8,
    objectives=2,
    variables=3,
    points=40,
    effect=0.15,
    noise=0.01,
    seed=0,
):
    """Runs that end at their algorithm's `quality`, less `effect` at the smallest population.

    `objectives` is a count or a list of names. Every other one is maximised.
    """
    quality = quality or {"good": 0.95, "poor": 0.7}
    rng = np.random.default_rng(seed)
    names = [f"f{i + 1}" for i in range(objectives)] if isinstance(objectives, int) else objectives
    goals = tuple(
        Objective(name, "min" if i % 2 else "max", "$M/year", 0.05) for i, name in enumerate(names)
    )
    designs = {name: _design(name, samples, rng) for name in quality}
    keys = [(0, s + 1) for s in range(default_seeds)]
    keys += [(i + 1, s + 1) for i in range(samples) for s in range(seeds)]
    keys = np.array(keys, dtype=int).reshape(-1, 2)
    steps = np.arange(1, snapshots + 1) / snapshots
    tables = []
    for name, level in quality.items():
        size = designs[name].samples["population_size"].to_numpy()[keys[:, 0]]
        final = level - effect * ((250 - size) / 240) ** 2 + rng.normal(0, noise, len(keys))
        curves = np.outer(final, (1 - np.exp(-7 * steps)) / (1 - np.exp(-7)))
        curves[:, :-1] += rng.normal(0, noise, (len(keys), snapshots - 1))
        tables.append(metrics_table(name, keys, (steps * BUDGET).astype(int), curves.clip(0)))
    metrics = pd.concat(tables, ignore_index=True)
    sets = {name: _solutions(name, q, goals, variables, points, rng) for name, q in quality.items()}
    boxes = np.array([max(1, round(points * level**8 / 2)) for level in quality.values()])
    reference = _joined([_first(found, n) for found, n in zip(sets.values(), boxes, strict=True)])
    costs = reference.objectives * signs(goals)
    return ProblemEvidence(
        label=label,
        variables=tuple(Variable(f"x{i + 1}", 0, 1) for i in range(variables)),
        objectives=goals,
        constraints=(),
        epsilons_derived=False,
        stochastic=False,
        requirement=None,
        algorithms=designs,
        runs=_runs(metrics),
        metrics=metrics,
        timings=metrics[[*RUN_KEY, "evaluations"]].assign(seconds=metrics["evaluations"] / 1000),
        search=_search(metrics),
        reference=reference,
        algorithm_sets=sets,
        default_sets={name: _first(found, (points + 1) // 2) for name, found in sets.items()},
        contributions=pd.DataFrame(
            {"algorithm": list(sets), "points": points, "boxes": boxes, "share": boxes / sum(boxes)}
        ),
        normalisation=Normalisation(
            costs.min(axis=0) * signs(goals),
            costs.max(axis=0) * signs(goals),
            (),
            1.1,
            False,
            False,
            0.6,
        ),
        final_fronts=_final_fronts(sets, default_seeds) if len(goals) == 2 else None,
    )


def metrics_table(algorithm, keys, evaluations, curves):
    """Rows for runs named by (sample, seed) `keys`, with a hypervolume ratio curve each."""
    keys, ratio = np.asarray(keys), np.asarray(curves, dtype=float).ravel()
    distance = np.where(ratio > 0, np.abs(1 - ratio), np.inf)
    return pd.DataFrame(
        {
            "algorithm": algorithm,
            "sample": np.repeat(keys[:, 0], len(evaluations)),
            "seed": np.repeat(keys[:, 1], len(evaluations)),
            "evaluations": np.tile(evaluations, len(keys)),
            "points": np.where(ratio > 0, 20, 0),
            "hypervolume": 0.6 * ratio,
            "hypervolume_ratio": ratio,
            **{name: distance / (i + 1) for i, name in enumerate(DISTANCES)},
            "spacing": np.where(ratio > 0, distance, 0),
        }
    )


def with_metrics(base, *tables):
    """`base` with exactly these runs."""
    metrics = pd.concat(tables, ignore_index=True)
    timings = metrics[[*RUN_KEY, "evaluations"]].assign(seconds=metrics["evaluations"] / 1000)
    return replace(base, metrics=metrics, runs=_runs(metrics), timings=timings)


def nothing_feasible(base):
    empty = _first(base.reference, 0)
    zeros = {"points": 0, "hypervolume": 0.0, "hypervolume_ratio": 0.0, "spacing": 0.0}
    return replace(
        base,
        metrics=base.metrics.assign(**zeros, **dict.fromkeys(DISTANCES, np.inf)),
        reference=empty,
        algorithm_sets=dict.fromkeys(base.algorithms, empty),
        default_sets=dict.fromkeys(base.algorithms, empty),
        contributions=base.contributions.assign(points=0, boxes=0, share=0.0),
        normalisation=None,
        final_fronts=None if base.final_fronts is None else base.final_fronts.iloc[:0],
    )


def confirmed(base, arms):
    """`base` with fresh runs: `arms` maps an algorithm to its picked and its default scores."""
    rows = [
        (name, arm, seed, score)
        for name, both in arms.items()
        for arm, scores in zip(("picked", "default"), both, strict=True)
        for seed, score in enumerate(scores, 1)
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "arm", "seed", "hypervolume_ratio"])
    settings = {name: {"population_size": 222, "sbx_rate": 0.5, "sbx_swap": True} for name in arms}
    return replace(base, confirmation=Confirmation(settings, "recommended.toml", runs))


def with_every_check(base):
    """`base` with an archive, a known front, a confirmation and a re-evaluation 0.1 worse."""
    rng = np.random.default_rng(1)
    finals = base.metrics[base.metrics["evaluations"] == BUDGET]
    level = finals.groupby("algorithm", sort=False)["hypervolume_ratio"].mean()
    original = _joined(list(base.algorithm_sets.values()))
    summary = base.contributions[["algorithm", "points"]].assign(
        contribution_before=base.contributions["share"],
        contribution_after=base.contributions["share"],
        hypervolume_ratio_before=level.to_numpy(),
        hypervolume_ratio_after=level.to_numpy() - 0.01,
    )
    worse = original.objectives + 0.1 * signs(base.objectives)
    arms = {name: rng.normal([[mean + 0.02], [mean]], 0.01, (2, 8)) for name, mean in level.items()}
    remembered = 0.5 + base.metrics["hypervolume_ratio"] / 2
    return replace(
        confirmed(base, arms),
        stochastic=True,
        archive_metrics=base.metrics.assign(hypervolume_ratio=remembered),
        targets=(
            Target("known front", base.reference.objectives, finals.drop(columns="evaluations")),
        ),
        reevaluation=Reevaluation(
            "100,000 new traces", original, worse, np.ones(len(worse)), summary
        ),
    )


def _design(name, samples, rng):
    columns = {
        p.name: [p.default, *(p.at(f) for f in (rng.permutation(samples) + 0.5) / max(samples, 1))]
        for p in PARAMETERS
    }
    table = pd.DataFrame({"sample": range(samples + 1), **columns, "pm_index": 20.0})
    return AlgorithmDesign(name, PARAMETERS, table, budget_dependent=name == "rvea")


def _runs(metrics):
    runs = metrics[RUN_KEY].drop_duplicates().reset_index(drop=True)
    return runs.assign(
        status="done", reason="", failed_evaluations=0, first_failure="", first_failed_decisions=""
    )


def _search(metrics):
    rows = metrics.loc[(metrics["algorithm"] == "adaptive") & (metrics["sample"] == 0)]
    spent = rows["evaluations"] / BUDGET
    values = {
        "share_sbx": 1 - spent / 2,
        "share_de": spent / 2,
        "restarts": rows["seed"] * spent // 1,
    }
    keys = rows[[*RUN_KEY, "evaluations"]]
    return pd.concat([keys.assign(quantity=name, value=value) for name, value in values.items()])


def _solutions(name, level, goals, variables, points, rng):
    directions = np.abs(rng.normal(size=(points, len(goals))))
    costs = directions / np.linalg.norm(directions, axis=1, keepdims=True) * (1.5 - level / 2)
    origin = pd.DataFrame({"algorithm": [name] * points, "sample": 0, "seed": 1})
    decisions = rng.random((points, variables))
    return Solutions(10 + 5 * costs * signs(goals), decisions, np.empty((points, 0)), origin)


def _first(found, n):
    return Solutions(
        found.objectives[:n], found.decisions[:n], found.constraints[:n], found.origin[:n]
    )


def _joined(sets):
    arrays = ("objectives", "decisions", "constraints")
    origin = pd.concat([found.origin for found in sets], ignore_index=True)
    return Solutions(*(np.vstack([getattr(found, a) for found in sets]) for a in arrays), origin)


def _final_fronts(sets, seeds):
    return pd.concat(
        found.origin.assign(
            seed=np.arange(len(found.origin)) % max(seeds, 1) + 1,
            first=found.objectives[:, 0],
            second=found.objectives[:, 1],
        )
        for found in sets.values()
    )
