"""Libraries that only an adapter needs, and what to say where one is missing."""

import importlib
from types import ModuleType

from moeadiag.core.errors import InputError

_INSTALL = {
    "jmetal": ("jMetalPy", "pip install jmetalpy"),
    "optuna": ("Optuna", 'pip install "optuna>=5"'),
    "platypus": ("Platypus", 'pip install "Platypus-Opt>=1.4"'),
    "pygmo": ("pygmo", "pip install pygmo (on Linux), or conda install -c conda-forge pygmo"),
}


def missing(module: str, needed: str = "") -> str | None:
    """Why `module` cannot be used, with the remedy, or None. Older versions lack `needed`."""
    title, command = _INSTALL[module]
    try:
        found: object = importlib.import_module(module)
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == module
        state = "is not installed" if absent else f"cannot be imported ({error})"
        return f"{title} {state}. Install it with: {command}"
    for name in needed.split(".") if needed else ():
        if (found := getattr(found, name, None)) is None:
            return f"the installed {module} has no {needed}. Install {title} with: {command}"
    return None


def require(module: str, wanted_by: str) -> ModuleType:
    if reason := missing(module):
        raise InputError(f"{wanted_by}: {reason}")
    return importlib.import_module(module)
