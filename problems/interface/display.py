"""A problem as a notebook shows it."""

from collections.abc import Sequence

from moeadiag.core.display import card, paragraph, table
from moeadiag.problems.interface.records import Objective, Variable

_GOALS = {"min": "minimise", "max": "maximise"}
_MOST_OBJECTIVES = 30
_LONGEST_LIST = 200


def problem_html(
    name: str,
    variables: Sequence[Variable],
    objectives: Sequence[Objective],
    constraints: Sequence[str],
) -> str:
    goals = ((o.name, _GOALS[o.sense], o.unit, o.epsilon or "") for o in objectives)
    ranges = ((v.name, _clipped(v.allowed), v.unit) for v in variables)
    limits = f"Constraints, which hold at 0 or below: {_clipped(', '.join(constraints))}"
    return card(
        f"Problem {name}",
        table(["Objective", "Goal", "Unit", "Epsilon"], goals, len(objectives), _MOST_OBJECTIVES),
        table(["Variable", "Values", "Unit"], ranges, len(variables)),
        paragraph(limits if constraints else "No constraints."),
    )


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_LIST else f"{text[:_LONGEST_LIST]}…"
