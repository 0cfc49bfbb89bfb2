"""The figure of a Nechí policy shows that policy's own numbers."""

import numpy as np

from moeadiag.analysis.papers.nechi import policy_figure
from moeadiag.problems.systems.nechi import Nechi

POLICY = [3, 1, 0.5, 0.25, 0.25, 1, 125, 0.5, 0.8, 0.4, 2, 0.9]


def test_policy_figure():
    problem = Nechi()
    trace = problem.trace(POLICY)
    figure = policy_figure(problem, POLICY)
    *storages, duration, parameters = figure.axes

    for ax, column in zip(storages, trace.filter(like="storage"), strict=True):
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), trace[column])
    assert storages[3].lines[1].get_ydata()[0] == 0.5 * 96.2
    for line, column in zip(duration.lines, ["natural_m3s", "outflow_m3s"], strict=False):
        assert line.get_ydata().tolist() == sorted(trace[column], reverse=True)
    values = [text.get_text().strip() for text in parameters.texts]
    assert values[:7] == ["3", "0.5", "0.25", "0.125", "0.125", "1", "125 m³/s"]
    assert "separates dry from wet" in parameters.get_yticklabels()[6].get_text()
    assert f"{trace['power_mw'].mean():,.0f} MW" in figure.get_suptitle()
