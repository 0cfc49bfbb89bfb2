"""Parses TOML and JSON, and refuses nesting so deep that it would exhaust Python's stack."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from moeadiag.core.errors import InputError

DEEPEST = 100
# The parser's memory grows with the square of a dotted key's length, so look before parsing.
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[{{,])[ \t\[]*+(?:{_KEY_PART}\.[ \t]*+){{{DEEPEST}}}", re.M)


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """As `tomllib.loads`. `source` is the file or flag that the error names."""
    if _LONG_KEY.search(text):
        raise _too_deep(source)
    return dict(_shallow(lambda: tomllib.loads(text), source))


def parse_json(text: str | bytes, source: object) -> Any:
    """As `json.loads`. Like its own errors, this one is a `ValueError`."""
    return _shallow(lambda: json.loads(text), source)


def _shallow(parse: Callable[[], Any], source: object) -> Any:
    try:
        parsed = parse()
    except RecursionError:
        raise _too_deep(source) from None
    level = [parsed]
    for _ in range(DEEPEST + 1):
        holders = (each for each in level if isinstance(each, dict | list))
        level = [v for each in holders for v in (each.values() if isinstance(each, dict) else each)]
        if not level:
            return parsed
    raise _too_deep(source)


def _too_deep(source: object) -> InputError:
    return InputError(f"{source} is nested more than {DEEPEST} levels deep. Flatten it.")
