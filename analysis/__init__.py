"""Reference sets, indicators, diagnostics, figures and the report. Knows nothing of the store."""
