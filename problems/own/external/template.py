"""An input file with `{{ name }}` or `{{ name:10.4f }}` where the decisions go."""

import codecs
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.tables import read_bytes

Value = float | int | str

PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]*)\}\}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")
_LONG_NUMBER = re.compile(r"\d{4}")
_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class _Field(NamedTuple):
    name: str
    form: str
    width: int
    place: str


class Template:
    """Every byte outside the placeholders stays as it is: encoding, line ends and columns."""

    def __init__(self, path: Path, trials: Mapping[str, Sequence[Value]]) -> None:
        """`trials` holds values of each variable, its widest among them, that must fit."""
        self._encoding, text = _decoded(read_bytes(path))
        pieces = PLACEHOLDER.split(text)
        self._texts, self._fields = pieces[::2], []
        line = 1
        for literal, inside in zip(self._texts, [*pieces[1::2], None], strict=True):
            if "{{" in literal:
                line += literal[: literal.index("{{")].count("\n")
                raise InputError(f"{path}, line {line}: a {{{{ is not closed by }}}}.")
            line += literal.count("\n")
            if inside is not None:
                self._fields.append(_field(inside, f"{path}, line {line}", list(trials)))
        for field in self._fields:
            for value in trials[field.name]:
                self._encoded(_written(field, value), field.place)

    @property
    def names(self) -> set[str]:
        return {field.name for field in self._fields}

    def filled(self, values: Mapping[str, Value]) -> bytes:
        parts = [self._texts[0]]
        for field, after in zip(self._fields, self._texts[1:], strict=True):
            parts += [_written(field, values[field.name]), after]
        return self._encoded("".join(parts), "a template")

    def _encoded(self, text: str, place: str) -> bytes:
        try:
            return text.encode(self._encoding, "surrogateescape")
        except UnicodeEncodeError:
            raise InputError(
                f"{place}: {text!r:.80} cannot be written in {self._encoding}. Save it as UTF-8."
            ) from None


def _decoded(content: bytes) -> tuple[str, str]:
    encoding = _WIDE_ENCODINGS.get(content[:2], "utf-8")
    try:
        return encoding, content.decode(encoding)
    except UnicodeDecodeError:
        return "cp1252", content.decode("cp1252", "surrogateescape")


def _field(inside: str, place: str, names: list[str]) -> _Field:
    name, form = inside.strip(), ""
    if name not in names and ":" in name:
        name, _, form = (part.strip() for part in name.rpartition(":"))
    if name not in names:
        raise InputError(f"{place}: {unknown_name('variable', name, names)}")
    if _LONG_NUMBER.search(form):
        raise InputError(f"{place}: the field {form!r} is too large.")
    width = _WIDTH.match(form)
    return _Field(name, form, int(width[1]) if width and width[1] else 0, place)


def _written(field: _Field, value: Value) -> str:
    try:
        text = format(value, field.form)
    except ValueError:
        raise InputError(
            f"{field.place}: {field.name} = {value!r} cannot be written as {field.form!r}. "
            "Use a form such as 10.4f for a real number, 4d for an integer or 8s for a word."
        ) from None
    if field.width and len(text) > field.width:
        raise InputError(
            f"{field.place}: {field.name} = {text} takes {len(text)} characters, and its field "
            f"{field.form!r} has {field.width}. Widen the field, or give fewer decimals."
        )
    return text
