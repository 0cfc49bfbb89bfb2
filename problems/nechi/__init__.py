"""Five reservoirs in Colombia's Nechí basin, after Ritter, Corzo, Solomatine and Angarita (2020)."""

from moeadiag.problems.nechi.problem import Nechi

__all__ = ["Nechi"]
