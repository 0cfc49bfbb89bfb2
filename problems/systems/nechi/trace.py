"""One simulation as a table of days."""

import pandas as pd

from moeadiag.problems.systems.nechi import simulation
from moeadiag.problems.systems.nechi.instance import Instance
from moeadiag.problems.systems.nechi.system import PLANTS, PORCE3, RESERVOIRS, RIOGRANDE

_EVERY = range(len(RESERVOIRS))
_QUANTITIES = (
    ("storage_hm3", simulation.STORAGE, _EVERY),
    ("inflow_m3s", simulation.INFLOW, _EVERY),
    ("evaporation_m3s", simulation.EVAPORATED, _EVERY),
    ("bypass_m3s", simulation.BYPASS, (RIOGRANDE, PORCE3)),
    ("release_m3s", simulation.RELEASE, _EVERY),
    ("spill_m3s", simulation.SPILL, _EVERY),
    ("power_mw", simulation.POWER, PLANTS),
)


def column_name(reservoir: str, quantity: str) -> str:
    return f"{reservoir.lower().replace(' ', '_')}_{quantity}"


def daily_table(instance: Instance, run: simulation.Run) -> pd.DataFrame:
    columns = {
        "date": instance.dates,
        "power_mw": run.power,
        "outflow_m3s": run.outflow,
        "natural_m3s": instance.natural,
    }
    for reservoir, name in enumerate(RESERVOIRS):
        for quantity, row, applies_to in _QUANTITIES:
            if reservoir in applies_to:
                columns[column_name(name, quantity)] = run.ledgers[:, row, reservoir]
    return pd.DataFrame(columns)
