"""Selling the surplus energy of three dams over 14 days, against the risk of a shortage."""

from moeadiag.problems.systems.bilevel.problem import Bilevel

__all__ = ["Bilevel"]
