"""The HTML report, and the figure and table files beside it."""

from moeadiag.analysis.report.page import write_report

__all__ = ["write_report"]
