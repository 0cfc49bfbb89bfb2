import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moeadiag.analysis.requirement import parse_requirement
from moeadiag.core.errors import InputError

NAMES = ["revenue", "min_revenue", "reserve"]
POINTS = np.array([[10.0, 9.0, 20.0], [10.0, 8.0, 5.0], [12.0, 11.5, 30.0]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("min_revenue >= 0.9 * revenue", [True, False, True]),
        ("min_revenue>0.9*revenue", [False, False, True]),
        ("reserve <= 20", [True, True, False]),
        ("min_revenue ≥ revenue * .9 AND reserve ≤ 2e1", [True, False, False]),
        ("5 < reserve < 30", [True, False, False]),
        ("revenue - min_revenue <= reserve / 20 + -0.1", [False, False, True]),
        ("-reserve >= 2 * -5", [False, True, False]),
        ("'reserve' < 6", [False, True, False]),
    ],
)
def test_hand_worked_requirements(text, expected):
    assert parse_requirement(text, NAMES).holds(POINTS).tolist() == expected


@pytest.mark.parametrize(
    "name", ["<script>", "=1+1", "$x_", "../a", "cost and risk", "a >= b", "and", "2", "débit"]
)
def test_an_odd_name_is_one_objective(name):
    requirement = parse_requirement(f"{name} <= 3 * cost", ["cost", name])
    assert requirement.holds(np.array([[1.0, 3.0], [1.0, 3.5]])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reserv <= 20", "Did you mean 'reserve'"),
        ("reserves <= 20", "Did you mean 'reserve'"),
        ("", "comparison is missing"),
        ("reserve <= 20 and", "comparison is missing"),
        ("reserve <=", "is missing"),
        ("reserve == 20", "cannot read '='"),
        ("reserve < 1 or revenue > 2", "cannot read 'or'"),
        ("reserve * revenue < 2", "by numbers only"),
        ("1 / reserve < 2", "by numbers only"),
        ("reserve / 0 < 2", "divides by zero"),
        ("reserve < 1e999", "too large"),
        ("reserve < 2 3", "out of place"),
        ("1 < 2", "must name an objective"),
        ("print(1) < 2", "unknown objective 'print'"),
    ],
)
def test_a_bad_requirement_says_what_is_wrong(text, message):
    with pytest.raises(InputError, match=message):
        parse_requirement(text, NAMES)


@given(st.lists(st.sampled_from([*NAMES, "<", ">=", "and", "*", "/", "-", "+", "2", "0", "("])))
def test_any_text_is_read_or_refused(words):
    try:
        requirement = parse_requirement(" ".join(words), NAMES)
    except InputError:
        return
    assert requirement.holds(POINTS).shape == (3,)
