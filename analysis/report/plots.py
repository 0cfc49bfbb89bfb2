"""Single figures, for the `plot` command and `Results.plot`."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from moeadiag.analysis.diagnostics.control import swept_names
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.diagnostics.suite import Suite
from moeadiag.analysis.evidence import ProblemEvidence, StudyEvidence
from moeadiag.analysis.figures.look import Look
from moeadiag.analysis.figures.named import Drawn
from moeadiag.analysis.figures.painters import Painters
from moeadiag.analysis.report.across import SUITE_KINDS
from moeadiag.analysis.report.catalogue import KINDS, Kind, Options, file_stem
from moeadiag.analysis.requirement import parse_requirement
from moeadiag.core.errors import InputError, unknown_name
from moeadiag.core.files import csv_text, file_name, write_whole
from moeadiag.problems.interface.records import Objective

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        if self.kind not in (known := ["all", *KINDS, *SUITE_KINDS]):
            raise unknown_name("kind of plot", str(self.kind), known)
        if self.kind in SUITE_KINDS and self.problem is not None:
            raise InputError(f"{self.kind} is drawn across all problems, so name none.")
        if self.file_format not in FORMATS:
            raise InputError(f"unknown format {self.file_format!r}. Choose png, pdf or svg.")
        for field, (option, kinds) in _TAKEN_BY.items():
            if getattr(self, field) and self.kind not in ("all", *kinds):
                raise InputError(f"{option} is for {', '.join(kinds)}, not {self.kind}. Drop it.")


class _Plot(NamedTuple):
    stem: str
    draw: Drawn
    table: pd.DataFrame
    look: Look


def write_plots(
    evidence: StudyEvidence, folder: Path, request: PlotRequest, painters: Painters | None = None
) -> tuple[list[Path], list[str]]:
    """Write each figure and its CSV. Returns the figures' paths, and why others were skipped."""
    plots, skipped = _plots(evidence, request)
    painters, suffix = painters or Painters(), request.file_format
    files = [
        painters.submit(functools.partial(plot.draw.for_print, plot.table, plot.look, suffix))
        for plot in plots
    ]
    painters.finish()
    for plot, content in zip(plots, files, strict=True):
        try:
            write_whole(folder / f"{plot.stem}.{suffix}", content())
            write_whole(folder / f"{plot.stem}.csv", csv_text(plot.table))
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}. Change --out.") from None
    return [folder / f"{plot.stem}.{suffix}" for plot in plots], skipped


def one_figure(evidence: StudyEvidence, request: PlotRequest) -> "Figure":
    if request.kind == "all":
        raise InputError(f"name one kind of plot: {', '.join([*KINDS, *SUITE_KINDS])}.")
    if request.kind in KINDS and request.problem is None and len(evidence.problems) > 1:
        raise InputError(
            f"name the problem too, as in plot({request.kind!r}, {next(iter(evidence.problems))!r})"
            f". The study has {', '.join(evidence.problems)}."
        )
    (plot,), _ = _plots(evidence, request)
    return plot.draw(plot.table, plot.look)


def _plots(evidence: StudyEvidence, request: PlotRequest) -> tuple[list[_Plot], list[str]]:
    plots, skipped = [], []
    for label, kind, subject, options in list(_wanted(evidence, request)):
        try:
            table = kind.table(subject, options)
        except UnavailableError as reason:
            skipped.append(f"No {kind.name} plot{f' for {label}' if label else ''}: {reason}")
            continue
        look = kind.look(Look.of(evidence, label or next(iter(evidence.problems))), options)
        stem = file_stem(label, kind.name) + _variant(kind.name, options)
        plots.append(_Plot(stem, kind.draw, table, look))
    if not plots and request.kind != "all":
        raise InputError("\n".join(skipped[:2]))
    return plots, skipped


def _wanted(
    evidence: StudyEvidence, request: PlotRequest
) -> Iterator[tuple[str | None, Kind[Any], Outcomes | Suite, Options]]:
    if request.problem is not None and request.problem not in evidence.problems:
        raise unknown_name("problem", str(request.problem), evidence.problems)
    labels = list(evidence.problems) if request.problem is None else [request.problem]
    for label in labels:
        options = _options(evidence.problems[label], request)
        for name, kind in KINDS.items():
            if request.kind in (name, "all"):
                yield label, kind, Outcomes.of(evidence, label), options
    for name, across in SUITE_KINDS.items():
        if request.kind == name or (request.kind == "all" and len(labels) > 1):
            yield None, across, Suite.of(evidence), Options()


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
