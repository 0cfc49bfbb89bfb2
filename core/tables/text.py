"""From a path to bytes, and from bytes to text."""

import codecs
import os
import re
import stat
from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.core.tables.packing import decompressed, refuse_foreign

PathLike = str | os.PathLike[str]

MAX_BYTES = 512 * 2**20
_SNIFFED_BYTES = 4096
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: PathLike) -> bytes:
    """The content of a file of at most `MAX_BYTES`."""
    file = Path(path)
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{file} is a folder. Name a file.")
        if status.st_size <= MAX_BYTES:
            with file.open("rb") as stream:
                # A pipe reports no size, so the limit must bind the read too.
                content = stream.read(-1 if status.st_size else MAX_BYTES + 1)
            if len(content) <= MAX_BYTES:
                return content
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from error
    raise InputError(f"{file} is over the limit of {MAX_BYTES // 2**20} MB. Split or trim it.")


def read_unpacked(path: PathLike) -> bytes:
    """As `read_bytes`, with any compression undone."""
    return decompressed(read_bytes(path), Path(path), MAX_BYTES)


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with lines ending in \\n."""
    return decode(read_unpacked(path), Path(path))


def decode(content: bytes, path: Path) -> str:
    """As `read_text`, for content that is already in memory."""
    refuse_foreign(content, path)
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_narrow(content)
    except UnicodeDecodeError:
        text = None
    if text is None or _CONTROL.search(text):
        raise InputError(f"{path} is not a text file, or is damaged. Save it as UTF-8 text.")
    # Files that were joined end to end carry marks in the middle too.
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies each Latin character.
    start = content[:_SNIFFED_BYTES]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_narrow(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
