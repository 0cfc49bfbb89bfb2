"""Hedging and reserve policies for a snow-fed hydropower utility. See docs/problems/sfpuc.md."""

from moeadiag.problems.systems.sfpuc.problem import Sfpuc

__all__ = ["Sfpuc"]
