"""The reservoirs, plants and channels. Flow is in m³/s, storage in hm³, power in MW, head in m.

docs/problems/nechi.md says which figures are published, calibrated or assumed.
"""

import numpy as np

from moeadiag.core.jit import kernel

# Each part of a day is merged into the one loop over days.
daily_step = kernel(inline=True, vector_math=True, allocates=False)

RESERVOIRS = ("Miraflores", "Troneras", "Riogrande II", "Porce II", "Porce III")
MIRAFLORES, TRONERAS, RIOGRANDE, PORCE2, PORCE3 = range(5)
# A plant has the index of its reservoir. Miraflores has none.
PLANTS = (TRONERAS, RIOGRANDE, PORCE2, PORCE3)
INFLOWS = ("Desviaciones", "Tenche", "Guadalupe", "Concepcion", "Grande", "PorceII", "PorceIII")

DAY_VOLUME = 0.0864  # hm³ in a day of 1 m³/s
WATER_POWER = 0.0098  # MW from 1 m³/s that falls 1 m

CAPACITY = np.array([96.6, 19.9, 137.1, 96.2, 127.0])
EVAPORATION = np.array([0.24, 0.12, 0.31, 0.24, 0.12])
INSTALLED_POWER = np.array([0.0, 512, 306, 405, 660])
DOWNSTREAM_POWER = np.array([1172.0, 1172, 1371, 1065, 660])  # installed at and below each dam
TOTAL_POWER = float(INSTALLED_POWER.sum())
# Each day waits for the one before, and so for every division. The kernels multiply by these.
FLOW_PER_VOLUME = 1 / DAY_VOLUME
FILLING_PER_VOLUME = 1 / CAPACITY

CHANNEL_CAPACITY = 23.6  # from Miraflores to Troneras
RIOGRANDE_BYPASS = 8.76  # town supply and environmental flow together
ENVIRONMENTAL_FLOW = 2.0  # below Porce III
