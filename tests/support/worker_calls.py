"""Functions for the tests to call in workers, which must be able to import them."""

import os
import time
from pathlib import Path

import numpy as np

from moeadiag.search.evaluator import answer
from moeadiag.workers.line import line
from moeadiag.workers.source import resident_model

FOLDER = str(Path(__file__).parent)


def span(seconds):
    began = time.monotonic()
    time.sleep(seconds)
    return began, time.monotonic()


def hang():
    line.start_clock()
    time.sleep(600)


def count_calls(source):
    """The process, the model's identity, and the marks that it has left in its working folder."""
    with resident_model(source) as problem:
        answer(problem, np.full((1, 3), 0.5), np.random.default_rng(0))
        return os.getpid(), id(problem), len(Path("calls").read_text())
