"""A program that speaks the MOEA Framework's line protocol, as a problem."""

from moeadiag.problems.own.external.problem import ExternalProgram

__all__ = ["ExternalProgram"]
