"""Each run's last snapshot, and which runs the algorithms are compared on."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.standing import STANDING, standings
from moeadiag.analysis.evidence import RUN_KEY, ProblemEvidence, StudyEvidence

SCORE = "hypervolume_ratio"
SAMPLED, DEFAULT, MIXED = "sampled", "default", "mixed"
BASIS_WORDS = {
    SAMPLED: "across sampled settings",
    DEFAULT: "at default settings",
    MIXED: "across the settings that each was run with",
}
TARGET_SHARE = 0.9
_ENOUGH_SAMPLES = 8

Rest = ParamSpec("Rest")
Found = TypeVar("Found")


class UnavailableError(Exception):
    """The results cannot give this table. The message says why, as a sentence."""


@dataclass(frozen=True)
class Outcomes:
    """One problem's evidence, with the summaries that many diagnostics share."""

    problem: ProblemEvidence
    design: str = "latin"

    @staticmethod
    def of(study: StudyEvidence, label: str) -> "Outcomes":
        """The same object every time, so that the advice, the page and the verdict share work."""
        fresh = Outcomes(study.problems[label], study.design)
        return cast(Outcomes, study.derived.setdefault((Outcomes, label), fresh))

    @cached_property
    def derived(self) -> dict[object, Any]:
        return {}

    @cached_property
    def finals(self) -> pd.DataFrame:
        return self.finals_of(self.problem.metrics)

    def finals_of(self, metrics: pd.DataFrame) -> pd.DataFrame:
        """Each run's last row, with its standing, `settings` (sampled or default) and `unit`."""
        if "evaluations" in metrics:
            metrics = metrics.sort_values("evaluations", kind="stable")
        last = metrics.drop_duplicates(RUN_KEY, keep="last").astype({"algorithm": str})
        last = last.sort_values(RUN_KEY).reset_index(drop=True)
        if SCORE in last:
            last[STANDING] = standings(last)
        sample, seed = (last[column].to_numpy(dtype=int) for column in ("sample", "seed"))
        unit = sample
        if self.design == "sobol":
            # The rows of one Saltelli block share most of their values, so they count as one.
            sizes = {label: len(a.swept) + 2 for label, a in self.problem.algorithms.items()}
            unit = (sample - 1) // last["algorithm"].map(sizes).to_numpy(dtype=int)
        return last.assign(
            settings=np.where(sample > 0, SAMPLED, DEFAULT), unit=np.where(sample > 0, unit, seed)
        )

    @cached_property
    def algorithms(self) -> list[str]:
        """Those with a finished run, in the study's order."""
        finished = set(self.finals["algorithm"])
        return [label for label in self.problem.algorithms if label in finished]

    @cached_property
    def basis(self) -> str:
        """Sampled settings if every algorithm has enough of them, else the better-filled kind."""
        if self.problem.raced and (self.finals["settings"] == DEFAULT).any():
            return DEFAULT
        sampled = self._fewest(SAMPLED, "sample")
        default = self._fewest(DEFAULT, "seed")
        if self.algorithms and not sampled and not default:
            return MIXED
        return SAMPLED if sampled and sampled >= min(default, _ENOUGH_SAMPLES) else DEFAULT

    def _fewest(self, settings: str, column: str) -> int:
        runs = self.finals[self.finals["settings"] == settings]
        counts = runs.groupby("algorithm")[column].nunique()
        return min((int(counts.get(label, 0)) for label in self.algorithms), default=0)

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The rows of `finals` on which the algorithms are scored and ranked."""
        return self.on_basis(self.finals)

    def on_basis(self, finals: pd.DataFrame) -> pd.DataFrame:
        if self.basis == MIXED:
            return preferring(finals, SAMPLED)
        return finals[finals["settings"] == self.basis]

    @cached_property
    def ranking(self) -> list[str]:
        """The algorithms by mean standing, best first. The study's order settles equal means."""
        means = unit_means(self.compared).groupby("algorithm")[STANDING].mean()
        return sorted(self.algorithms, key=lambda label: -means.get(label, -np.inf))

    @cached_property
    def target(self) -> float:
        """The hypervolume ratio that counts as success: most of what the best run reached."""
        return TARGET_SHARE * float(self.finals[SCORE].max())

    @property
    def scored(self) -> bool:
        """Whether any run ended with a hypervolume above zero."""
        return bool((self.finals[SCORE] > 0).any())

    @property
    def ordered(self) -> bool:
        """Whether anything tells runs apart: a score, or else how far each is from one."""
        return self.scored or self.finals[STANDING].nunique() > 1

    def command(self, verb: str, *arguments: object) -> str:
        """A command on the results folder, ready to paste."""
        return command_line(verb, self.problem.paths.folder, *arguments)

    def unit_words(self, basis: str) -> str:
        """What the independent units are called."""
        sampled = "Sobol' blocks" if self.design == "sobol" else "parameter samples"
        return {SAMPLED: sampled, DEFAULT: "seeds", MIXED: f"{sampled} or seeds"}[basis]

    def require_order(self) -> None:
        if not self.ordered:
            self.require_scores()

    def require_scores(self) -> None:
        if not self.algorithms:
            raise UnavailableError("No run has finished.")
        if self.problem.normalisation is None:
            raise UnavailableError("No run found a feasible solution, so every run scores 0.")
        if not self.scored:
            raise UnavailableError("Every run ended with a hypervolume of 0.")

    def require_fair_samples(self) -> None:
        if self.problem.raced:
            raise UnavailableError(
                "A race tries settings near its leaders, so they cannot show how much settings "
                "matter. `moeadiag run` sweeps them evenly."
            )

    def each(self, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows of each algorithm that has some, best first."""
        groups = dict(iter(table.groupby("algorithm", observed=True)))
        order = dict.fromkeys([*self.ranking, *self.problem.algorithms])
        return ((label, groups[label]) for label in order if label in groups)


def remembered(
    diagnostic: Callable[Concatenate[Outcomes, Rest], Found],
) -> Callable[Concatenate[Outcomes, Rest], Found]:
    """Computed once for each `Outcomes`. A table is copied, so that a caller may change it."""

    @wraps(diagnostic)
    def once(outcomes: Outcomes, /, *rest: Rest.args, **named: Rest.kwargs) -> Found:
        key = diagnostic, rest, tuple(named.items())
        if key not in outcomes.derived:
            outcomes.derived[key] = diagnostic(outcomes, *rest, **named)
        found = outcomes.derived[key]
        return cast(Found, found.copy() if isinstance(found, pd.DataFrame) else found)

    return once


def command_line(verb: str, path: str, *arguments: object) -> str:
    path = f"./{path}" if path.startswith("-") else path
    return shlex.join(["moeadiag", verb, path, *map(str, arguments)])


def preferring(finals: pd.DataFrame, settings: str) -> pd.DataFrame:
    """Each algorithm's runs of one kind, or those of the other kind if it has none."""
    wanted = finals["settings"] == settings
    return finals[wanted | ~finals["algorithm"].isin(finals.loc[wanted, "algorithm"].unique())]


def unit_means(finals: pd.DataFrame) -> pd.DataFrame:
    """One value for each independent unit: a parameter sample's mean, or one default run."""
    units = finals.groupby(["algorithm", "settings", "unit"], as_index=False)
    return units[[SCORE, STANDING]].mean()


def stacked(tables: Iterable[pd.DataFrame], otherwise: str) -> pd.DataFrame:
    """The tables one under another. If they hold no row, `otherwise` is the reason why."""
    filled = [table for table in tables if len(table)]
    if not filled:
        raise UnavailableError(otherwise)
    return pd.concat(filled, ignore_index=True)
