"""Terrain factors of Komine and others (1980): elevation arrays in, factor arrays out.

The names exported here are public; the modules are not.
"""

from terrain.arrays import factor
from terrain.names import FactorError

__all__ = ["FactorError", "factor"]
