"""Lets a module that has moved be imported under its former name."""

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class MovedModules:
    """An import finder. Both names give one module object, so its classes exist once."""

    def __init__(self, homes: Mapping[str, str]) -> None:
        """`homes` gives the present name of each former one, and so of all below it."""
        self._homes = homes

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        for former, home in self._homes.items():
            if name == former or name.startswith(f"{former}."):
                loader: Any = self
                return ModuleSpec(name, loader, loader_state=home + name.removeprefix(former))
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
