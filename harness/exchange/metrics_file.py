"""The Framework's metrics files: six indicators for each entry of a result file."""

from pathlib import Path

import pandas as pd

from moeadiag.core.errors import InputError
from moeadiag.core.tables import read_table
from moeadiag.exchange.numerals import Version, numbers_with_specials
from moeadiag.exchange.result_file import rows_text

FRAMEWORK_INDICATORS = {
    "Hypervolume": "hypervolume",
    "GenerationalDistance": "gd_rss",
    "InvertedGenerationalDistance": "igd",
    "Spacing": "spacing",
    "EpsilonIndicator": "epsilon",
    "MaximumParetoFrontError": "max_front_error",
}


def read_metrics(path: Path) -> pd.DataFrame:
    """Under our names. Seed averages, which have no header, are read too."""
    theirs = list(FRAMEWORK_INDICATORS)
    table = read_table(path, expect=theirs)
    if table.names is None and table.width != len(theirs):
        raise InputError(
            f"{path}, row {table.line(0)}: {table.width} value(s), where a metrics file has "
            f"{len(theirs)}. Check that it is one."
        )
    values = numbers_with_specials(table, theirs if table.names else range(len(theirs)))
    return pd.DataFrame(values, columns=list(FRAMEWORK_INDICATORS.values()))


def stored_scores(path: Path) -> pd.DataFrame:
    """With the file and snapshot of each row, as `measure` gives them."""
    scores = read_metrics(path)
    return pd.DataFrame({"file": str(path), "snapshot": range(1, len(scores) + 1)}).join(scores)


def metrics_text(scores: pd.DataFrame, version: Version) -> str:
    header = ("#" if version == "v2" else "# ") + " ".join(FRAMEWORK_INDICATORS)
    return f"{header}\n{rows_text(scores[list(FRAMEWORK_INDICATORS.values())].to_numpy(float))}"
