"""pymoo's and pygmo's problems, by name and as objects."""

import inspect
import pickle
import socket
import sys

import cloudpickle
import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.zero_to_one import ZeroToOne

import moeadiag
from moeadiag import InputError
from moeadiag.problems.own.libraries import adapt
from moeadiag.workers.objects import fingerprint, pickled


def inside(problem, rows=25):
    return np.random.default_rng(0).uniform(*problem.bounds.T, (rows, len(problem.bounds)))


class Batch(PymooProblem):
    def __init__(self, layout=np.column_stack, **more):
        super().__init__(**{"n_var": 2, "n_obj": 2, "xl": 0, "xu": 4} | more)
        self.layout = layout

    def _evaluate(self, x, out):
        self.seen = x
        out["F"] = self.layout([x[:, 0], x[:, 1] ** 2])


class OneByOne(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=4)

    def _evaluate(self, x, out):
        out["F"], out["G"], out["H"] = [x[0], x[1] ** 2], x[0] - 3, x[0] - x[1]


class Mixed(ElementwiseProblem):
    def __init__(self, last):
        super().__init__(vars={"a": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 2)), "b": last})
        self.n_obj = 2

    def _evaluate(self, x, out):
        out["F"] = [x["a"] + [10, 20, 30][x["n"]], x["b"] is True]


class InPygmoForm:
    def fitness(self, x):
        return [x[0], x[1] ** 2, x[0] - x[1], x[0] - 3]

    def get_bounds(self):
        return [0, 0], [4, 4]

    def get_nobj(self):
        return 2

    def get_nec(self):
        return 1

    def get_nic(self):
        return 1

    def get_nix(self):
        return 1


@pytest.mark.parametrize(
    ("name", "options"),
    [(f"zdt{k}", {"n_var": n}) for k in (1, 2, 3, 4, 6) for n in (2, 11)]
    + [(f"dtlz{k}", {"n_var": 9, "n_obj": m}) for k in range(1, 8) for m in (2, 3, 5)],
)
def test_our_compiled_test_functions_equal_pymoos(name, options):
    ours, theirs = (moeadiag.get_problem(each, **options) for each in (name, f"pymoo:{name}"))
    np.testing.assert_array_equal(ours.bounds, theirs.bounds)
    x = np.vstack([inside(ours), ours.bounds.T])
    np.testing.assert_allclose(
        ours.evaluate(x).objectives, theirs.evaluate(x).objectives, rtol=1e-11, atol=1e-12
    )


def test_a_named_problem_has_its_published_values():
    problem = moeadiag.get_problem("pymoo:bnh")
    objectives, constraints = problem.evaluate([[1, 2], [0, 3]])
    assert problem.name == "pymoo:bnh"
    assert objectives.tolist() == [[20, 25], [36, 29]]
    assert (constraints <= 0).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize("name", ["dtlz5", "dtlz7", "tnk", "osy", "kursawe"])
def test_nothing_is_downloaded(name, monkeypatch):
    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *target: attempts.append(target) or [])
    problem = moeadiag.get_problem(f"pymoo:{name}")
    assert np.isfinite(problem.evaluate(inside(problem)).objectives).all()
    assert problem.known_front() is None
    assert not attempts


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pymoo:zdtt1", {}, "Did you mean 'zdt1'"),
        ("pymoo:qqqq", {}, "Try zdt1"),
        ("pymoo:dtlz2", {"nvar": 5}, "Did you mean 'n_var'"),
        ("pymoo:zdt1", {"n_obj": 3}, "unknown option 'n_obj'"),
        ("pymoo:dtlz2", {"n_obj": 12}, "Give n_var too"),
        ("pymoo:wfg1", {}, "n_var"),
        ("pygmo:zdtt", {}, "Did you mean 'zdt'"),
        ("pygmo:zdt3", {"prob_id": 2}, "Leave out prob_id"),
    ],
)
def test_mistakes_get_one_line(name, options, message):
    with pytest.raises(InputError, match=message) as caught:
        moeadiag.get_problem(name, **options)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("layout", [np.column_stack, list])
def test_a_vectorised_pymoo_object(layout):
    problem = adapt(Batch(layout))
    assert (problem.name, problem.vectorized) == ("Batch", True)
    assert problem.evaluate([[1, 2], [3, 4], [0, 1]]).objectives.tolist() == [
        [1, 4],
        [3, 16],
        [0, 1],
    ]


def test_transposed_or_missing_answers_are_refused_not_reshaped():
    with pytest.raises(InputError, match=r"\(2, 3\) where \(3, 2\)"):
        adapt(Batch(np.array)).evaluate(np.ones((3, 2)))
    with pytest.raises(InputError, match=r"did not set out\['G'\]"):
        adapt(Batch(n_ieq_constr=1)).evaluate(np.ones((3, 2)))
    with pytest.raises(InputError, match="a lower and an upper bound"):
        adapt(Batch(xu=None))


def test_an_elementwise_object_and_the_equality_rule():
    problem = pickle.loads(cloudpickle.dumps(adapt(OneByOne())))
    assert (problem.vectorized, problem.constraints) == (False, ("g1", "h1"))
    objectives, constraints = problem.evaluate([[1, 2], [4, 4]])
    assert objectives.tolist() == [[1, 4], [4, 16]]
    np.testing.assert_allclose(constraints, [[-2, 0.9999], [1, -0.0001]])


def test_pymoo_integers_arrive_as_integers():
    original = Batch(vtype=int)
    adapt(original).evaluate([1.4, 2.6])
    assert (original.seen.dtype.kind, original.seen.tolist()) == ("i", [[1, 3]])
    assert all(variable.integer for variable in moeadiag.get_problem("pymoo:zdt5").variables)


def test_mixed_variables():
    problem = adapt(Mixed(Binary()))
    assert [(v.name, v.integer) for v in problem.variables] == [("a", 0), ("n", 1), ("b", 1)]
    assert problem.evaluate([0.5, 1.8, 0.7]).objectives.tolist() == [[30.5, 1]]
    with pytest.raises(InputError, match="'b' is a Choice"):
        adapt(Mixed(Choice()))


class MixedInBatches(PymooProblem):
    def __init__(self):
        kinds = {
            "a": Real(bounds=(0, 1)),
            "n": Integer(bounds=(0, 2)),
            "on": Binary(),
            "wood": Choice(options=["oak", "ash"]),
            "bore": Choice(options=[400, 100, 150]),
        }
        super().__init__(vars=kinds, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out):
        out["F"], out["G"] = np.empty((x.shape[0], 2)), np.array([d["a"] - 0.5 for d in x])
        out["F"][:, 0] = [d["a"] + d["n"] * d["on"] for d in x]
        out["F"][:, 1] = [d["bore"] * {"oak": 2, "ash": 3}[d["wood"]] for d in x]


def as_pymoo_evaluates(original, designs):
    population = Evaluator().eval(original, Population.new(X=designs))
    return population.get("F"), population.get("G")


@pytest.mark.parametrize("wrap", [lambda problem: problem, ConstraintsAsObjective])
def test_vectorised_mixed_variables_with_choices(wrap):
    original = wrap(MixedInBatches())
    designs = MixedVariableSampling().do(original, 12, seed=1).get("X")
    problem = adapt(original)
    assert [v.choices for v in problem.variables[3:]] == [("oak", "ash"), (100, 150, 400)]
    ours, theirs = problem.evaluate(list(designs)), as_pymoo_evaluates(original, designs)
    for found, expected in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(found, expected)


WRAPPED = {
    "as objective": lambda: ConstraintsAsObjective(pymoo_problem("bnh")),
    "elementwise, with an equality": lambda: ConstraintsAsObjective(OneByOne()),
    "unconstrained": lambda: ConstraintsAsObjective(pymoo_problem("zdt1")),
    "as penalty": lambda: ConstraintsAsPenalty(pymoo_problem("g1")),
    "from bounds": lambda: ConstraintsFromBounds(pymoo_problem("zdt1")),
    "twice": lambda: ConstraintsAsObjective(ConstraintsFromBounds(pymoo_problem("bnh"))),
    "zero to one": lambda: ZeroToOne(pymoo_problem("bnh")),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_pymoos_wrappers_give_what_they_give_in_pymoo(name):
    problem = pickle.loads(pickled(adapt(WRAPPED[name]())))
    x = inside(problem, 5)
    for found, expected in zip(
        problem.evaluate(x), as_pymoo_evaluates(WRAPPED[name](), x), strict=True
    ):
        np.testing.assert_array_equal(found, expected)


def test_a_wrapper_does_not_hide_a_transposed_answer():
    with pytest.raises(InputError, match=r"\(2, 3\) where \(3, 2\)"):
        adapt(ConstraintsAsObjective(Batch(np.array))).evaluate(np.ones((3, 2)))


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="bytecode differs between Pythons")
def test_mixed_and_pygmo_objects_keep_their_released_fingerprints():
    script = globals() | {"__name__": "__main__"}  # a class's module is part of its print
    exec(inspect.getsource(Mixed) + inspect.getsource(InPygmoForm), script)
    mixed = adapt(script["Mixed"](Binary()))
    mixed.evaluate([0.5, 1, 1])
    assert fingerprint(mixed).startswith("2334c665e73d2f76")
    assert fingerprint(adapt(script["InPygmoForm"]())).startswith("619502e6755fa75c")


@pytest.mark.parametrize("form", ["class", "object", "wrapped"])
def test_a_users_pygmo_problem(form):
    candidate = InPygmoForm if form == "class" else InPygmoForm()
    if form == "wrapped":
        candidate = pytest.importorskip("pygmo").problem(candidate)
    problem = adapt(candidate)
    assert (problem.name, problem.vectorized) == ("InPygmoForm", False)
    assert [variable.integer for variable in problem.variables] == [False, True]
    objectives, constraints = problem.evaluate([1, 2.2])
    assert objectives.tolist() == [[1, 4]]
    np.testing.assert_allclose(constraints, [[0.9999, -2]])


def test_pygmos_own_tolerances_and_batches_are_used():
    class InBatches(InPygmoForm):
        def batch_fitness(self, flat):
            return np.ravel([self.fitness(x) for x in flat.reshape(-1, 2)])

    wrapped = pytest.importorskip("pygmo").problem(InBatches())
    wrapped.c_tol = [0.5, 0.25]
    problem = pickle.loads(cloudpickle.dumps(adapt(wrapped)))
    assert problem.vectorized
    assert problem.evaluate([[1, 2], [4, 4]]).constraints.tolist() == [[0.5, -2.25], [-0.5, 0.75]]


def test_pygmos_suites():
    pygmo = pytest.importorskip("pygmo")
    ours = moeadiag.get_problem("zdt3", n_var=6)
    for problem in (moeadiag.get_problem("pygmo:zdt3", param=6), adapt(pygmo.zdt(3, 6))):
        copy, x = pickle.loads(cloudpickle.dumps(problem)), inside(ours)
        np.testing.assert_allclose(copy.evaluate(x).objectives, ours.evaluate(x).objectives)
    with pytest.raises(InputError, match="Did you mean 'prob_id'"):
        moeadiag.get_problem("pygmo:zdt", probid=1)
    with pytest.raises(InputError, match=r"prob_id=9 was detected$"):
        moeadiag.get_problem("pygmo:zdt", prob_id=9)
    assert adapt(pygmo.nsga2()) is None


def test_anything_else_is_not_a_problem():
    assert [adapt(each) for each in (3, "zdt1", len, object())] == [None] * 4
