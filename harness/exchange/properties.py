"""The `//key=value` lines of a snapshot, under our names for search diagnostics and back."""

from collections.abc import Mapping

from moeadiag.exchange.entries import Entry
from moeadiag.exchange.numerals import Version

SECONDS = "elapsedtime"
_THEIRS = {
    **{f"share_{name.lower()}": name for name in ("SBX", "DE", "PCX", "SPX", "UNDX", "UM")},
    "improvements": "Improvements",
    "restarts": "Restarts",
    "population_size": "PopulationSize",
    "archive_size": "ArchiveSize",
}
_THEIRS_IN_5 = _THEIRS | {
    "improvements": "Number of Improvements",
    "restarts": "Number of Restarts",
    "population_size": "Population Size",
    "archive_size": "Archive Size",
}
_OURS = {
    theirs.replace(" ", "").lower(): ours
    for names in (_THEIRS, _THEIRS_IN_5)
    for ours, theirs in names.items()
}


def diagnostics_of(entry: Entry) -> dict[str, float]:
    values = {
        ours: entry.number(theirs) for theirs, ours in _OURS.items() if theirs in entry.properties
    }
    return {name: value for name, value in values.items() if value is not None}


def properties_of(
    evaluations: int, seconds: float | None, diagnostics: Mapping[str, float], version: Version
) -> dict[str, float]:
    names = _THEIRS if version == "v2" else _THEIRS_IN_5
    properties: dict[str, float] = {"NFE": int(evaluations)}
    if seconds is not None:
        properties["ElapsedTime" if version == "v2" else "Elapsed Time"] = seconds
    for name, value in diagnostics.items():
        is_count = not name.startswith("share_") and float(value).is_integer()
        properties.setdefault(names.get(name, name), int(value) if is_count else value)
    return properties
