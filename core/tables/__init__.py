"""The one reader of users' files: text in any usual encoding, and tables in text or xlsx."""

from moeadiag.core.tables.dates import Dates, month_number
from moeadiag.core.tables.header import name_key
from moeadiag.core.tables.reader import parse_table, read_table
from moeadiag.core.tables.table import Table
from moeadiag.core.tables.text import read_bytes, read_text, read_unpacked

__all__ = [
    "Dates",
    "Table",
    "month_number",
    "name_key",
    "parse_table",
    "read_bytes",
    "read_table",
    "read_text",
    "read_unpacked",
]
