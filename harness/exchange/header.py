"""The header of a result file: how many columns there are and, in 5.x, what each one means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.numerals import Version, java_number
from moeadiag.problems.interface.records import Objective, Variable

HEADER_LINE = re.compile(
    r"#\s*(Version|Problem|(?:NumberOf)?(?:Variables|Objectives|Constraints)"
    r"|(?:Variable|Objective|Constraint)\.\d+\.Definition)\s*=\s*(.*)"
)
_DEFINITION = re.compile(r'(?:[\w$]+\.)*(\w+)(?:\((?:"(.*)",?)?(.*)\))?')
_TOLERANCE = 1e-10
_NUMERIC_VARIABLES = ("RealVariable", "BinaryIntegerVariable")


class Definition(NamedTuple):
    """Such as `LessThanOrEqual(0.8,1.0E-10)`. A name in quotes may come before the numbers."""

    kind: str
    name: str = ""
    numbers: tuple[float, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.kind in _NUMERIC_VARIABLES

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


def parse_header(lines: Sequence[str]) -> Header:
    matches = filter(None, map(HEADER_LINE.fullmatch, lines))
    stated = {m[1].removeprefix("NumberOf"): re.sub(r"\\(.)", r"\1", m[2]) for m in matches}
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


def _variable(variable: Variable) -> str:
    if variable.integer:
        return f"BinaryIntegerVariable({int(variable.lower)},{int(variable.upper)})"
    return f"RealVariable({java_number(variable.lower)},{java_number(variable.upper)})"


def _definition(key: str, text: str) -> Definition:
    match = _DEFINITION.fullmatch(text)
    if match and (not key.startswith("Objective") or match[1] in ("Minimize", "Maximize")):
        try:
            numbers = tuple(float(part) for part in (match[3] or "").split(",") if part.strip())
            return Definition(match[1], match[2] or "", numbers)
        except ValueError:
            if key.startswith("Variable"):  # of a user's own class, whose values stay text
                return Definition("")
    raise InputError(f"the header's {key} is {text[:60]!r}, which is not understood. Mend it.")
