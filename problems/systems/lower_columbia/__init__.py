"""Four dams on the lower Columbia over 50 hours, with an uncertain inflow."""

from moeadiag.problems.systems.lower_columbia.problem import LowerColumbia

__all__ = ["LowerColumbia"]
