"""The page of a single optimisation."""
