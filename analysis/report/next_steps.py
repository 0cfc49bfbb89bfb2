"""The commands that follow a verdict, ready to paste."""

from collections.abc import Iterable
from typing import NamedTuple

from moeadiag.analysis.diagnostics.advice import PICKED, Shortlist, short_of_defaults
from moeadiag.analysis.diagnostics.outcomes import Outcomes, command_line

_FIRST_SEEDS = 10
_MOST_SEEDS_WORTH_RUNNING = 100


class Step(NamedTuple):
    purpose: str
    command: str
    seeds: int = 0
    """How many it asks for, if it is to settle a doubt."""

    @property
    def urgency(self) -> int:
        """Settling a doubt comes before running the advice, unless it would cost too much."""
        return self.seeds if self.seeds <= _MOST_SEEDS_WORTH_RUNNING else -self.seeds


def after(outcomes: Outcomes, found: Shortlist) -> tuple[Step, ...]:
    """Running the advice, and whatever would settle a doubt."""
    steps, leader = [], found.contest.leader
    paths = outcomes.problem.paths
    if paths.recommended and not outcomes.problem.algorithms[leader].imported:
        purpose = f"To run {leader} as advised (for a slow model, add --jobs N)"
        steps.append(Step(purpose, command_line("solve", paths.recommended)))
    seeds = _FIRST_SEEDS if found.fell_back else found.contest.seeds_needed()
    if seeds and (command := _more_seeds(outcomes, found, seeds)):
        purpose = "To compare them at their defaults" if found.fell_back else "To settle it"
        steps.append(Step(purpose, command, seeds))
    return in_order(steps)


def in_order(steps: Iterable[Step]) -> tuple[Step, ...]:
    """The one to take is last. Of commands that differ only in their seeds, one is enough."""
    ordered = sorted(steps, key=lambda step: step.urgency)
    kinds = {s.command.rpartition(" ")[0] if s.seeds else s.command: s for s in ordered}
    return tuple(step for step in ordered if step in kinds.values())


def _more_seeds(outcomes: Outcomes, found: Shortlist, seeds: int) -> str | None:
    problem, paths = outcomes.problem, outcomes.problem.paths
    doubted = [found.contest.leader, *found.contest.in_doubt]
    imported = {label for label, design in problem.algorithms.items() if design.imported}
    stuck = found.fell_back and imported.intersection(short_of_defaults(outcomes))
    if stuck or imported.issuperset(doubted) or not paths.recommended:
        return None
    if not problem.raced and any(found.settings_of(label) == PICKED for label in doubted):
        return outcomes.command("recommend", "--seeds", seeds)
    if paths.study is None:
        return None
    if problem.race:
        spent = max(len(problem.runs), problem.race.charged)
        more = sum(max(0, seeds - len(found.contest.units[label])) for label in doubted)
        return command_line("race", paths.study, "--out", paths.folder, "--runs", spent + more)
    # Asking for fewer than the study already plans would drop runs from it.
    planned = problem.runs.loc[problem.runs["sample"] == 0, "seed"].to_numpy().max(initial=0)
    wanted = max(seeds, int(planned))
    return command_line("run", paths.study, "--out", paths.folder, "--default-seeds", wanted)
