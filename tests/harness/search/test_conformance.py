"""`check_algorithm` passes sound algorithms and names each kind of fault."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest

import moeadiag
from moeadiag.algorithms.registry import find_algorithm

EXAMPLES = Path(__file__).parents[3] / "examples"
Sound = find_algorithm("own_algorithm.py:MutateTheBest", EXAMPLES)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "moead", "rvea", "adaptive", "random"])
def test_the_built_in_algorithms_conform(name):
    assert moeadiag.check_algorithm(find_algorithm(name, Path())) is None


def test_the_worked_example_conforms_and_finds_the_front():
    moeadiag.check_algorithm(Sound)
    first, second = moeadiag.solve("zdt1", Sound, 1500).objectives.T
    np.testing.assert_allclose(second, 1 - np.sqrt(first), atol=0.05)


class OutOfBounds(Sound):
    def ask(self):
        return super().ask() + 1


class OneVector(Sound):
    def ask(self):
        return super().ask()[0]


class GlobalStream(Sound):
    def ask(self):
        return np.random.permutation(super().ask())


class Remembers(Sound):
    runs = itertools.count()

    def __init__(self, space, settings, rng):
        super().__init__(space, settings, rng)
        rng.random(next(self.runs))


class OwnGenerator(Sound):
    def __init__(self, space, settings, rng):
        super().__init__(space, settings, np.random.default_rng(0))


class DrawsInResult(Sound):
    def result(self):
        return self.best.take(self.rng.permutation(self.best.size))


class ReturnsArray(Sound):
    def result(self):
        return self.best.objectives


class ScalesObjectives(Sound):
    def tell(self, points):
        super().tell(points._replace(objectives=points.objectives / 2))


class MovesMembers(Sound):
    def tell(self, points):
        super().tell(points._replace(decisions=points.decisions * 0.999))


class Silences(Sound):
    def tell(self, points):
        warnings.filterwarnings("ignore", "anything")
        super().tell(points)


class FailsAtCorner(Sound):
    def ask(self):
        return super().ask()[: int(1 / (0.5 - self.settings["step"])) + 100]


class Declines(Sound):
    @classmethod
    def declines(cls, space):
        return "it is shy"


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (dict, "subclass of moeadiag.Algorithm"),
        (moeadiag.Algorithm, r"must implement ask\(\)"),
        (OutOfBounds, "outside its bounds"),
        (OneVector, r"shape \(5,\)"),
        (GlobalStream, "global random"),
        (Remembers, "two runs with one seed differ"),
        (OwnGenerator, "two seeds gave the same run"),
        (DrawsInResult, "snapshots changed the run"),
        (ReturnsArray, "not a ndarray"),
        (ScalesObjectives, "not theirs"),
        (MovesMembers, "never evaluated"),
        (Silences, "warning filters"),
        (FailsAtCorner, "'step': 0.5.*ZeroDivisionError"),
        (Declines, "declines every trial problem: it is shy"),
    ],
)
def test_a_fault_is_named(kind, message):
    with pytest.raises(AssertionError, match=message):
        moeadiag.check_algorithm(kind)


def test_given_parameters_are_checked_and_held():
    moeadiag.check_algorithm(FailsAtCorner, step=0.1)
    with pytest.raises(AssertionError, match="Did you mean 'step'"):
        moeadiag.check_algorithm(Sound, stpe=0.1)
