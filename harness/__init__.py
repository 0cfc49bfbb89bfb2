"""Benchmark and diagnose multi-objective evolutionary algorithms."""
