"""The versions that a manifest records."""

import contextlib
import importlib.metadata
import platform

from moeadiag.core.version import __version__

_LIBRARIES = (
    *("numpy", "scipy", "numba", "moocore", "SALib", "pymoo", "deap", "pygmo", "pyarrow"),
    *("Platypus-Opt", "optuna", "jmetalpy", "ema_workbench", "Rhodium", "pywr"),
)


def installed_versions() -> dict[str, str]:
    versions = {"moeadiag": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return versions
