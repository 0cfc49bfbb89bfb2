"""`python -m moeadiag`."""

from moeadiag.cli import main

main()
