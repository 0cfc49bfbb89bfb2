"""The files beside the report, and the removal of those that an earlier report left."""

import re
from pathlib import Path

from moeadiag.core.files import write_whole

_INDEX = "tables/.report-files"
_OURS = re.compile(r"(figures|tables)/[a-z0-9_-][a-z0-9._-]*\.(png|csv|tex)")


class Outputs:
    """Keeps a list of what reports wrote, so that a user's own files are never removed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        index = folder / _INDEX
        listed = index.read_text(errors="replace").split() if index.is_file() else []
        self._earlier = {name for name in listed if _OURS.fullmatch(name)}
        self._written: set[str] = set()

    def write(self, name: str, content: bytes | str) -> str:
        """Write one file, and return `name`, its path within the folder."""
        self._written.add(name)
        if name not in self._earlier:
            # Listed first, so that an interrupted report leaves nothing unaccounted for.
            (self._folder / _INDEX).parent.mkdir(parents=True, exist_ok=True)
            with (self._folder / _INDEX).open("a") as index:
                index.write(f"{name}\n")
        write_whole(self._folder / name, content)
        return name

    def remove_stale(self) -> None:
        for name in self._earlier - self._written:
            (self._folder / name).unlink(missing_ok=True)
        write_whole(self._folder / _INDEX, "".join(f"{name}\n" for name in sorted(self._written)))
