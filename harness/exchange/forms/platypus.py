"""Platypus's `save_json`: of solutions, of an algorithm, or of an experiment's results."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.core.nesting import parse_json
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import Entry, Rows, no_entry
from moeadiag.exchange.header import Definition, Header
from moeadiag.exchange.layout import Layout, Run
from moeadiag.exchange.numerals import gray_integer
from moeadiag.exchange.result_file import NFE
from moeadiag.exchange.run_names import RunName
from moeadiag.exchange.sources import Source

_COMMENTS = r"(?:\s*(?://|#).*\n)*+"
_JSON = re.compile(_COMMENTS + r'\s*(?:\{\s*["}]|\[\s*[][{"]|\[[-+.,\deE\s]*\]\s*\Z)')
_INTEGER = re.compile(r"Integer\((-?\d+), *(-?\d+)\)")
_SENSES = {"MINIMIZE": "Minimize", "MAXIMIZE": "Maximize", "-1": "Minimize", "1": "Maximize"}
_RELATIONS = {
    "==": "Equal",
    "!=": "NotEqual",
    "<=": "LessThanOrEqual",
    ">=": "GreaterThanOrEqual",
    "<": "LessThan",
    ">": "GreaterThan",
}


class _Result(NamedTuple):
    keys: tuple[str, ...]
    """The way to it: in an experiment, its algorithm and its problem."""
    solutions: list[Any]
    about: dict[str, Any]


def read(source: Source, columns: Columns) -> Layout | None:
    if not _JSON.match(source.text):
        return None
    try:
        results = list(_results(parse_json(source.text, source.path), ()))
        if columns.problem in {result.keys[1] for result in results if len(result.keys) == 2}:
            results = [result for result in results if columns.problem in result.keys[1:]]
        headers = [_header(result.about.get("problem")) for result in results]
        snapshots = [_rows(result) for result in results]
        full = [each.entry for each in snapshots if each.lines]
        header = headers[0]
    except json.JSONDecodeError as error:
        form = "JSON Lines, which is not read" if error.msg == "Extra data" else "not valid JSON"
        raise InputError(f"{source.path} is {form}: {error}.") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            f"{source.path} is JSON, but not as Platypus's save_json writes it. Save it as CSV."
        ) from None
    if len({entry.split for entry in full}) > 1 or any(each != header for each in headers):
        raise InputError(f"{source.path} holds results of several problems. Give --problem.")
    is_unsaid = not header.definitions and columns.feasible is None
    if is_unsaid and any((entry.constraints < 0).any() for entry in full):
        raise InputError(
            f"{source.path} is Platypus's JSON without its problem, so it does not say which "
            "constraint values hold. Give --feasible nonpositive or --feasible zero."
        )
    width = header.counts[1] if header.counts else columns.objective_count or 1
    blank = full[0].take(np.arange(0)) if full else no_entry(width)
    snapshots = [
        each if each.lines else Rows(blank._replace(properties=each.entry.properties), [])
        for each in snapshots
    ]
    runs = [
        Run(1, _name(result), " ".join([*result.keys, str(number)]) * (len(results) > 1))
        for number, result in enumerate(results, start=1)
    ]
    remarks = () if header.definitions else ("it holds no directions, so mind --maximize",)
    if len(results) > 1 and columns.parts == "snapshots":
        runs = [Run(len(results), runs[0].name)]
    return Layout("Platypus's JSON", snapshots, runs, header, natural=True, remarks=remarks)


def _results(held: Any, keys: tuple[str, ...]) -> Iterator[_Result]:
    if isinstance(held, dict) and "result" in held:
        yield _Result(keys, list(held["result"] or ()), held)
    elif isinstance(held, dict) and "objectives" in held:
        yield _Result(keys, [held], {})
    elif isinstance(held, dict):
        for key, inner in held.items():
            yield from _results(inner, (*keys, key))
    elif not isinstance(held, list):
        raise TypeError(held)
    elif all(isinstance(each, dict) and "objectives" in each for each in held):
        yield _Result(keys, held, {})
    else:
        for inner in held:
            yield from _results(inner, keys)


def _name(result: _Result) -> RunName:
    if len(result.keys) == 2:
        return RunName(result.keys[0] or None, result.keys[1] or None)
    stated = result.about.get("algorithm")
    return RunName(str(stated.get("name") or "") or None if isinstance(stated, dict) else None)


def _header(problem: dict[str, Any] | None) -> Header:
    if problem is None:
        return Header()
    definitions = {
        f"Objective.{n}.Definition": Definition(_SENSES[str(direction)])
        for n, direction in enumerate(problem["directions"], start=1)
    }
    for n, text in enumerate(problem["constraints"], start=1):
        relation, limit = re.findall(r"([<>=!]+)\s*(\S+)", text)[0]
        definitions[f"Constraint.{n}.Definition"] = Definition(
            _RELATIONS[relation], numbers=(float(limit), 0.0)
        )
    counts = int(problem["nvars"]), int(problem["nobjs"]), int(problem["nconstrs"])
    return Header(None, counts, definitions)


def _rows(result: _Result) -> Rows:
    """A solution's place in its list stands for its row. One never evaluated holds nulls."""
    solutions, types = result.solutions, result.about.get("problem", {}).get("types", [])
    objectives, constraints = (
        np.array([each.get(part, []) for each in solutions], float)
        for part in ("objectives", "constraints")
    )
    if solutions and not (objectives.ndim == constraints.ndim == 2 and objectives.size):
        raise ValueError(objectives.shape)
    cells = [
        [_cell(value, str(types[j : j + 1])) for j, value in enumerate(each.get("variables", []))]
        for each in solutions
    ]
    is_text = any(isinstance(cell, str) for row in cells for cell in row)
    variables = np.array(cells, object if is_text else float)
    if solutions and variables.ndim != 2:
        raise ValueError(variables.shape)
    count = result.about.get("algorithm", {}).get("nfe")
    entry = Entry(variables, objectives, constraints, {} if count is None else {NFE: str(count)})
    return Rows(entry, range(1, len(solutions) + 1))


def _cell(value: Any, kind: str) -> float | str:
    """An integer is saved as Gray-coded bits, which only its bounds can turn into a number."""
    if not isinstance(value, list):
        return value if isinstance(value, str) else np.nan if value is None else float(value)
    if not all(isinstance(each, bool) for each in value):
        return ",".join(map(str, value))
    bits, bounds = "".join("01"[each] for each in value), _INTEGER.search(kind)
    return float(gray_integer(bits, int(bounds[1]), int(bounds[2]))) if bounds else bits
