"""The options of an external program, checked and turned into a problem."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer, check_number, unknown_name
from moeadiag.problems.interface.function import as_constraints, as_objectives, as_variables
from moeadiag.problems.interface.problem import MAX_OBJECTIVES, MAX_VARIABLES, Inputs, Problem
from moeadiag.problems.own.external.conversation import Conversation
from moeadiag.problems.own.external.launch import Launch, check_texts

_CONVENTIONS = ("zero", "at-most-zero")
_TIMEOUTS = (0.001, 1e6)


class ExternalProgram(Problem):
    """Sends a line of variables, and reads back a line of objectives and then constraints."""

    vectorized = False

    def __init__(
        self,
        command: Sequence[str] | None = None,
        bounds: Any = None,
        objectives: Any = None,
        constraints: Sequence[str] | int = (),
        *,
        integers: Sequence[str] = (),
        feasible: str = "zero",
        timeout: float = 60.0,
        files: Sequence[str] = (),
        folder: str | Path = ".",
    ) -> None:
        """`objectives` and `constraints` may be counts. `integers` names variables.

        `feasible` says which values of a constraint hold. `timeout` is in seconds, for one reply.
        `files` are any that the program reads and `command` does not name. Paths start at `folder`.
        """
        if command is None or bounds is None or objectives is None:
            raise InputError(
                "external needs the options command, bounds and objectives, as in "
                'command = ["./model"], bounds = [[0, 1], [0, 1]], objectives = ["cost", "risk"].'
            )
        if feasible not in _CONVENTIONS:
            raise InputError(f"feasible must be 'zero' or 'at-most-zero', not {feasible!r}.")
        self._only_zero_holds = feasible == "zero"
        self._timeout = check_number("timeout", timeout, *_TIMEOUTS)
        self._launch = Launch.of(command, files, Path(folder))
        self._conversation: Conversation | None = None
        self.data_files = self._launch.files
        variables = as_variables(bounds)
        names = [variable.name for variable in variables]
        for name in check_texts("integers", integers):
            if name not in names:
                raise unknown_name("integer variable", name, names)
        super().__init__(
            self._launch.label,
            [replace(v, integer=True) if v.name in integers else v for v in variables],
            as_objectives(_named("objectives", objectives, "f", MAX_OBJECTIVES)),
            as_constraints(_named("constraints", constraints, "g", MAX_VARIABLES)),
        )

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        split = len(self.objectives)
        values = np.empty((len(x), split + len(self.constraints)))
        if self._conversation is None or self._conversation.ended:
            self._conversation = Conversation(self._launch, values.shape[1], self._timeout)
        for row, vector in enumerate(x.tolist()):
            fields = (
                str(int(value)) if variable.integer else repr(value)
                for variable, value in zip(self.variables, vector, strict=True)
            )
            values[row] = self._conversation.exchange(" ".join(fields))
        limits = values[:, split:]
        return values[:, :split], np.abs(limits) if self._only_zero_holds else limits

    def close(self) -> None:
        conversation, self._conversation = self._conversation, None
        if conversation:
            conversation.finish()

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts a program of its own."""
        return {**vars(self), "_conversation": None}


def _named(option: str, given: Any, letter: str, most: int) -> Any:
    if not isinstance(given, int):
        return given
    return [f"{letter}{n}" for n in range(1, check_integer(option, given, 0, most) + 1)]
