"""pygmo's own algorithms and hypervolume, and life without pygmo."""

import subprocess
import sys

import numpy as np
import pytest

import moeadiag
from moeadiag.algorithms.adapters import from_pygmo
from moeadiag.analysis.indicators import Yardstick


@pytest.fixture
def pygmo():
    return pytest.importorskip("pygmo")


@pytest.mark.parametrize(
    ("name", "ours", "theirs"),
    [
        (
            "nsga2",
            {"sbx_rate": 0.8, "sbx_index": 12, "pm_rate": 0.3, "pm_index": 7},
            {"cr": 0.8, "eta_c": 12, "m": 0.3, "eta_m": 7},
        ),
        (
            "moead",
            {"neighborhood_size": 0.25, "eta": 0.15, "de_crossover_rate": 0.7, "delta": 0.6},
            {"neighbours": 5, "limit": 3, "CR": 0.7, "realb": 0.6}
            | {"weight_generation": "low discrepancy"},
        ),
        (
            "nspso",
            {"own_pull": 1, "inertia": 0.3},
            {
                "c1": 1,
                "omega": 0.3,
                "c2": 2,
                "chi": 1,
                "leader_selection_range": 60,
                "memory": True,
            },
        ),
    ],
)
def test_a_run_is_the_one_that_pygmo_makes_itself(pygmo, name, ours, theirs, monkeypatch):
    monkeypatch.setattr(from_pygmo, "library_seed", lambda rng: 7)
    front = moeadiag.solve(pygmo.zdt(1, 6), f"pygmo:{name}", 200, population_size=20, **ours)
    population = pygmo.population(pygmo.zdt(1, 6), 20, seed=7)
    algorithm = pygmo.algorithm(getattr(pygmo, name)(gen=1, seed=7, **theirs))
    for _ in range(9):
        population = algorithm.evolve(population)
    objectives = population.get_f()
    best = objectives[pygmo.fast_non_dominated_sorting(objectives)[0][0]]
    np.testing.assert_array_equal(front.objectives, np.unique(best, axis=0))


@pytest.mark.usefixtures("pygmo")
@pytest.mark.parametrize(
    "parameters",
    [{"population_size": 4}, {"sbx_index": 0.5}, {"pm_index": 101}, {"sbx_swap": True}],
)
def test_what_pygmo_refuses_is_refused_before_the_run(parameters):
    with pytest.raises(moeadiag.InputError, match=next(iter(parameters))):
        moeadiag.solve("zdt1", "pygmo:nsga2", 200, **parameters)


@pytest.mark.parametrize("n_objectives", [2, 3, 4, 5])
def test_our_hypervolume_equals_pygmos(pygmo, n_objectives):
    rng = np.random.default_rng(n_objectives)
    on_sphere = np.abs(rng.normal(size=(120, n_objectives)))
    on_sphere /= np.linalg.norm(on_sphere, axis=1, keepdims=True)
    units = 10.0 ** np.arange(n_objectives)
    reference = on_sphere[:60] * units - 40
    points = on_sphere[60:] * rng.uniform(0.9, 1.6, (60, 1)) * units - 40
    # In the objectives' own units, so that our normalisation is checked too.
    spans = np.ptp(reference, axis=0)
    corner = reference.min(axis=0) + 1.1 * spans
    within = (points < corner).all(axis=1)  # pygmo raises on any other point
    assert 0 < within.sum() < len(points)
    expected = pygmo.hypervolume(points[within]).compute(corner) / spans.prod()
    yardstick = Yardstick(reference)
    assert yardstick.hypervolume(points) == pytest.approx(expected, rel=1e-11)
    assert yardstick.hypervolume(points[~within]) == yardstick.hypervolume(points[:0]) == 0


WITHOUT_PYGMO = """
import sys
sys.modules["pygmo"] = None  # importing it now fails
import moeadiag
from moeadiag.algorithms.adapters.from_pygmo import Nspso
from moeadiag.search.space import search_space

class InPygmoForm:
    def fitness(self, x): return [x[0], 1 - x[0]]
    def get_bounds(self): return [0], [1]
    def get_nobj(self): return 2

assert len(moeadiag.solve(InPygmoForm(), "deap:nsga2", 200).objectives)
assert "pymoo" not in sys.modules
assert len(moeadiag.solve("pymoo:zdt1", "pymoo:nsga2", 200).objectives)
assert Nspso.parameters(search_space(moeadiag.get_problem("zdt1"), 200))
for problem, algorithm in (("pygmo:zdt1", "nsga2"), ("zdt1", "pygmo:nsga2")):
    try:
        moeadiag.solve(problem, algorithm, 200)
    except moeadiag.InputError as error:
        print(error)

from moeadiag.cli import main
sys.argv[1:] = ["sweep", "study.toml", "--out", "out", "--jobs", "1"]
try:
    main()
except SystemExit as ending:
    assert not ending.code
sys.argv[1:] = ["status", "out"]
main()
"""


def test_everything_else_works_without_pygmo(tmp_path):
    (tmp_path / "study.toml").write_text(
        'problems = ["zdt1"]\nalgorithms = ["nsga2", "pygmo:nsga2"]\n'
        "evaluations = 200\nsamples = 0\ndefault_seeds = 1\n"
    )
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_PYGMO], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all("pygmo is not installed" in line for line in done.stdout.splitlines()[:2])
    assert "declined: pygmo is not" in done.stdout
    assert "1 of 1 runs done" in done.stdout
