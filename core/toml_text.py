"""Writes TOML that keeps the order of every table, since that of variables has meaning."""

from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

_DEEPEST_HEADER = 3
"""As in [problems.LABEL.options]."""


def toml_text(document: Mapping[str, Any]) -> str:
    """tomli_w alone would move each plain value ahead of the tables beside it."""
    return "\n".join(_lines(document, ())).lstrip() + "\n"


def _lines(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    keys = list(table)
    # Only the tables after the last plain value can have headers without changing places.
    plain = [n + 1 for n, key in enumerate(keys) if not isinstance(table[key], Mapping)]
    inline = max(plain, default=0) if len(path) < _DEEPEST_HEADER else len(keys)
    if path and (inline or not keys):
        yield f"\n[{'.'.join(map(_key, path))}]"
    yield from (_pair(key, table[key]) for key in keys[:inline])
    for key in keys[inline:]:
        yield from _lines(table[key], (*path, key))


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {inline_toml(value)}"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def inline_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
