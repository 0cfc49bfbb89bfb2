"""Finds out whether results belong to their decisions. `procedure.py` says how."""
