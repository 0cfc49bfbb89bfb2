"""A study's names and senses for a problem's objectives."""

import numpy as np
import pytest
from studies import sweep, write_study

import moeadiag
from moeadiag import InputError
from moeadiag.problems.own.libraries.naming import with_objectives

BNH, AT = moeadiag.get_problem("pymoo:bnh"), [1, 2]  # there f1 is 20 and f2 is 25


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        (["cost", "risk"], [("cost", "min", 20), ("risk", "min", 25)]),
        (["f2", "cost"], [("f2", "min", 25), ("cost", "min", 20)]),
        ({"a": {"from": "f2"}, "b": "min"}, [("a", "min", 25), ("b", "min", 20)]),
        ({"a": "min", "b": {"negated": True}}, [("a", "min", 20), ("b", "max", -25)]),
        ({"a": {}, "b": {"sense": "max", "negated": True}}, [("a", "min", 20), ("b", "max", -25)]),
        ({"a": {}, "b": {"sense": "max", "negated": False}}, [("a", "min", 20), ("b", "max", 25)]),
    ],
)
def test_names_order_and_signs(wanted, expected):
    named = with_objectives(BNH, wanted)
    pairs = zip(named.objectives, named.evaluate(AT).objectives[0], strict=True)
    assert [(o.name, o.sense, value) for o, value in pairs] == expected


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"a": "min", "b": "max"}, "negated = true.*negated = false"),
        (["a"], "Name each once"),
        (["a", "a"], "twice"),
        (["a", "x0"], "twice"),
        ({"a": {"from": "f2"}, "f2": {}}, "takes 'f2' twice"),
        ({"a": {"from": "f3"}, "b": {}}, "unknown objective 'f3'"),
        ({"a": {"negate": True}, "b": {}}, "Did you mean 'negated'"),
        ({"a": {"negated": "no"}, "b": {}}, "true or false"),
        ({"a": "maximise", "b": {}}, "'min' or 'max'"),
        ("cost", "a list of names"),
    ],
)
def test_nothing_is_guessed(wanted, message):
    with pytest.raises(InputError, match=message):
        with_objectives(BNH, wanted)


def test_a_known_front_survives_negation_but_not_a_reversed_search():
    zdt1 = moeadiag.get_problem("zdt1")
    negated = with_objectives(zdt1, {"a": {}, "b": {"negated": True}})
    np.testing.assert_array_equal(negated.known_front(), zdt1.known_front() * [1, -1])
    turned = with_objectives(zdt1, {"a": {}, "b": {"sense": "max", "negated": False}})
    assert turned.known_front() is None


@pytest.mark.extended
def test_a_study_searches_as_before_and_refuses_to_resume_with_other_senses(tmp_path):
    def study(**more):
        entry = {"use": "pymoo:bnh", "epsilons": [1, 1], **more}
        return write_study(tmp_path, problems={"beam": entry}, samples=0)

    plain = sweep(study(), tmp_path / "plain").front("beam", "nsga2")
    gain = {"sense": "max", "negated": True}
    named = sweep(study(objectives={"cost": "min", "gain": gain}), tmp_path / "named")
    front = named.front("beam", "nsga2")
    assert sorted(zip(front.cost, -front.gain, strict=True)) == sorted(
        zip(plain.f1, plain.f2, strict=True)
    )
    with pytest.raises(InputError, match="objectives"):
        sweep(
            study(objectives={"cost": "min", "gain": gain | {"negated": False}}), tmp_path / "named"
        )
