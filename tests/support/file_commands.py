"""Runs `merge`, `metrics` and `import` in this process, and keeps all that they say."""

import contextlib
import io
import shlex
import warnings
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from moeadiag.cli import application
from moeadiag.store.folder import Store


class Said(NamedTuple):
    out: str
    account: str
    warnings: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out))

    @property
    def rows(self):
        return self.table.to_numpy().tolist()

    def column(self, name="hypervolume"):
        return self.table[name].round(9).tolist()


def run(line):
    """`> FILE` at the end saves the standard output."""
    line, _, target = line.partition(" > ")
    words, out, err = shlex.split(line), io.StringIO(), io.StringIO()
    with (
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        warnings.simplefilter("always")
        application(words[0])(words, standalone_mode=False)
    if target:
        Path(target).write_text(out.getvalue(), "utf-8")
    return Said(out.getvalue(), err.getvalue(), "\n".join(str(w.message) for w in caught))


def write(**files):
    """A double underscore in a name is a dot."""
    for name, text in files.items():
        Path(name.replace("__", ".")).write_text(text, "utf-8")


def stored(folder="out"):
    """Each run's snapshots by their counts, under (algorithm, seed)."""
    store, found = Store(folder), {}
    for each in store.manifest().runs():
        record = store.read_run(each)
        sets = [
            sorted(points.tolist()) for points in record.history.snapshots(len(record.evaluations))
        ]
        found[each.algorithm, each.seed] = dict(zip(record.evaluations, sets, strict=True))
    return found
