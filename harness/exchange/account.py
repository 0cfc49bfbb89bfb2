"""Says in a line or two what was read, so that no guess about a file stays hidden."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from moeadiag.core.words import counted
from moeadiag.exchange.columns import listed
from moeadiag.exchange.meaning import PointFile

_MOST_KINDS = 3


@dataclass
class _Tally:
    first: Path
    files: int = 0
    runs: int = 0
    snapshots: int = 0


@dataclass
class Account:
    """Files that were read in the same way share a line."""

    _tallies: dict[tuple[str, str], _Tally] = field(default_factory=dict)
    closing: list[str] = field(default_factory=list)

    def add(self, file: PointFile, runs: int | None = None, snapshots: int | None = None) -> None:
        """The counts are those of the whole file, unless only some of it was taken."""
        details = "; ".join([columns_in_words(file), *file.layout.remarks])
        tally = self._tallies.setdefault((file.layout.form, details), _Tally(file.path))
        tally.files += file.files
        tally.runs += len(file.layout.runs) if runs is None else runs
        tally.snapshots += len(file.entries) if snapshots is None else snapshots

    def text(self) -> str:
        lines = [
            f"Read {tally.first}{f' and {tally.files - 1:,} more' * (tally.files > 1)} as {form}: "
            f"{counted(tally.runs, 'run')}, {counted(tally.snapshots, 'snapshot')}; {details}."
            for (form, details), tally in itertools.islice(self._tallies.items(), _MOST_KINDS)
        ]
        if others := sum(tally.files for tally in [*self._tallies.values()][_MOST_KINDS:]):
            lines[-1] += f" {counted(others, 'file')} had other layouts."
        return "\n".join([*lines, *self.closing])


def columns_in_words(file: PointFile) -> str:
    layout = file.layout
    variables, _, constraints = file.entries[0].split if file.entries else (0, 0, 0)
    places = layout.places or ((), (), ())
    maximised = [*itertools.compress(file.names, file.maximised)]
    senses = "all minimised"
    if maximised:
        senses = f"{listed(maximised)} maximised" + ", the rest minimised" * (
            len(maximised) < len(file.names)
        )
    words = [f"objectives {listed(file.names)}{_place(places[1])} ({senses})"]
    if variables:
        words.append(f"variables {listed(file.variable_names)}{_place(places[0])}")
    elif layout.assumed and len(file.names) > 2:
        words.append("no variables (if some are, give --variables N)")
    if constraints:
        names = listed(layout.names.constraints) or str(constraints)
        words.append(f"constraints: {names}{_place(places[2])}")
    return "; ".join(words)


def _place(positions: Sequence[int]) -> str:
    numbers = [str(position + 1) for position in positions]
    if len(numbers) < 2:
        return "".join(f" in column {number}" for number in numbers)
    is_range = positions[-1] - positions[0] == len(positions) - 1
    return f" in columns {f'{numbers[0]}-{numbers[-1]}' if is_range else listed(numbers)}"
