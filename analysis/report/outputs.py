"""The report's files: what each was made from, and the removal of those no longer wanted."""

import re
from contextlib import suppress
from pathlib import Path

from moeadiag.analysis.digests import CODE, digest
from moeadiag.core.files import write_whole

PAGE = "report.html"
_INDEX, _STAMPS = "tables/.report-files", "tables/.report-stamps"
_OURS = re.compile(r"(figures|tables)/[a-z0-9_-][a-z0-9._-]*\.(png|csv|tex)")


class Outputs:
    """Keeps a list of what reports wrote, so that a user's own files are never removed.

    A file's stamp is a digest of the code, its inputs and its own bytes. It is reused only if all
    three give that stamp again, so a lost or damaged record costs time and nothing else.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._earlier = set(filter(_OURS.fullmatch, self._text(_INDEX).split()))
        lines = (line.partition(" ") for line in self._text(_STAMPS).splitlines())
        self._known = {name: stamp for name, _, stamp in lines}
        self._stamps: dict[str, str] = {}
        self._contents: dict[str, str] = {}

    def write(self, name: str, content: bytes | str, inputs: str = "") -> str:
        """Write one file, and return `name`, its path within the folder."""
        content = content.encode() if isinstance(content, str) else content
        self._stamps[name], self._contents[name] = digest(CODE, inputs, content), digest(content)
        if name not in self._earlier:
            # Listed first, so that an interrupted report leaves nothing unaccounted for.
            (self._folder / _INDEX).parent.mkdir(parents=True, exist_ok=True)
            with (self._folder / _INDEX).open("a") as index:
                index.write(f"{name}\n")
        if self._read(name) != content:
            write_whole(self._folder / name, content, durable=False)
        return name

    def made_from(self, name: str, inputs: str) -> bytes | None:
        """The file, if an earlier report made it from these inputs and it is still whole."""
        content = self._read(name)
        return content if digest(CODE, inputs, content) == self._known.get(name) else None

    def keep_all(self, inputs: str) -> bool:
        """True if the page was made from these inputs, and it and all its files are as written."""
        names = [name for name in self._known if _OURS.fullmatch(name)]
        contents = {name: digest(self._read(name)) for name in names}
        if self.made_from(PAGE, digest(inputs, contents)) is None:
            return False
        self._remove_all_but(names)
        return True

    def finish(self, page: str, inputs: str) -> None:
        """Write the page, and remove the files that it has no use for."""
        content, names = page.encode(), list(self._stamps)
        write_whole(self._folder / PAGE, content)
        self._remove_all_but(names)
        self._stamps[PAGE] = digest(CODE, digest(inputs, self._contents), content)
        lines = (f"{name} {stamp}\n" for name, stamp in self._stamps.items())
        write_whole(self._folder / _STAMPS, "".join(lines))

    def _remove_all_but(self, names: list[str]) -> None:
        for name in self._earlier.difference(names):
            (self._folder / name).unlink(missing_ok=True)
        listing = "".join(f"{name}\n" for name in sorted(names))
        if listing != self._text(_INDEX):
            write_whole(self._folder / _INDEX, listing)

    def _read(self, name: str) -> bytes | None:
        with suppress(OSError):
            return (self._folder / name).read_bytes()
        return None

    def _text(self, name: str) -> str:
        return (self._read(name) or b"").decode(errors="replace")
