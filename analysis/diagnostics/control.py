"""How scores depend on parameters: control maps and sensitivity indices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.curves import run_curves, seed_means
from moeadiag.analysis.diagnostics.outcomes import (
    SCORE,
    Outcomes,
    UnavailableError,
    remembered,
    stacked,
)
from moeadiag.analysis.diagnostics.standing import STANDING
from moeadiag.analysis.evidence import AlgorithmDesign
from moeadiag.core.arrays import Floats

FEWEST_SAMPLES = 16
FEWEST_SOBOL_BLOCKS = 8
DUMMY = "(dummy)"
_DUMMIES = 200
_SIZE_PARAMETERS = ("population_size", "initial_population_size", "divisions")
_NO_SAMPLES = "No algorithm has finished runs at sampled parameter values."


def swept_names(design: AlgorithmDesign) -> list[str]:
    return [parameter.name for parameter in design.swept if parameter.name in design.samples]


def control_map(outcomes: Outcomes, parameters: Sequence[str] = ()) -> pd.DataFrame:
    """Seed-mean scores over a parameter and the evaluations, or at the end over two parameters.

    With none named, each algorithm's population size, or what stands for it, is taken.
    """
    outcomes.require_fair_samples()
    outcomes.require_scores()
    metrics = outcomes.problem.metrics
    tables = []
    for label, runs in outcomes.each(metrics[metrics["sample"] > 0]):
        design = outcomes.problem.algorithms[label]
        swept = swept_names(design)
        names = list(parameters) or [*(n for n in _SIZE_PARAMETERS if n in swept), *swept][:1]
        if not names or not set(names) <= set(swept):
            continue
        values = design.samples.set_index("sample")
        means = seed_means(run_curves(runs))
        if len(names) == 1:
            table = means.rename_axis(columns="y").stack().reset_index(name=SCORE)
        else:
            table = means.iloc[:, -1].reset_index(name=SCORE)
            table["y"] = table["sample"].map(values[names[1]])
        table["x"] = table["sample"].map(values[names[0]])
        table = table.assign(algorithm=label, x_name=names[0], y_name=[*names, "evaluations"][1])
        table = table[["algorithm", "sample", "x_name", "x", "y_name", "y", SCORE]].dropna()
        # One column holds every algorithm's values, and true must not turn into 1.0 there.
        tables.append(table.astype({c: str for c in "xy" if table[c].dtype == bool}))
    named = f"No algorithm has runs that vary {' and '.join(parameters)}."
    return stacked(tables, named if parameters else _NO_SAMPLES)


def sensitivity(outcomes: Outcomes, only: str | None = None) -> pd.DataFrame:
    """Each parameter's share of the variance of the seed-mean final standing.

    Columns: algorithm, method, parameter, first_order, margin, total_order, total_margin,
    noise_floor, matters. The margins and total order exist only for a Sobol' design, and the
    noise floor only for a Latin hypercube. `only` names one algorithm.
    """
    outcomes.require_fair_samples()
    outcomes.require_order()
    tables = []
    gaps = sensitivity_gaps(outcomes)
    for label in outcomes.ranking:
        if label not in gaps and only in (None, label):
            tables.append(_indices_of(outcomes, label))
    return stacked(tables, describe_gaps(gaps))


@remembered
def _indices_of(outcomes: Outcomes, label: str) -> pd.DataFrame:
    method = _sobol if outcomes.design == "sobol" else _given_data
    table = method(*_sample_table(outcomes, label))
    table.insert(0, "algorithm", label)
    return table


@remembered
def sensitivity_gaps(outcomes: Outcomes) -> dict[str, str]:
    """For each algorithm that gets no indices, the reason."""
    gaps = {}
    for label in outcomes.algorithms:
        try:
            _sample_table(outcomes, label)
        except UnavailableError as reason:
            gaps[label] = str(reason)
    return gaps


def describe_gaps(gaps: dict[str, str]) -> str:
    return " ".join(
        f"No index for {', '.join(label for label in gaps if gaps[label] == reason)}: {reason}."
        for reason in dict.fromkeys(gaps.values())
    )


def _sample_table(outcomes: Outcomes, label: str) -> tuple[list[str], Floats, Floats]:
    design = outcomes.problem.algorithms[label]
    names = swept_names(design)
    finals = outcomes.finals
    runs = finals[(finals["algorithm"] == label) & (finals["sample"] > 0)]
    if not names or runs.empty:
        raise UnavailableError("no run has sampled parameter values")
    inputs = design.samples.set_index("sample")[names].dropna()
    means = runs.groupby("sample")[STANDING].mean()
    means = means[means.index.isin(inputs.index)]
    if outcomes.design == "sobol":
        blocks = (means.index - 1) // (len(names) + 2)
        means = means[means.groupby(blocks).transform("size") == len(names) + 2]
        if len(means) < FEWEST_SOBOL_BLOCKS * (len(names) + 2):
            raise UnavailableError(f"fewer than {FEWEST_SOBOL_BLOCKS} Sobol' blocks are complete")
    elif len(means) < FEWEST_SAMPLES:
        raise UnavailableError(f"indices from fewer than {FEWEST_SAMPLES} samples would be noise")
    if np.ptp(means.to_numpy()) < 1e-12:
        raise UnavailableError("every sample has the same score")
    codes = [pd.factorize(inputs.loc[means.index, name], sort=True)[0] for name in names]
    return names, np.column_stack(codes).astype(float), means.to_numpy()


def _given_data(names: list[str], inputs: Floats, output: Floats) -> pd.DataFrame:
    from SALib.analyze import rbd_fast  # slow to load, and small studies have no indices

    harmonics = 2 if len(output) < 50 else 4
    rng = np.random.default_rng(0)
    # Equal values would be taken in order of sample number, which must not pass for an effect.
    shuffled = rng.permutation(len(output))
    inputs, output = inputs[shuffled], output[shuffled]

    def index(column: Floats) -> float:
        # The steps of `rbd_fast.analyze`, without a bootstrap that the dummies make needless.
        share = rbd_fast.compute_first_order(rbd_fast.permute_outputs(column, output), harmonics)
        return float(rbd_fast.unskew_S1(share, harmonics, len(output)))

    dummies = [index(column) for column in rng.random((_DUMMIES, len(output)))]
    floor = float(np.quantile(dummies, 1 - 0.05 / len(names), method="higher"))
    first_order = np.array([*map(index, inputs.T), dummies[0]])
    return _indices("RBD-FAST", [*names, DUMMY], first_order).assign(
        noise_floor=floor, matters=np.append(first_order[:-1] > floor, False)
    )


def _sobol(names: list[str], _: Floats, output: Floats) -> pd.DataFrame:
    from SALib.analyze import sobol

    problem = {"num_vars": len(names), "names": names}
    found = sobol.analyze(problem, output, calc_second_order=False, seed=1)
    return _indices("Sobol'", names, found["S1"]).assign(
        margin=found["S1_conf"],
        total_order=found["ST"],
        total_margin=found["ST_conf"],
        matters=found["S1"] > found["S1_conf"],
    )


def _indices(method: str, names: list[str], first_order: Floats) -> pd.DataFrame:
    blank = dict.fromkeys(["margin", "total_order", "total_margin", "noise_floor"], np.nan)
    return pd.DataFrame({"method": method, "parameter": names, "first_order": first_order, **blank})
