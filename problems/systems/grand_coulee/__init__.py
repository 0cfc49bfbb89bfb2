"""The eleven problems of the flexible-decisions study. ZDT1 itself is in `systems/zdt.py`."""

from moeadiag.problems.systems.grand_coulee.catalogue import (
    deterministic,
    kl_flexible,
    kl_flexible_tan,
    robust_flexible,
    robust_inflow,
    two_day,
    two_day_flexible,
)
from moeadiag.problems.systems.grand_coulee.textbook import (
    quadratic,
    quadratic_flexible,
    zdt1_flexible,
)

__all__ = [
    "deterministic",
    "kl_flexible",
    "kl_flexible_tan",
    "quadratic",
    "quadratic_flexible",
    "robust_flexible",
    "robust_inflow",
    "two_day",
    "two_day_flexible",
    "zdt1_flexible",
]
