"""Parquet files that carry a checksum of their own bytes and of what they are meant to be."""

import hashlib
import json
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

_DETAILS_KEY = "moeadiag.details"
_CHECKSUM_KEY = "moeadiag.checksum"
_MARK = "sha256="
_BLANK = "0" * 64


def seal(table: pa.Table, key: str, details: Any = None) -> bytes:
    """The file's bytes. `key` says what it holds, and must be given again to open it."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        use_dictionary=False,
        use_byte_stream_split=[f.name for f in table.schema if pa.types.is_floating(f.type)],
        write_statistics=False,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        # With its "=" escaped, no text of the user's can be taken for the checksum.
        writer.add_key_value_metadata({_DETAILS_KEY: json.dumps(details).replace("=", r"\u003d")})
        writer.add_key_value_metadata({_CHECKSUM_KEY: _MARK + _BLANK})
    before, _, after = _split(sink.getvalue().to_pybytes())
    return before + _digest(key, before, after) + after


def checksum(content: bytes, key: str) -> str | None:
    """The file's checksum, or None if it is damaged or was sealed under another key."""
    before, stated, after = _split(content)
    return stated.decode() if stated == _digest(key, before, after) else None


def unseal(content: bytes) -> tuple[pa.Table, Any]:
    """The table and the details of a file whose checksum holds."""
    file = pq.ParquetFile(pa.BufferReader(content))
    details = json.loads(file.metadata.metadata[_DETAILS_KEY.encode()])
    return file.read(use_threads=False), details


def digest_of(*parts: Any) -> str:
    """A key made of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _split(content: bytes) -> tuple[bytes, bytes, bytes]:
    start = content.rfind(_MARK.encode()) + len(_MARK)
    end = start + len(_BLANK)
    return content[:start], content[start:end], content[end:]


def _digest(key: str, before: bytes, after: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(before)
    digest.update(after)
    return digest.hexdigest().encode()
