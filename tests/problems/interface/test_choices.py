import io
import pickle

import numpy as np
import pandas as pd
import pytest

from moeadiag import InputError, Objective, Problem, Variable
from moeadiag.problems.interface.decisions import read_decisions, shown_frame
from moeadiag.problems.interface.variables import as_variables
from moeadiag.store.manifest import ProblemRecord

VARIABLES = [
    Variable.choice("bore", [400, 100, 150]),
    Variable.choice("material", ["steel", "pvc"]),
    Variable("pumps", 1, 4, integer=True),
    Variable.choice("lined", [True, False]),
    Variable("depth", 0, 2),
]
ROW = [150.0, 1.0, 3.0, 1.0, 0.5]
SHOWN = {"bore": 150, "material": "pvc", "pumps": 3, "lined": True, "depth": 0.5}


def received(given, **options):
    calls = []

    def model(*vector, **named):
        calls.append(vector[0] if vector else named)
        return [1.0]

    Problem.from_function(model, VARIABLES, ["cost"], **options).evaluate(given)
    return calls[0]


@pytest.mark.parametrize(
    "given",
    [ROW, np.array([[160, 0.8, 3.2, 0.9, 0.5]]), [*SHOWN.values()], SHOWN, [SHOWN],
     pd.DataFrame([SHOWN]).iloc[:, ::-1]],
)  # fmt: skip
def test_a_named_model_gets_plain_values(given):
    named = received(given, named=True)
    assert named == SHOWN
    assert [type(value) for value in named.values()] == [int, str, int, bool, float]


def test_unnamed_and_vectorized_models_get_the_values_too():
    assert received(ROW).tolist() == [*SHOWN.values()]
    assert received(ROW, vectorized=True).tolist() == [[*SHOWN.values()]]
    columns = received(ROW, vectorized=True, named=True)
    assert {name: column.item() for name, column in columns.items()} == SHOWN


@pytest.mark.parametrize("wrong", [{"bore": 1}, {"bore": np.nan}, {"material": "iron"}])
def test_evaluate_refuses_a_position_for_a_number_and_an_unknown_word(wrong):
    with pytest.raises(InputError, match="one of"):
        received(SHOWN | wrong)


def test_a_function_that_cannot_take_the_names_is_refused_at_once():
    with pytest.raises(InputError, match="each variable as a keyword"):
        Problem.from_function(lambda x: x, VARIABLES, ["cost"], named=True)


def test_shown_values_are_read_back_from_a_file():
    text = shown_frame(VARIABLES, [ROW]).to_csv(index=False)
    assert text.splitlines()[1] == "150,pvc,3,True,0.5"
    for given in (pd.read_csv(io.StringIO(text)), [text.split()[1].split(",")], np.array(ROW)):
        assert read_decisions(VARIABLES, given).tolist() == [ROW]
    grades = [Variable.choice("grade", ["1", "0"])]
    assert read_decisions(grades, pd.DataFrame({"grade": [0]})).tolist() == [[1]]


@pytest.mark.parametrize(
    "wrong", [{"bore": 160}, {"material": 1}, {"pumps": 2.5}, {"depth": 3}, {"depth": "deep"}]
)
def test_a_written_design_is_never_rounded(wrong):
    with pytest.raises(InputError, match=f"design 2 has {next(iter(wrong))} = "):
        read_decisions(VARIABLES, [SHOWN, SHOWN | wrong])


def test_choices_survive_the_manifest_and_a_pickle():
    record = ProblemRecord(use="m", variables=VARIABLES, objectives=[Objective("cost")])
    stored = ProblemRecord.model_validate_json(record.model_dump_json()).variables
    assert repr(stored) == repr(VARIABLES) == repr(pickle.loads(pickle.dumps(VARIABLES)))


@pytest.mark.parametrize(
    "values", [[], "ab", {"a", "b"}, [1, 1.0], ["a", 1], [1, np.inf], [None], ["a", " "], 3]
)
def test_bad_choices_are_refused(values):
    with pytest.raises(InputError, match="'bore'"):
        Variable.choice("bore", values)


def test_the_short_forms():
    assert as_variables(
        {
            "pipe": {"choices": [100, 150], "count": 2, "unit": "mm"},
            "material": ["steel", "pvc"],
            "pumps": {"range": [1, 4], "integer": True},
        }
    ) == [*(Variable.choice(f"pipe{n}", [100, 150], "mm") for n in (1, 2)), *VARIABLES[1:3]]
    nameless = as_variables([(0, 1), {"range": [0, 1], "count": 2}, (0, 1)])
    assert [variable.name for variable in nameless] == ["x0", "x1", "x2", "x3"]


@pytest.mark.parametrize(
    "entry",
    [[1, 2, 3], {}, {"choice": [1]}, {"range": [1]}, {"range": [0, 1], "count": 0},
     {"range": [0, 1], "choices": [1]}, {"range": [0, 1], "integer": "no"}],
)  # fmt: skip
def test_bad_short_forms_are_refused(entry):
    with pytest.raises(InputError, match="'pipe'"):
        as_variables({"pipe": entry})
