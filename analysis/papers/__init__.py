"""Figures and tables that belong to one paper."""
