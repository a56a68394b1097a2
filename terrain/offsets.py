"""Steps between cells, as (rows south, columns east), and their bearings."""

from functools import lru_cache

import numpy as np

from terrain.compiled import Floats, Integers


def bearing_deg(offsets: Integers) -> Floats:
    """Degrees clockwise from grid north."""
    return np.degrees(np.arctan2(offsets[:, 1], -offsets[:, 0])) % 360


@lru_cache(maxsize=64)
def ring(radius: int) -> Integers:
    """The 8R cells of a ring, clockwise from north."""
    along, edge = np.arange(-radius, radius), np.full(2 * radius, radius)
    rows = np.concatenate([-edge, along, edge, -along])
    columns = np.concatenate([along, edge, -along, -edge])
    return np.roll(np.column_stack([rows, columns]), -radius, axis=0)


@lru_cache(maxsize=512)
def ray(radius: int, bearing: float) -> Integers:
    """The cells along a bearing, to a distance of ``radius``; always at least the first."""
    heading = np.array([-np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    longer = np.abs(heading).max()
    steps = np.arange(1, max(int(radius * longer + 1e-9), 1) + 1)
    return np.rint(steps[:, None] * heading / longer).astype(np.int64)
