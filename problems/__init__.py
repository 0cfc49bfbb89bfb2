"""The problem interface, the ways to bring a model, the built-in systems and uncertainty tools."""

import sys

from moeadiag.core.moved import MovedModules

# Paths that a released manual names. Programs that import them must keep working.
sys.meta_path.insert(
    0,
    MovedModules(
        {
            "moeadiag.problems.jit": "moeadiag.core.jit",
            "moeadiag.problems.tables": "moeadiag.core.tables",
            "moeadiag.problems.nechi": "moeadiag.problems.systems.nechi",
            "moeadiag.problems.sfpuc": "moeadiag.problems.systems.sfpuc",
            "moeadiag.problems.zdt": "moeadiag.problems.systems.zdt",
        }
    ),
)
