"""Errors, array types, compiling, safe files, progress and the table reader."""
