"""The ask/tell interface, the built-in algorithms and the library adapters."""
