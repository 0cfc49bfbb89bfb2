"""`Problem` and its records: what every model looks like from outside."""
