"""What a figure needs beside its table. It loads no Matplotlib, so a page may use it too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.problems.interface.records import Objective

MOST_LINES = 1000
"""More lines than this of one colour in one panel only hide each other, and are thinned."""
# Okabe and Ito's colours; then, one at a time, the colour farthest from all before it under
# normal vision and simulated protanopia, deuteranopia and tritanopia.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#222222", "#773311"),
    *("#aacc77", "#663366", "#223399", "#9988ff", "#ddaaaa", "#889955", "#115544", "#776644"),
    *("#995577", "#aa5522", "#6655cc", "#554488"),
)
_BUILT_IN = ("adaptive", "nsga2", "nsga3", "moead", "rvea")
_MARKERS = "os^DvPX<>ph"
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Look:
    """What a figure needs beside its table."""

    slots: Mapping[str, int]
    """Each algorithm's place in the palette."""
    objectives: Sequence[Objective]
    """Those to show, in order."""

    @classmethod
    def of(cls, study: StudyEvidence, problem: str) -> "Look":
        """An algorithm keeps its colour throughout a study, and a built-in one in every study."""
        labels = dict.fromkeys(label for p in study.problems.values() for label in p.algorithms)
        slots = {label: slot for slot, label in enumerate(_BUILT_IN) if label in labels}
        free = cycle([slot for slot in range(len(PALETTE)) if slot not in slots.values()])
        slots |= {label: next(free) for label in labels if label not in slots}
        return cls({label: slots[label] for label in labels}, study.problems[problem].objectives)

    def colour(self, algorithm: str) -> str:
        return PALETTE[self.slots[algorithm]]

    def line(self, algorithm: str, **changes: object) -> dict[str, Any]:
        """Colour, dashes and marker, so that lines differ in grey print too."""
        slot = self.slots[algorithm]
        return {
            "color": self.colour(algorithm),
            "linestyle": _DASHES[slot // len(_BUILT_IN)],
            "marker": _MARKERS[slot % len(_MARKERS)],
            "markersize": 4.5,
            "markeredgewidth": 0,
            "linewidth": 1.6,
            **changes,
        }
