"""Five reservoirs in Colombia's Nechí basin, after Ritter et al. (2020)."""

from moeadiag.problems.systems.nechi.problem import Nechi

__all__ = ["Nechi"]
