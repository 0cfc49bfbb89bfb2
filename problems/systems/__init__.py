"""The built-in systems and test functions."""
