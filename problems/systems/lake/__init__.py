"""The lake problem: how much phosphorus may a town release? See docs/problems/lake.md."""

from moeadiag.problems.systems.lake.problem import Lake

__all__ = ["Lake"]
