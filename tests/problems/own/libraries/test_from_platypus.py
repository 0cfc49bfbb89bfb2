"""Platypus's problems, and Rhodium's and Pywr's, against those libraries' own evaluations."""

import random
import runpy

import numpy as np
import pytest
from shared_data import ROOT

import moeadiag
from moeadiag import InputError
from moeadiag.problems.own.libraries.naming import with_objectives

platypus = pytest.importorskip("platypus")
MODELS = ROOT / "tests" / "support" / "library_models"


def load(library):
    pytest.importorskip(library)
    return runpy.run_path(MODELS / f"in_{library}.py")["problem"]


def keys(chosen, elements):
    return [chosen.index(each) / 10 if each in chosen else 1 for each in elements]


def test_every_type_and_constraint_equals_platypus():
    original = load("platypus")
    problem = moeadiag.get_problem(original)
    assert [(o.name, o.sense) for o in problem.objectives] == [("f1", "min"), ("f2", "max")]
    assert [v.integer for v in problem.variables[:6]] == [False, True, True, True, True, False]
    random.seed(1)
    feasible = set()
    for _ in range(60):
        solution = platypus.RandomGenerator().generate(original)
        solution.evaluate()
        size, coded, valves, route, sites, material = solution.variables[:]
        crews = original.types[1].decode(coded)
        row = [
            size,
            crews,
            *valves,
            *keys(route, "abcd"),
            *keys(sites, range(10, 60, 10)),
            *material,
        ]
        objectives, constraints = problem.evaluate(row)
        assert objectives[0].tolist() == solution.objectives[:]
        assert constraints.clip(0).sum() == pytest.approx(solution.constraint_violation, abs=1e-12)
        assert (constraints <= 0).all() == solution.feasible
        assert constraints[0, 0] == size - 3.5
        assert list(problem.decode(row)[0].values()) == [
            size,
            crews,
            valves,
            route,
            sites,
            material,
        ]
        feasible.add(solution.feasible)
    assert feasible == {True, False}


def test_its_classes_work_by_name_and_as_objects():
    ours = moeadiag.get_problem("dtlz2", n_var=12, n_obj=3)
    x = np.random.default_rng(1).random((5, 12))
    named = moeadiag.get_problem("platypus:DTLZ2", nobjs=3)
    np.testing.assert_allclose(named.evaluate(x).objectives, ours.evaluate(x).objectives)
    assert moeadiag.get_problem(platypus.ZDT1).name == "ZDT1"


@pytest.mark.parametrize(
    ("function", "kind", "message"),
    [
        (None, platypus.Real(0, 1), "has no function"),
        (lambda x: [1, 2], None, "x0 has no type"),
        (lambda x: [1, 2, 3], platypus.Real(0, 1), "expected 2, received 3"),
        (lambda x: [1, None], platypus.Real(0, 1), "did not set every one"),
    ],
)
def test_mistakes_stop_at_once(function, kind, message):
    original = platypus.Problem(1, 2, 0, function)
    original.types[:] = kind
    with pytest.raises(InputError, match=message):
        moeadiag.solve(original, "nsga2", 200)


def test_a_constraint_of_nan_is_no_pass():
    original = platypus.Problem(1, 2, 1, lambda x: ([1, 2], [np.nan]))
    original.types[:], original.constraints[:] = platypus.Real(0, 1), "!=0"
    assert np.isnan(moeadiag.get_problem(original).evaluate([0.5]).constraints).all()


@pytest.mark.extended
def test_a_rhodium_model_equals_rhodium():
    model = load("rhodium")
    import rhodium

    problem = moeadiag.get_problem(model)
    assert [(o.name, o.sense) for o in problem.objectives] == [("cost", "min"), ("service", "max")]
    assert problem.constraints == ("staff <= 6",)
    for crews in (2, 8):
        design = {"sizes": [1.5, 3], "crews": crews, "material": "pvc"}
        theirs = rhodium.evaluate(model, design | {"route": list("cab"), "sites": [40, 20]})
        row = [1.5, 3, crews, "pvc", *keys("cab", "abc"), *keys([40, 20], [10, 20, 30, 40])]
        objectives, constraints = problem.evaluate(row)
        assert objectives.tolist() == [[theirs["cost"], theirs["service"]]]
        assert constraints[0, 0] == model.constraints[0].distance(theirs)


@pytest.mark.parametrize("form", ["problem", "wrapper"])
def test_pywr_keeps_its_recorders_names_and_signs(form):
    original = load("pywr")
    problem = moeadiag.get_problem(original if form == "problem" else original.wrapper)
    assert {o.name: o.sense for o in problem.objectives} == {"supplied": "max", "daily": "min"}
    assert [v.name for v in problem.variables] == ["release"]
    assert problem.constraints == ("lowest_lower", "lowest_upper")
    objectives, constraints = problem.evaluate([8])  # 8 a day, for ten days, from 100
    found = dict(zip([o.name for o in problem.objectives], objectives[0], strict=True))
    assert found == pytest.approx({"supplied": 80, "daily": 8})
    assert constraints[0] == pytest.approx([10, -75])


@pytest.mark.parametrize("form", ["platypus", "pygmo"])
@pytest.mark.parametrize("supplied", ["max", {"sense": "max", "negated": True}, {}])
def test_a_study_orders_pywrs_objectives_by_name_and_never_by_guess(form, supplied):
    original = load("pywr")
    if form == "pygmo":
        from pywr.optimisation.pygmo import PygmoWrapper

        original = PygmoWrapper(str(MODELS / "basin.json"))
    problem = moeadiag.get_problem(original)
    named = with_objectives(problem, {"supplied": supplied, "use": {"from": "daily"}})
    assert [o.sense for o in named.objectives] == ["max", "min"]
    assert named.evaluate([8]).objectives[0] == pytest.approx([80, 8])
    with pytest.raises(InputError, match="could be any of them"):
        with_objectives(problem, ["water", "use"])
