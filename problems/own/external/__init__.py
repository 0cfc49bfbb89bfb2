"""A program in any language as a problem: by the MOEA Framework's line protocol, or by files."""

from moeadiag.problems.own.external.problem import ExternalProgram

__all__ = ["ExternalProgram"]
