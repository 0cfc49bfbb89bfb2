"""A Pywr model: a reservoir whose release serves a town, and whose storage should stay high."""

from pathlib import Path

from pywr.optimisation.platypus import PlatypusWrapper

problem = PlatypusWrapper(str(Path(__file__).with_name("basin.json"))).problem
