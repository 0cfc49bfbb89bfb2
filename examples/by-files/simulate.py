"""Stands in for a simulator: `simulate.py DECK` reads a dam from DECK and writes out.txt."""

import sys
from pathlib import Path

DEMAND, FLOOD, GATE_CAPACITY = 80.0, 120.0, 40.0

cards = dict(line.split(maxsplit=1) for line in Path(sys.argv[1]).read_text().splitlines())
height, gates = float(cards["HEIGHT"]), int(cards["GATES"])
storage = capacity = height**2 / 4
shortage = 0.0
for inflow in map(float, Path("inflows.txt").read_text().split()):
    release = min(DEMAND, storage + inflow)
    storage = min(storage + inflow - release, capacity)
    shortage += DEMAND - release
overtopping = max(0.0, FLOOD - gates * GATE_CAPACITY)
cost = height**2 / 40 + 2 * gates
Path("out.txt").write_text(f"cost shortage overtopping\n{cost} {shortage} {overtopping}\n")
