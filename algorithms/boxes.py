"""The epsilon grid."""

import numpy as np

from moeadiag.core.arrays import Floats


def epsilon_boxes(objectives: Floats, epsilons: Floats) -> Floats:
    """A true division: multiplying by 1/epsilon would put some edge values in other boxes."""
    return np.floor(objectives / epsilons) + 0.0
