"""The options of an external program, checked and turned into a problem."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer, check_number, unknown_name
from moeadiag.problems.interface.decisions import shown_values
from moeadiag.problems.interface.function import as_constraints, as_objectives
from moeadiag.problems.interface.problem import MAX_OBJECTIVES, Inputs, Problem
from moeadiag.problems.interface.records import MAX_VARIABLES, Variable, numbered
from moeadiag.problems.interface.variables import as_variables
from moeadiag.problems.own.external.by_files import Deck, FileRuns
from moeadiag.problems.own.external.by_lines import LineRuns
from moeadiag.problems.own.external.launch import Launch, check_texts
from moeadiag.problems.own.external.template import PLACEHOLDER, Template, Value
from moeadiag.problems.own.working_files import WORKER_VARIABLE

_CONVENTIONS = ("zero", "at-most-zero")
_TIMEOUTS = (0.001, 1e6)
_SECONDS_FOR_A_REPLY, _SECONDS_FOR_A_RUN = 60.0, 3600.0
# Where in its range a variable is tried in a template. An uneven share shows every digit.
_TRIAL_SHARES = np.array([0.0, 1 / 7, 6 / 7, 1.0])


class ExternalProgram(Problem):
    """A program that answers line by line or, given `inputs` and `output`, works by files."""

    vectorized = False
    _deck: Deck | None = None

    def __init__(
        self,
        command: Sequence[str] | None = None,
        bounds: Any = None,
        objectives: Any = None,
        constraints: Sequence[str] | int = (),
        *,
        inputs: Mapping[str, str] | None = None,
        output: str | None = None,
        integers: Sequence[str] = (),
        feasible: str = "zero",
        timeout: float | None = None,
        files: Sequence[str] = (),
        folder: str | Path = ".",
    ) -> None:
        """`objectives` and `constraints` may be counts. `integers` names variables.

        `inputs` gives the template of each input file. `feasible` says which values of a
        constraint hold. `timeout` is in seconds, for one evaluation. `files` are any that the
        program reads and `command` does not name. Paths start at `folder`.
        """
        if command is None or bounds is None or objectives is None:
            raise InputError(
                "external needs the options command, bounds and objectives, as in "
                'command = ["./model"], bounds = [[0, 1], [0, 1]], objectives = ["cost", "risk"].'
            )
        if feasible not in _CONVENTIONS:
            raise InputError(f"feasible must be 'zero' or 'at-most-zero', not {feasible!r}.")
        templates, result = _file_options(inputs, output)
        if timeout is None:
            timeout = _SECONDS_FOR_A_RUN if result else _SECONDS_FOR_A_REPLY
        self._only_zero_holds = feasible == "zero"
        self._timeout = check_number("timeout", timeout, *_TIMEOUTS)
        self._launch = Launch.of(
            command, files, Path(folder), [*templates, result] if result else []
        )
        # A released study's fingerprint holds these attributes, by name and in this order.
        self._conversation: LineRuns | FileRuns | None = None
        self.data_files = self._launch.files
        super().__init__(
            self._launch.label,
            _variables(bounds, integers),
            as_objectives(_named("objectives", objectives, "f", MAX_OBJECTIVES)),
            as_constraints(_named("constraints", constraints, "g", MAX_VARIABLES)),
        )
        if result:
            paths = {
                name: Path(os.path.normpath(self._launch.folder / path))
                for name, path in templates.items()
            }
            self._deck = self._read_deck(paths, result)
            self.data_files = tuple(dict.fromkeys([*self.data_files, *paths.values()]))
        else:
            _check_single_words(self.variables)

    def compute(
        self, x: Floats, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[ArrayLike, ArrayLike | None]:
        split = len(self.objectives)
        values = np.empty((len(x), split + len(self.constraints)))
        if self._conversation is None:
            self._conversation = (
                FileRuns(self._launch, self._deck, self._timeout)
                if self._deck
                else LineRuns(self._launch, values.shape[1], self._timeout)
            )
        for row, vector in enumerate(x):
            values[row] = self._conversation.evaluate(shown_values(self.variables, vector))
        limits = values[:, split:]
        return values[:, :split], np.abs(limits) if self._only_zero_holds else limits

    def close(self) -> None:
        runs, self._conversation = self._conversation, None
        if runs:
            runs.finish()

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts a program of its own."""
        return {**vars(self), "_conversation": None}

    def _read_deck(self, paths: Mapping[Path, Path], output: Path) -> Deck:
        trials = {variable.name: _trial_values(variable) for variable in self.variables}
        for word in self._launch.arguments:
            if any(inside.split(":")[0].strip() in trials for inside in PLACEHOLDER.findall(word)):
                raise InputError(f"command has a placeholder in {word!r}. Put it in a template.")
        templates = {name: Template(path, trials) for name, path in paths.items()}
        used = {name for template in templates.values() for name in template.names}
        if not used:
            raise InputError(f"no template has a placeholder, such as {{{{ {min(trials)} }}}}.")
        if (unused := [n for n in trials if n not in used]) and WORKER_VARIABLE not in os.environ:
            message = f"no template uses {', '.join(unused)}, which the program thus never sees."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return Deck(templates, output, [*(o.name for o in self.objectives), *self.constraints])


def _variables(bounds: Any, integers: Sequence[str]) -> list[Variable]:
    variables = as_variables(bounds)
    names = [variable.name for variable in variables]
    for name in check_texts("integers", integers):
        if name not in names:
            raise unknown_name("integer variable", name, names)
    return [replace(v, integer=True) if v.name in integers else v for v in variables]


def _trial_values(variable: Variable) -> list[Value]:
    numbers = variable.lower + _TRIAL_SHARES * (variable.upper - variable.lower)
    held = variable.levels if variable.choices else numbers
    return [shown_values([variable], [number])[variable.name] for number in held]


def _check_single_words(variables: Sequence[Variable]) -> None:
    for variable in variables:
        for value in _trial_values(variable):
            if str(value).split() != [str(value)]:
                raise InputError(
                    f"{variable.name} = {value!r} cannot go on a line whose values are parted by "
                    "spaces. Use one word."
                )


def _file_options(inputs: Any, output: Any) -> tuple[dict[Path, Path], Path | None]:
    """The template of each input file, and the output file. Neither, for the line protocol."""
    if inputs is None and output is None:
        return {}, None
    if not isinstance(inputs, Mapping) or not inputs or not isinstance(output, str | Path):
        raise InputError(
            'a program that works by files needs both inputs = { "deck.inp" = "deck.tpl" } and '
            'output = "out.txt". A name with a dot needs its quotes.'
        )
    if any(isinstance(template, Mapping) for template in inputs.values()):
        raise InputError('inputs: a name with a dot needs quotes, as in "deck.inp" = "deck.tpl".')
    names = [_inside("inputs", name) for name in check_texts("inputs", list(inputs))]
    sources = map(Path, check_texts("inputs", list(inputs.values())))
    result = _inside("output", *check_texts("output", [output]))
    if len({*names, result}) <= len(names):
        raise InputError("each of inputs, and output, must name a different file.")
    return dict(zip(names, sources, strict=True)), result


def _inside(option: str, name: str) -> Path:
    path = Path(os.path.normpath(name))
    if path.anchor or not path.parts or path.parts[0] == os.pardir:
        raise InputError(
            f"{option} names {name!r}, which is not a file inside the evaluation's own folder. "
            "Workers would overwrite each other there. Give a relative path."
        )
    return path


def _named(option: str, given: Any, letter: str, most: int) -> Any:
    if not isinstance(given, int):
        return given
    return numbered(letter, check_integer(option, given, 0, most))
