"""One optimisation, and sweeps of many in supervised worker processes."""
