"""A file's content, whether it lies on disk or in an archive. Nothing is ever written out."""

import functools
from dataclasses import dataclass
from pathlib import Path

from moeadiag.core.tables import packing, read_bytes, text
from moeadiag.core.tables.workbook import is_workbook

_piped = functools.cache(read_bytes)  # a pipe can be read only once, and commands look twice


@dataclass(frozen=True)
class Source:
    path: Path
    """For a member of an archive, a path through that archive."""
    content: bytes

    @staticmethod
    def of(path: Path) -> "Source":
        content = read_bytes(path) if path.is_file() else _piped(path)
        return Source(path, packing.decompressed(content, path, text.MAX_BYTES))

    @functools.cached_property
    def text(self) -> str:
        """Empty for a workbook."""
        return "" if is_workbook(self.content) else text.decode(self.content, self.path)

    @functools.cached_property
    def members(self) -> dict[Path, "Source"] | None:
        """None unless this is an archive. One limit binds all that it unpacks to."""
        packed = packing.members(self.content, self.path, text.MAX_BYTES)
        if packed is None:
            return None
        found, used = {}, 0
        for name, content in packed.items():
            if not name.name.startswith(".") and "__MACOSX" not in name.parts:
                path = self.path / name
                unpacked = packing.decompressed(content, self.path, text.MAX_BYTES, used)
                found[path], used = Source(path, unpacked), used + len(unpacked)
        return found
