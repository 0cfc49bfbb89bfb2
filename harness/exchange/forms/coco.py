"""COCO's bbob-biobj archives: `%` comments, a block an instance, and a row for each improvement."""

import re
import warnings

import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns, Groups
from moeadiag.exchange.entries import Entry, Rows
from moeadiag.exchange.forms.framework_rows import floats
from moeadiag.exchange.forms.named_runs import timed
from moeadiag.exchange.layout import Layout, Run
from moeadiag.exchange.sources import Source

_COLUMNS = re.compile(r"^%[ \w]*(?:evaluations?|eval_number) *\|(.*)", re.M)
_OBJECTIVES = re.compile(r" *(\d{1,3}) objectives")
_INSTANCE = re.compile(r"%.*?instance *= *(\d+)")


def read(source: Source, columns: Columns) -> Layout | None:
    """The form says which columns are what, so the flags are not needed."""
    if "%" not in source.text or not (legend := _COLUMNS.search(source.text)):
        return None
    if not (stated := _OBJECTIVES.match(legend[1])):
        raise InputError(
            f"{source.path} is a COCO log of indicator or single-objective values, which is not "
            "read. Name the .adat files of the archive folder."
        )
    needed = 1 + int(stated[1])
    blocks: list[tuple[str, dict[int, list[str]]]] = []
    instance, is_new = "", True
    for number, line in enumerate(map(str.strip, source.text.split("\n")), start=1):
        if line.startswith("%"):
            match = _INSTANCE.match(line)
            instance = match[1] if match else instance
            is_new |= bool(match or _COLUMNS.match(line))
        elif cells := line.split():
            if len(cells) < needed:
                raise InputError(
                    f"{source.path}, row {number}: {len(cells)} value(s), where this COCO archive "
                    f"has at least {needed}. Mend or remove the row."
                )
            blocks += [(instance, {})] * is_new
            blocks[-1][1][number], is_new = cells, False
    if len({instance for instance, _ in blocks}) > 1:
        warnings.warn(
            f"{source.path} holds several COCO instances, which are different problems. "
            "One reference set or merged set cannot stand for them all.",
            stacklevel=2,
        )
    width = max((len(cells) for _, rows in blocks for cells in rows.values()), default=needed)
    snapshots: list[Rows] = []
    runs: list[Run] = []
    for instance, rows in blocks:
        padded = [cells + ["nan"] * (width - len(cells)) for cells in rows.values()]
        values = floats(np.array(padded, object), list(rows), source.path)
        entry = Entry(values[:, needed:], values[:, 1:needed], values[:, :0], {})
        own = timed(Rows(entry, list(rows)), range(len(rows)), values[:, 0], is_log=True)
        snapshots += own
        runs.append(Run(len(own), label=f"instance={instance or len(runs) + 1}", is_log=True))
    places = Groups(range(needed, width), range(1, needed), ())
    return Layout("a COCO archive", snapshots, runs or [Run(0)], places=places)
