"""Sound models raise no alarm, however they draw, and faulty ones do. Time is simulated."""

import contextlib
import itertools
import random
import threading
import types

import moocore
import numpy as np
import pytest

import moeadiag
from moeadiag.search.seeding import global_streams
from moeadiag.store.run_record import Front
from moeadiag.workers.verification.lab import Lab, Model
from moeadiag.workers.verification.outcome import Witnesses
from moeadiag.workers.verification.procedure import Circumstances, Verification

EVALUATIONS, EPSILONS = 150, np.array([0.02, 0.02])


def own_generator(draw):
    """Noise from a generator that the harness cannot see: seeded alike at each load, or not."""
    return lambda m, x: draw(m.fixed, x), lambda m, x: draw(m.world.entropy, x)


def sometimes_failing(m, x):
    if m.world.entropy.random() < 0.1:
        raise OSError("the licence server is busy")
    return 0


def remembering(update, noise=0.0, holder=lambda m: m):
    def term(m, x):
        held = holder(m)
        before, held.state = held.state, update(held.state, x)
        return before + noise * m.world.entropy.normal()

    return term


def first_call_sticks(m, x):
    m.state = m.state or x[1]
    return m.state


def clashing(rate, noise=0.0):
    def term(m, x):
        entropy = m.world.entropy
        disturbed = m.world.crowded and entropy.random() < rate
        return noise * entropy.normal() + (entropy.uniform(-1, 0.5) if disturbed else 0)

    return term


DRAWS = {
    "normal": lambda g, x: g.normal(0, 0.1),
    "coin": lambda g, x: 0.1 * g.integers(2),
    "cauchy": lambda g, x: 0.02 * g.standard_cauchy(),
    "lognormal": lambda g, x: -0.01 * g.lognormal(0, 2),
    "rare luck": lambda g, x: -0.5 * (g.random() < 0.01),
    "one region": lambda g, x: g.normal(0, 0.1) if x[0] < 0.3 else 0,
    "draws that vary in number": lambda g, x: 0.05 * g.normal(size=1 + int(9 * x[0]))[-1],
}
# Each is a term that is added to the first objective.
SOUND = {
    **{f"{name}, fixed seed": own_generator(draw)[0] for name, draw in DRAWS.items()},
    **{f"{name}, no seed": own_generator(draw)[1] for name, draw in DRAWS.items()},
    "np.random": lambda m, x: np.random.normal(0, 0.1),
    "random, rarely": lambda m, x: -0.5 * (random.random() < 0.005),
    "seeded by the second": lambda m, x: random.Random(int(m.world.now)).gauss(0, 0.1),
    "the clock's fraction": lambda m, x: m.world.now % 1,
    "drawn at load": lambda m, x: m.drawn_at_load,
    "failures": sometimes_failing,
    "a solver's warm start": remembering(lambda state, x: 1e-7 * x[0]),
}
FAULTY = {
    "warm start": (remembering(lambda state, x: 0.1 * x[0]), "order"),
    "store that fills": (remembering(lambda state, x: state + 0.01 * x[0]), "order"),
    "store that leaks": (remembering(lambda state, x: 0.9 * state + 0.05 * x[0]), "order"),
    "slow counter": (remembering(lambda state, x: state + 1e-5), "order"),
    "hot-start file": (remembering(lambda state, x: 0.1 * x[0], holder=lambda m: m.world), "order"),
    "first call sticks": (first_call_sticks, "order"),
    "noisy warm start": (remembering(lambda state, x: 0.5 * x[0], noise=0.03), "order"),
    "noisy store": (remembering(lambda state, x: state + 0.02, noise=0.03), "order"),
    "shared file": (clashing(1.0), "clash"),
    "noisy shared file": (clashing(0.8, noise=0.01), "clash"),
    "data that changed": (lambda m, x: 0.1 * m.world.swept, "unknown"),
    "the same, with draws": (lambda m, x: 0.1 * m.world.swept + 0 * random.random(), "unknown"),
}


class SimulatedLab(Lab):
    def __init__(self, term, seed, vectorized=False):
        super().__init__(None, (seed,))
        entropy = np.random.default_rng(seed)
        self.world = types.SimpleNamespace(
            entropy=entropy, now=1e3 * entropy.random(), state=0.0, crowded=True, swept=False
        )
        self.term, self.vectorized, self.lock = term, vectorized, threading.Lock()

    def pause(self, seconds):
        self.world.now += seconds

    def problem(self, seed):
        world = self.world
        world.now += 0.3
        memory = types.SimpleNamespace(
            world=world, state=0.0, fixed=np.random.default_rng(seed),
            drawn_at_load=world.entropy.normal(0, 0.1),
        )  # fmt: skip

        def model(x):
            world.now += 0.002
            first, second = x.T
            return np.transpose([first + self.term(memory, x), 1 - first + second])

        return moeadiag.Problem.from_function(
            model, [(0, 1)] * 2, ["a", "b"], vectorized=self.vectorized
        )

    @contextlib.contextmanager
    def _load(self, identity, apart):
        model = Model(self.problem(identity[0]), identity)
        self.subject = model.subject

        def evaluate(x, start_at):
            with self.lock:
                self.world.crowded = bool(start_at)
                reply = model(x)
            # numba's streams are each thread's own, and these copies share a process.
            return reply._replace(drew=False) if start_at else reply

        yield evaluate


def verified(term, seed, vectorized=False):
    """Four random searches keep their luckiest points, and those are verified."""
    lab, fronts = SimulatedLab(term, seed, vectorized), []
    with global_streams(seed):
        for x in lab.world.entropy.random((4, EVALUATIONS, 2)):
            values = Model(lab.problem(seed), (seed,))(x).values
            kept = np.flatnonzero(np.isfinite(values).all(axis=1))
            kept = kept[moocore.is_nondominated(values[kept])]
            fronts.append(Front(x[kept], values[kept], np.empty((len(kept), 0))))
        lab.world.swept = True
        witnesses = Witnesses.of(fronts, EPSILONS, EVALUATIONS)
        return Verification(lab, witnesses, Circumstances(run_length=EVALUATIONS)).run()


SEEDS = [range(1), pytest.param(range(1, 11), marks=pytest.mark.extended)]


def test_a_deterministic_model_costs_four_calls():
    outcome = verified(lambda m, x: 0, 0)
    assert (outcome.calls, outcome.cause, outcome.noise) == (4, None, {})


@pytest.mark.parametrize("seeds", SEEDS)
def test_no_sound_model_raises_an_alarm(seeds):
    cases = itertools.product(SOUND, seeds)
    assert [case for case in cases if verified(SOUND[case[0]], case[1]).cause] == []


@pytest.mark.parametrize("seeds", SEEDS)
def test_each_fault_is_caught_and_named(seeds):
    for (name, (term, cause)), seed in itertools.product(FAULTY.items(), seeds):
        assert verified(term, seed).cause == cause, (name, seed)


@pytest.mark.parametrize(
    "name", ["np.random", "normal, fixed seed", "seeded by the second", "drawn at load"]
)
def test_noise_is_noticed_in_the_objective_that_has_it(name):
    assert list(verified(SOUND[name], 0).noise) == ["a"]


def test_batches_may_round_otherwise_or_seed_themselves_but_rows_may_not_mix():
    def outcome(term):
        return verified(term, 0, vectorized=True)

    rounding = outcome(lambda m, x: 1e-5 * (len(x) % 7 == 3))
    assert (rounding.cause, rounding.noise) == (None, {})
    seeded = outcome(lambda m, x: np.random.default_rng(42).normal(0, 0.1, len(x)))
    assert (seeded.cause, list(seeded.noise)) == (None, ["a"])
    assert outcome(lambda m, x: x[:, 1].mean()).cause == "unknown"
