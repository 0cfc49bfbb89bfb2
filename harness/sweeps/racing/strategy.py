"""A race's next round on one problem: a pure function of its rounds so far and their scores."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from moeadiag.search.seeding import generator_for
from moeadiag.store.manifest import Pick, ProblemRecord, RaceLog, Round
from moeadiag.sweeps.racing import confirming, exploring
from moeadiag.sweeps.racing.field import Candidate, Field
from moeadiag.sweeps.racing.scoreboard import Scores
from moeadiag.sweeps.racing.tuner import Tuner

_FEWEST_SEEDS, _USUAL_SEEDS = 2, 3
_DEFAULTS_SHARE, _CONFIRMING_SHARE = 1 / 4, 1 / 6
_USUAL_CONFIRMATION, _LARGEST_CONFIRMATION = confirming.FRESH_SEEDS + 3, 60
_ROUND, _CONFIRMING_ROUND = 6, 3
_ROUND_GROWTH = 8
"""A long race's rounds are this part of the runs so far, which keeps their number small."""


class Allowance(NamedTuple):
    runs: int
    """For the whole race on this problem, those done included."""
    width: int = 1
    """Rounds are a multiple of this where they can be, so that no worker idles."""


def fewest_runs(algorithms: int) -> int:
    """With fewer, a race can compare nothing: neither two algorithms, nor two settings of one."""
    return _FEWEST_SEEDS * algorithms if algorithms > 1 else _FEWEST_SEEDS + _ROUND


def advanced(
    problem: ProblemRecord,
    tuners: Mapping[str, Tuner],
    scores: Scores,
    allowance: Allowance,
    *identity: int | str,
) -> ProblemRecord:
    """`problem` with one more round, or with its ending. A run with no score has failed."""
    field = Field(problem, tuners, scores)
    log = field.log
    step = _step(field, allowance, identity)
    if not isinstance(step, Round):
        return problem.model_copy(update={"race": RaceLog(rounds=log.rounds, ending=step)})
    algorithms = dict(problem.algorithms)
    for name, samples in field.samples.items():
        algorithms[name] = algorithms[name].model_copy(update={"samples": samples})
    race = RaceLog(rounds=[*log.rounds, step])
    return problem.model_copy(update={"algorithms": algorithms, "race": race})


def _step(
    field: Field, allowance: Allowance, identity: tuple[int | str, ...]
) -> Round | Literal["spent", "settled"]:
    log, count = field.log, len(field.tuners)
    left = max(0, allowance.runs - len(log.runs))
    if not count:
        return "settled"
    seeds = min(max(round(allowance.runs * _DEFAULTS_SHARE / count), _FEWEST_SEEDS), _USUAL_SEEDS)
    seeds = max(seeds, min(allowance.width // count, _USUAL_CONFIRMATION))
    newcomers = [Candidate(name, 0) for name in field.tuners if not field.seeds[Candidate(name, 0)]]
    if newcomers:
        for candidate in (newcomers * seeds)[:left]:
            field.order_run(candidate)
        return Round(stage="defaults", runs=field.coming) if left else "spent"

    def size(least: int) -> int:
        wanted = max(least, len(log.runs) // _ROUND_GROWTH)
        return -(-wanted // allowance.width) * allowance.width

    kept = max(_USUAL_CONFIRMATION, int(allowance.runs * _CONFIRMING_SHARE), allowance.width)
    kept = min(kept, _LARGEST_CONFIRMATION, (allowance.runs - seeds * count) // 2)
    pick: Pick | None = log.confirmation[0].pick if log.confirmation else None
    if _should_explore(field, pick, left, kept):
        rng = generator_for(*identity, "race", len(log.rounds))
        exploring.order_round(field, size(_ROUND), left - kept, rng)
        if field.coming:
            return Round(stage="explore", runs=field.coming)
    if log.confirmation:
        pick = confirming.reconsidered(field, pick, left)
    elif left >= _FEWEST_SEEDS:
        pick = confirming.choose(field)
    trial = confirming.Trial(field, pick)
    ending = trial.order_round(size(_CONFIRMING_ROUND), allowance.width, left)
    if ending == "settled" and _may_gain(field):
        return "spent"
    return ending or Round(stage="confirm", runs=field.coming, pick=pick)


def _may_gain(field: Field) -> bool:
    tunable = any(tuner.free and field.works(name) for name, tuner in field.tuners.items())
    return tunable and not exploring.nothing_to_gain(field)


def _should_explore(field: Field, pick: Pick | None, left: int, kept: int) -> bool:
    if left <= kept or kept < _CONFIRMING_ROUND or not _may_gain(field):
        return False
    if not field.log.confirmation:
        return True
    # The budget has been raised. Seeds that the verdict asked for come first, if they fit.
    trial = confirming.Trial(field, pick)
    needed = trial.runs_to_settle()
    settling = needed is not None and 0 < needed <= left < 2 * needed
    begun = trial.fresh or not pick
    return bool(begun) and not settling and left >= kept + 2 * _ROUND
