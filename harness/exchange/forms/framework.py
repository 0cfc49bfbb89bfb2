"""Result and runtime files of the MOEA Framework and of Borg, whole or stripped to their rows."""

from collections.abc import Sequence

from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import evaluations_of
from moeadiag.exchange.forms.framework_rows import result_rows
from moeadiag.exchange.header import Header
from moeadiag.exchange.layout import Layout, Run, restarts, stretches
from moeadiag.exchange.result_file import RawEntry, is_result_text, split_entries
from moeadiag.exchange.sources import Source

BORG_RUNTIME = "a Borg runtime file"
HEADLESS_RUNTIME = "a runtime file without a header"


def read(source: Source, columns: Columns) -> Layout | None:
    if not (found := outline(source, columns)):
        return None
    header, raw, runs = found
    snapshots, places = result_rows(source.path, header, raw, columns)
    return Layout(
        _form(header, raw),
        snapshots,
        runs,
        header,
        places=places,
        assumed=columns.says_nothing and not header.counts,
        remarks=("a run starts where the header or the count does",) * (len(runs) > 1),
    )


def outline(source: Source, columns: Columns) -> tuple[Header, list[RawEntry], list[Run]] | None:
    """The entries and runs, without the cost of reading their numbers."""
    has_entries = columns.has_entries or columns.parts == "snapshots"
    if not is_result_text(source.text, has_entries):
        return None
    header, raw = split_entries(source.text, source.path, columns.keeps_empty)
    if raw and raw[0].rows and not (has_entries or any(e.rows or e.properties for e in raw[1:])):
        raw = raw if "//" in source.text else raw[:1]  # one set, closed more than once
    counts = [evaluations_of(entry.properties) for entry in raw]
    timed = [n for n, count in enumerate(counts) if count is not None]
    starts = [timed[n] for n in restarts([counts[n] or 0 for n in timed], columns.parts) or ()]
    if columns.parts in (None, "runs"):
        for n in range(1, len(raw)):
            before, count = counts[n - 1], counts[n]
            goes_on = before is not None and count is not None and count > before
            is_told = columns.parts and (count is None or count == before)
            starts += [n] * bool((raw[n].follows_header and not goes_on) or is_told)
    return header, raw, [Run(len(stretch)) for stretch in stretches(starts, len(raw))]


def _form(header: Header, raw: Sequence[RawEntry]) -> str:
    if header.counts:
        return f"a MOEA Framework {'5.x' if header.definitions else '2.x'} file"
    if any("sbx" in entry.properties for entry in raw):
        return BORG_RUNTIME
    return HEADLESS_RUNTIME if any(entry.properties for entry in raw) else "sets closed by #"
