"""The study file, and the checks that need no model. See docs/reference/study-file.md."""

import datetime
import json
import math
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.nesting import parse_toml
from moeadiag.core.toml_text import toml_text

MOST_HOURS = 1e6
THESIS_ALGORITHMS = ("nsga2", "nsga3", "moead", "rvea", "adaptive")
OBJECT_MARK = "<Python object"
DEFAULT_SNAPSHOTS = 20
MAX_EVALUATIONS = 10**10
MAX_SNAPSHOTS = 2_000
MAX_SAMPLES = 100_000
MAX_RUNS = 1_000_000


def _plain(value: Any) -> Any:
    """Let 1e5, tuples and NumPy's types pass strict checks that still refuse "5" and true."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, Path):
        return str(value)
    return list(value) if isinstance(value, tuple) else value


Plain = BeforeValidator(_plain)
Count = Annotated[int, Field(ge=0), Plain]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), Plain]
FileName = Annotated[str, Plain]


class _Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _suggest_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise unknown_name("key", key, cls.model_fields)
        return given


class ProblemEntry(_Table):
    use: Any
    options: dict[str, Any] = {}
    objectives: Any = None
    epsilons: Annotated[list[Positive], Plain] | None = None
    files: Annotated[list[FileName], Plain] = []
    requirement: str | None = None
    reference: FileName | None = None
    reference_point: Annotated[Positive, Field(ge=1)] | None = None
    clip: bool = False
    merge_snapshots: bool = False
    flat_objective: Literal["scale", "error"] = "scale"


class AlgorithmEntry(_Table):
    use: Any
    parameters: dict[str, Any] = {}
    parameter_file: FileName | None = None
    sample_file: FileName | None = None


class Study(_Table):
    """What to sweep. It takes the study file's keys, and also objects in place of names."""

    problems: dict[str, ProblemEntry]
    algorithms: dict[str, AlgorithmEntry] = {n: AlgorithmEntry(use=n) for n in THESIS_ALGORITHMS}
    evaluations: Annotated[int, Field(ge=1, le=MAX_EVALUATIONS), Plain]
    snapshot_every: Annotated[int, Field(ge=1), Plain] | None = None
    samples: list[Annotated[int, Field(ge=0, le=MAX_SAMPLES), Plain]] = [20]
    seeds: Annotated[Count, Field(le=MAX_RUNS)] = 3
    default_seeds: Annotated[Count, Field(le=MAX_RUNS)] | None = None
    seed: Count = 1
    design: Literal["latin", "sobol"] = "latin"
    external_archive: bool = False
    run_timeout: Annotated[Positive, Field(le=1e9)] | None = None
    checkpoint_after: Annotated[float, Field(ge=0), Plain] = 60.0
    verify: bool = True
    base_folder: FileName = "."

    _path: Path | None = PrivateAttr(None)
    _location: Path | None = PrivateAttr(None)
    _text: str | None = PrivateAttr(None)

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """Read a TOML study. Paths in it start at its own folder."""
        from moeadiag.core.tables import read_text

        return cls._from_text(read_text(Path(path)), Path(path))

    @classmethod
    def _from_text(cls, text: str, path: Path) -> Self:
        try:
            study = cls(**parse_toml(text, "the file"))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}.") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        study._path, study._location, study._text = path, path.parent.resolve() / path.name, text
        return study

    @field_validator("problems", "algorithms", mode="before")
    @classmethod
    def _label_entries(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            labels = [_label(entry) for entry in given]
            for label, uses in Counter(labels).items():
                if uses > 1:
                    raise InputError(f"{label!r} is listed twice. Use a table to give two labels.")
            given = dict(zip(labels, given, strict=True))
        if not isinstance(given, Mapping) or not given:
            raise InputError("give a list of one or more names, or a table of labelled entries.")
        if not all(isinstance(label, str) and label.strip() for label in given):
            raise InputError("each label must be text, and not empty.")
        return {label: _entry(label, entry) for label, entry in given.items()}

    @field_validator("samples", mode="before")
    @classmethod
    def _as_blocks(cls, given: Any) -> Any:
        given = _plain(given)
        return given if isinstance(given, list) else [given]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        snapshots = math.ceil(self.evaluations / self._snapshot_gap)
        if snapshots > MAX_SNAPSHOTS:
            raise InputError(
                f"snapshot_every = {self.snapshot_every} gives {snapshots:,} snapshots a run; "
                f"the limit is {MAX_SNAPSHOTS:,}. Raise it."
            )
        self._check_run_count()
        return self

    def _check_run_count(self) -> None:
        each = sum(self.samples) * self.seeds + self._default_seed_count
        if not each:
            raise InputError("the study has no runs. Raise samples and seeds, or default_seeds.")
        check_run_count(each * len(self.problems) * len(self.algorithms))

    @property
    def _snapshot_gap(self) -> int:
        wanted = self.snapshot_every or math.ceil(self.evaluations / DEFAULT_SNAPSHOTS)
        return min(wanted, self.evaluations)

    @property
    def _default_seed_count(self) -> int:
        return self.seeds if self.default_seeds is None else self.default_seeds

    @property
    def _folder(self) -> Path:
        """Where relative paths start."""
        home = self._location.parent if self._location else Path.cwd()
        return (home / self.base_folder).resolve()

    @property
    def _name(self) -> str:
        return self._path.stem if self._path else "study"

    def _as_toml(self) -> str:
        if self._text is not None:
            return self._text
        return toml_text(describe(self.model_dump(exclude_defaults=True)))


def as_study(study: Study | str | Path) -> Study:
    if not isinstance(study, Study | str | Path):
        raise InputError(f"give a Study or the path of a study file, not a {type(study).__name__}.")
    return study if isinstance(study, Study) else Study.from_file(study)


def output_folder(study: Study, out: str | Path | None) -> Path:
    return Path("results", study._name) if out is None else Path(out)


def check_run_count(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"the study has {runs:,} runs; the limit is {MAX_RUNS:,}. Use fewer samples or seeds."
        )


def describe(value: Any) -> Any:
    """`value` as TOML can hold it. An object is only named."""
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str | int | float | datetime.date | datetime.time):
        return value
    return str(value) if isinstance(value, Path) else f"{OBJECT_MARK} {_label(value)}>"


def stored_options(entry: ProblemEntry) -> dict[str, Any]:
    """As a manifest holds them, with dates as text."""
    return dict(json.loads(json.dumps(describe(entry.options), default=str)))


def _label(entry: Any) -> str:
    if isinstance(entry, str):
        return entry
    if isinstance(entry, Mapping | int | float):
        raise InputError(f"{entry!r} is not a name. For settings, use a table of labelled entries.")
    name = getattr(entry, "name", None)
    return name if isinstance(name, str) else getattr(entry, "__name__", type(entry).__name__)


def _entry(label: str, entry: Any) -> Any:
    if isinstance(entry, _Table):
        return entry
    return {"use": label, **entry} if isinstance(entry, Mapping) else {"use": entry}


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    where = ".".join(str(part) for part in first["loc"] if not isinstance(part, int))
    if first["type"] == "missing":
        return f"{where} is missing. Add it above the first [table]."
    if first["type"] == "value_error":
        return f"{where}: {first['ctx']['error']}" if where else str(first["ctx"]["error"])
    wanted = first["msg"].removeprefix("Input should").replace("dictionary", "table")
    return f"{where} must{wanted}, not {first['input']!r:.80}."
