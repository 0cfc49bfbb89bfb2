"""The header of a result file: how many columns there are and, in 5.x, what each one means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.numerals import Version, gray_bits, gray_integer, java_number
from moeadiag.problems.interface.records import Objective, Variable

HEADER_LINE = re.compile(
    r"#\s*(Version|Problem|(?:NumberOf)?(?:Variables|Objectives|Constraints)"
    r"|(?:Variable|Objective|Constraint)\.\d+\.Definition)\s*=\s*(.*)"
)
_DEFINITION = re.compile(r'(?:[\w$]+\.)*(\w+)(?:\((?:"(.*)",?)?(.*)\))?')
_TOLERANCE = 1e-10
_INTEGER = "BinaryIntegerVariable"
_JAVA_INT = 2**31
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|(.))")


class Definition(NamedTuple):
    """Such as `LessThanOrEqual(0.8,1.0E-10)`. A name in quotes may come before the numbers."""

    kind: str
    name: str = ""
    numbers: tuple[float, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("RealVariable", _INTEGER)

    @property
    def is_integer(self) -> bool:
        return self.kind == _INTEGER and len(self.numbers) >= 2

    def integer(self, text: str) -> float:
        """5.x writes the bits of value - lower, lowest first, Gray-coded unless it says not."""
        lower, upper, is_gray = map(int, (*self.numbers, 1)[:3])
        if len(text) != (upper - lower).bit_length() or text.strip("01"):
            return float(text)  # a plain number, as earlier exports of ours hold
        bits = text[::-1] if is_gray else gray_bits(int(text[::-1], 2), 0, upper - lower)
        return gray_integer(bits, lower, upper)

    def excess(self, values: Floats) -> Floats:
        """A constraint's raw values in our convention: at most 0 where it holds."""
        ends = 2 if self.kind in ("Between", "Outside") else 1
        limits = self.numbers[:ends] or (0.0,)
        tolerance = self.numbers[ends] if len(self.numbers) > ends else _TOLERANCE
        above, below = values - limits[-1], limits[0] - values
        outside = np.maximum(above, below)
        closed = {
            "LessThanOrEqual": above,
            "GreaterThanOrEqual": below,
            "Equal": outside,
            "Between": outside,
        }
        strict = {
            "LessThan": above,
            "GreaterThan": below,
            "NotEqual": -outside,
            "Outside": -outside,
        }
        if self.kind in closed:
            gap = closed[self.kind]
            return np.where((gap > 0) & (gap <= tolerance), 0.0, gap)
        if self.kind in strict:
            gap = strict[self.kind]
            return np.where(gap < -tolerance, gap, np.maximum(gap, _TOLERANCE))
        raise InputError(f"the constraint {self.kind} is none of {', '.join([*closed, *strict])}.")


@dataclass(frozen=True)
class Header:
    problem: str | None = None
    counts: tuple[int, int, int] | None = None
    """Variables, objectives and constraints."""
    definitions: Mapping[str, Definition] = field(default_factory=dict)

    def definition(self, part: str, position: int) -> Definition | None:
        """`part` is Variable, Objective or Constraint, and `position` counts from 0."""
        return self.definitions.get(f"{part}.{position + 1}.Definition")

    def names(self, part: str, total: int) -> tuple[str, ...]:
        """Empty unless each has one."""
        defined = (self.definition(part, position) for position in range(total))
        names = tuple(each.name for each in defined if each and each.name)
        return names if len(set(names)) == total else ()


def parse_header(lines: Sequence[str]) -> Header:
    matches = filter(None, map(HEADER_LINE.fullmatch, lines))
    stated = {m[1].removeprefix("NumberOf"): _unescaped(m[2]) for m in matches}
    texts = [stated.get(part, "0") for part in ("Variables", "Objectives", "Constraints")]
    if not all(re.fullmatch(r"[0-9]{1,6}", text) for text in texts):
        raise InputError("the header's numbers of columns must be whole numbers. Mend them.")
    variables, objectives, constraints = map(int, texts)
    return Header(
        stated.get("Problem") or None,
        (variables, objectives, constraints) if objectives else None,
        {key: _definition(key, text) for key, text in stated.items() if key.endswith("Definition")},
    )


def header_text(
    version: Version,
    problem: str,
    objectives: Sequence[Objective],
    variables: Sequence[Variable] | int = 0,
    constraints: int = 0,
) -> str:
    """`variables` is only their number where their bounds are not known."""
    problem = " ".join(problem.split())
    width = variables if isinstance(variables, int) else len(variables)
    if version == "v2":
        counted = [f"Variables = {width}"] if width else []
        lines = [f"Problem = {problem}", *counted, f"Objectives = {len(objectives)}"]
        return "".join(f"# {line}\n" for line in lines)
    # An imported variable whose bounds were not stated has 0 for both.
    bounded = [] if isinstance(variables, int) else variables
    parts = {
        "Variable": [*map(_variable, bounded)] if any(v.lower or v.upper for v in bounded) else [],
        "Objective": ["Maximize" if each.sense == "max" else "Minimize" for each in objectives],
        "Constraint": ["LessThanOrEqual(0.0,0.0)"] * constraints,
    }
    counts = zip(parts, (width, len(objectives), constraints), strict=True)
    lines = ["Version=5", "Problem=" + problem.replace("\\", "\\\\")]
    lines += [f"NumberOf{part}s={count}" for part, count in counts]
    for part, texts in parts.items():
        lines += [f"{part}.{n}.Definition={text}" for n, text in enumerate(texts, start=1)]
    return "".join(f"# {line}\n" for line in lines)


def variable_text(version: Version, variable: Variable, value: float) -> str:
    """A value as the header of that version describes it."""
    if version == "v5" and _has_bits(variable):
        lower, upper = int(variable.lower), int(variable.upper)
        return gray_bits(min(max(round(value), lower), upper), lower, upper)[::-1]
    return java_number(value)


def _has_bits(variable: Variable) -> bool:
    """Not a fixed integer, which would have no bits at all, or one too large for Java's."""
    lower, upper = variable.lower, variable.upper
    return variable.integer and lower < upper and max(-lower, upper, upper - lower) < _JAVA_INT


def _unescaped(text: str) -> str:
    """Java's escapes. It writes a character beyond U+FFFF as two."""
    plain = _ESCAPE.sub(lambda match: chr(int(match[1], 16)) if match[1] else match[2], text)
    return plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _variable(variable: Variable) -> str:
    if _has_bits(variable):
        return f"{_INTEGER}({int(variable.lower)},{int(variable.upper)})"
    return f"RealVariable({java_number(variable.lower)},{java_number(variable.upper)})"


def _definition(key: str, text: str) -> Definition:
    match = _DEFINITION.fullmatch(text)
    if match and (not key.startswith("Objective") or match[1] in ("Minimize", "Maximize")):
        try:
            parts = (match[3] or "").replace("true", "1").replace("false", "0").split(",")
            numbers = tuple(float(part) for part in parts if part.strip())
            if match[1] == _INTEGER and not all(number.is_integer() for number in numbers):
                raise ValueError(text)
            # A name is escaped as a Java string, and then again as a property.
            return Definition(match[1], _unescaped(match[2] or ""), numbers)
        except ValueError:
            if key.startswith("Variable"):  # of a user's own class, whose values stay text
                return Definition("")
    raise InputError(f"the header's {key} is {text[:60]!r}, which is not understood. Mend it.")
