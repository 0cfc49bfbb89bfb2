"""Deep nesting is refused, whether the parser or a later step would have overflowed."""

import pytest

from moeadiag.core.errors import InputError
from moeadiag.core.nesting import parse_json, parse_toml


@pytest.mark.parametrize("depth", [150, 400, 100_000])
@pytest.mark.parametrize(
    ("parse", "start", "opening", "middle", "closing", "end"),
    [
        (parse_toml, "a = ", "[", "1", "]", ""),
        (parse_toml, "a = ", "{a = ", "1", "}", ""),
        (parse_toml, "", "a.", "a = 1", "", ""),
        (parse_toml, "[", '"a" . ', "a", "", "]"),
        (parse_toml, "a = {", "a.", "a = 1", "", "}"),
        (parse_json, "", "[", "1", "]", ""),
        (parse_json, "", '{"a": ', "1", "}", ""),
    ],
)
def test_deep_nesting_is_refused(parse, start, opening, middle, closing, end, depth):
    with pytest.raises(InputError, match=r"deep\.txt is nested more than 100"):
        parse(start + opening * depth + middle + closing * depth + end, "deep.txt")


def test_brackets_in_text_and_long_lists_are_not_nesting():
    text = f'a.b = "{"[" * 500}"\nc = [{"0.5, " * 500}]'
    assert parse_toml(text, "") == {"a": {"b": "[" * 500}, "c": [0.5] * 500}
    assert parse_json(b'{"a": [[1], []]}', "") == {"a": [[1], []]}
