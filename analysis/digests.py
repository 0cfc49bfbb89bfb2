"""Keys made of everything that a result depends on: its inputs' content, and the code."""

import dataclasses
import hashlib
import pickle
from collections.abc import Iterator, Mapping
from importlib import metadata, util
from pathlib import Path

import numpy as np
import pandas as pd

from moeadiag.core.version import __version__

_PACKAGES = ("analysis", "algorithms", "core")
_SOURCES = (".py", ".j2", ".css", ".js")
_LIBRARIES = (
    *("jinja2", "matplotlib", "moocore", "numpy", "pandas"),
    *("pillow", "plotly", "SALib", "scipy"),
)


def digest(*values: object) -> str:
    """Equal only for equal content, through any nesting of records, tables and arrays."""
    found = hashlib.sha256()
    for part in _parts(values):
        found.update(len(part).to_bytes(8))
        found.update(part)
    return found.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    inner: list[object] = []
    if value is None or isinstance(value, str | int | float | np.generic):
        yield ascii(value).encode()
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape}".encode()
        yield ascii(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
    elif isinstance(value, pd.DataFrame):
        inner = [value.columns, value.index, *(column for _, column in value.items())]
    elif isinstance(value, pd.Series | pd.Index):
        inner = [str(value.dtype), value.to_numpy(), getattr(value.dtype, "categories", None)]
    elif dataclasses.is_dataclass(value):
        inner = [getattr(value, field.name) for field in dataclasses.fields(value)]
    elif isinstance(value, Mapping | list | tuple):
        inner = list(value.items() if isinstance(value, Mapping) else value)
    else:
        yield pickle.dumps(value)
    yield b"%d" % len(inner)
    for each in inner:
        yield from _parts(each)


def _code() -> Iterator[bytes | str]:
    """The source too, since an installation from git changes without a new version number."""
    yield __version__
    for name in (*_PACKAGES, "problems.interface"):
        spec = util.find_spec(f"moeadiag.{name}")
        for folder in (spec and spec.submodule_search_locations) or ():
            files = (path for path in Path(folder).rglob("[!.]*") if path.suffix in _SOURCES)
            yield from (path.read_bytes() for path in sorted(files))
    for name in _LIBRARIES:
        yield next((each.version for each in metadata.distributions(name=name)), "")


CODE = digest(*_code())
"""Taken on import, so that an upgrade under a running notebook does not relabel the old code."""
