"""The time left that a log is told."""

from types import SimpleNamespace

from moeadiag.core import progress


def test_the_first_run_to_end_stands_for_all_that_began_with_it(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=iter([0, 100]).__next__)
    monkeypatch.setattr(progress, "time", clock)
    progress.Progress("Runs", 48, quiet=False, at_once=16).advance()
    assert capsys.readouterr().err == "Runs: 1 of 48; 0:01:40 spent, about 0:03:20 left\n"
