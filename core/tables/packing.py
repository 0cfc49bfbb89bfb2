"""Compressed files and archives, read in memory, and the binary forms that are refused by name."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from moeadiag.core.errors import InputError

_BZIP2 = re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)")
_TAR_MARK = slice(257, 262)
_MOST_MEMBERS = 100_000
_FOREIGN = {
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\0{4}(?s:...)\0(?s:...)\0[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]": "a MATLAB 4 file",
    rb"\x89PNG\r\n|\xff\xd8\xff": "a picture",
    rb"\x5d\0\0(?s:..)\xff{8}": "an LZMA archive",
    rb"\x04\x22\x4d\x18": "an LZ4 archive",
    rb"\x1f\x8b\x08|\xfd7zXZ\0": "a twice compressed archive",
    rb"\x89HDF\r\n": "an HDF5 file (or NetCDF 4, or MATLAB 7.3)",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\x93NUMPY": "a NumPy array file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\x00|FEA1\x00": "an Arrow or Feather file",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"\xac\xed\x00\x05": "a serialised Java object",
    rb"%PDF-\d": "a PDF document",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
}


def refuse_foreign(content: bytes, path: Path) -> None:
    for mark, form in _FOREIGN.items():
        if re.match(mark, content):
            advice = "Unpack it" if form.endswith("archive") else "Save its table as CSV"
            raise InputError(f"{path} is {form}, which is not read. {advice} first.")
    if content[_TAR_MARK] == b"ustar":
        raise InputError(f"{path} is a tar archive, where one file is needed. Unpack it first.")


def decompressed(content: bytes, path: Path, limit: int, used: int = 0) -> bytes:
    """What gzip, xz or bzip2 packed, or other content as it is. `used` counts towards `limit`."""
    stream: gzip.GzipFile | IO[bytes]
    if content.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(content))
    elif content.startswith(b"\xfd7zXZ\x00"):
        stream = lzma.LZMAFile(io.BytesIO(content))  # noqa: SIM115
    elif _BZIP2.match(content):
        stream = bz2.BZ2File(io.BytesIO(content))
    else:
        return content
    with _unpacking(path), stream:
        unpacked = stream.read(max(limit - used, 0) + 1)
    _check_size(used + len(unpacked), path, limit)
    return unpacked


def members(content: bytes, path: Path, limit: int) -> dict[PurePosixPath, bytes] | None:
    """The plain files of a tar or zip archive. None for anything else, a workbook included."""
    with _unpacking(path):
        if content[_TAR_MARK] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
                files = [each for each in tar if each.isfile()]
                _check_size(sum(each.size for each in files), path, limit, len(files))
                streams = ((each.name, tar.extractfile(each)) for each in files)
                return {_relative(name): stream.read() for name, stream in streams if stream}
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                listed = [each for each in archive.infolist() if not each.is_dir()]
                if {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist()):
                    _check_size(sum(each.file_size for each in listed), path, limit, len(listed))
                    # Asking for the stated size bounds a member that understates it.
                    return {
                        _relative(each.filename): archive.open(each).read(each.file_size)
                        for each in listed
                    }
    return None


def _relative(name: str) -> PurePosixPath:
    return PurePosixPath(*(part for part in name.split("/") if part not in ("", ".", "..")))


def _check_size(size: int, path: Path, limit: int, files: int = 1) -> None:
    if size > limit:
        raise InputError(f"{path} unpacks to over the limit of {limit // 2**20} MB. Split it.")
    if files > _MOST_MEMBERS:
        raise InputError(f"{path} holds over {_MOST_MEMBERS:,} files. Split it.")


@contextlib.contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    faults = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
    try:
        yield
    except (*faults, tarfile.TarError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be unpacked: it is cut short, damaged or locked. Pack it again."
        ) from error
