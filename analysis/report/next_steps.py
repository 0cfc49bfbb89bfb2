"""The commands that follow a verdict, ready to paste."""

from typing import NamedTuple

from moeadiag.analysis.diagnostics.advice import PICKED, Shortlist
from moeadiag.analysis.diagnostics.outcomes import Outcomes, command_line

_FIRST_SEEDS = 10
_MOST_SEEDS_WORTH_RUNNING = 100


class Step(NamedTuple):
    purpose: str
    command: str


def after(outcomes: Outcomes, found: Shortlist) -> tuple[Step, ...]:
    """Running the advice, and whatever would settle a doubt. The last is the one to take."""
    steps, leader = [], found.contest.leader
    paths = outcomes.problem.paths
    if paths.recommended and not outcomes.problem.algorithms[leader].imported:
        steps.append(Step(f"To run {leader} as advised", command_line("solve", paths.recommended)))
    seeds = _FIRST_SEEDS if found.fell_back else found.contest.seeds_needed()
    if seeds and (command := _more_seeds(outcomes, found, seeds)):
        purpose = "To compare them at their defaults" if found.fell_back else "To settle it"
        worthwhile = seeds <= _MOST_SEEDS_WORTH_RUNNING
        steps.insert(len(steps) if worthwhile else 0, Step(purpose, command))
    return tuple(steps)


def _more_seeds(outcomes: Outcomes, found: Shortlist, seeds: int) -> str | None:
    problem, paths = outcomes.problem, outcomes.problem.paths
    doubted = [found.contest.leader, *found.contest.in_doubt]
    if all(problem.algorithms[label].imported for label in doubted) or not paths.recommended:
        return None
    if not problem.raced and any(found.settings_of(label) == PICKED for label in doubted):
        return outcomes.command("recommend", "--seeds", seeds)
    if paths.study is None:
        return None
    if problem.raced:
        spent = len(problem.runs) + (len(problem.confirmation.runs) if problem.confirmation else 0)
        more = sum(max(0, seeds - len(found.contest.units[label])) for label in doubted)
        return command_line("race", paths.study, "--out", paths.folder, "--runs", spent + more)
    # Asking for fewer than the study already plans would drop runs from it.
    planned = problem.runs.loc[problem.runs["sample"] == 0, "seed"].to_numpy().max(initial=0)
    wanted = max(seeds, int(planned))
    return command_line("run", paths.study, "--out", paths.folder, "--default-seeds", wanted)
