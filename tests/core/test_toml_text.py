"""TOML that we write reads back as it was, in the same order."""

import json
import tomllib

from hypothesis import given
from hypothesis import strategies as st

from moeadiag.core.toml_text import toml_text

TEXT = st.text(max_size=4)
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers() | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
)


@given(st.dictionaries(TEXT, VALUES, max_size=4))
def test_any_document_keeps_its_values_and_their_order(document):
    assert json.dumps(tomllib.loads(toml_text(document))) == json.dumps(document)


def test_a_table_of_choices_keeps_its_place_among_plain_bounds():
    bounds = {"pipe": {"choices": [100, 150]}, "head": [0, 1]}
    read = tomllib.loads(toml_text({"problems": {"main": {"options": {"bounds": bounds}}}}))
    assert list(read["problems"]["main"]["options"]["bounds"]) == ["pipe", "head"]
