"""Figures: each a function from a diagnostic's table and a `Look` to a Matplotlib figure."""
