"""Functions from a study's evidence to tidy tables."""
