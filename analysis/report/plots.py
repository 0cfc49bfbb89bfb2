"""Single figures as files, for the `plot` command."""

from dataclasses import dataclass
from pathlib import Path

from moeadiag.analysis.diagnostics.control import swept_names
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.evidence import ProblemEvidence, StudyEvidence
from moeadiag.analysis.figures.style import Look, file_bytes
from moeadiag.analysis.report.catalogue import KINDS, Options, file_stem
from moeadiag.analysis.requirement import parse_requirement
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.files import csv_text, file_name, write_whole
from moeadiag.problems.interface.records import Objective

FORMATS = ("png", "pdf", "svg")
_TAKEN_BY = {
    "parameters": ("--parameter", ["control-map"]),
    "requirement": ("--requirement", ["parallel"]),
    "pooled": ("--pooled", ["attainment"]),
    "objectives": ("--objectives", ["front", "sets", "distribution", "parallel", "reevaluation"]),
}


@dataclass(frozen=True)
class PlotRequest:
    """What to draw. A request that could suit no study is refused here."""

    kind: str = "all"
    problem: str | None = None
    file_format: str = "png"
    parameters: tuple[str, ...] = ()
    objectives: tuple[str, ...] = ()
    requirement: str | None = None
    pooled: bool = False

    def __post_init__(self) -> None:
        if self.kind != "all" and self.kind not in KINDS:
            raise unknown_name("kind of plot", self.kind, ["all", *KINDS])
        if self.file_format not in FORMATS:
            raise InputError(f"unknown format {self.file_format!r}. Choose png, pdf or svg.")
        for field, (option, kinds) in _TAKEN_BY.items():
            if getattr(self, field) and self.kind not in ("all", *kinds):
                raise InputError(f"{option} is for {', '.join(kinds)}, not {self.kind}. Drop it.")


def write_plots(
    evidence: StudyEvidence, folder: Path, request: PlotRequest
) -> tuple[list[Path], list[str]]:
    """Write each figure and its CSV. Returns the figures' paths, and why others were skipped."""
    if request.problem is not None and request.problem not in evidence.problems:
        raise unknown_name("problem", request.problem, evidence.problems)
    labels = list(evidence.problems) if request.problem is None else [request.problem]
    chosen = {label: _options(evidence.problems[label], request) for label in labels}
    written, skipped = [], []
    for label, options in chosen.items():
        outcomes = Outcomes(evidence.problems[label], evidence.design)
        for kind in KINDS.values() if request.kind == "all" else [KINDS[request.kind]]:
            try:
                table = kind.table(outcomes, options)
            except UnavailableError as reason:
                skipped.append(f"No {kind.name} plot for {label}: {reason}")
                continue
            figure = kind.draw(table, kind.look(Look.of(evidence, label), options))
            stem = file_stem(label, kind.name) + _variant(kind.name, options)
            path = folder / f"{stem}.{request.file_format}"
            try:
                write_whole(path, file_bytes(figure, request.file_format))
                write_whole(folder / f"{stem}.csv", csv_text(table))
            except (FileExistsError, NotADirectoryError, PermissionError) as error:
                raise InputError(
                    f"cannot write in {folder}: {error.strerror}. Change --out."
                ) from None
            written.append(path)
    if not written and request.kind != "all":
        raise InputError("\n".join(skipped[:2]))
    return written, skipped


def _variant(kind: str, options: Options) -> str:
    """A suffix that keeps the maps of different parameters from overwriting each other."""
    if kind == "control-map":
        return "".join(f"-{file_name(name)}" for name in options.parameters)
    return "-pooled" if kind == "attainment" and options.pooled else ""


def _options(problem: ProblemEvidence, request: PlotRequest) -> Options:
    by_name: dict[str, Objective] = {objective.name: objective for objective in problem.objectives}
    swept = [name for design in problem.algorithms.values() for name in swept_names(design)]
    try:
        objectives = _names("objective", request.objectives, list(by_name))
        parameters = _names("swept parameter", request.parameters, list(dict.fromkeys(swept)))
        if request.requirement is not None:
            parse_requirement(request.requirement, by_name)
    except InputError as error:
        raise InputError(f"problem {problem.label!r}: {error}") from None
    if len(parameters) > 2:
        raise InputError(f"a control map takes one or two parameters, not {len(parameters)}.")
    shown = tuple(by_name[name] for name in objectives)
    return Options(parameters, shown, request.requirement, request.pooled)


def _names(kind: str, given: tuple[str, ...], known: list[str]) -> tuple[str, ...]:
    """The given names, split at commas unless the comma is part of a name."""
    names = [
        n for text in given for n in ([text] if text in known else map(str.strip, text.split(",")))
    ]
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
        if names.count(name) > 1:
            raise InputError(f"{kind} {name!r} is given twice. Give it once.")
    return tuple(names)
