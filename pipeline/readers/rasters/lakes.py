"""Great lakes: the land mask says where they are, and the DEM gives their shore and level."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from pipeline.readers.rasters.land_mask import LandMask
from pipeline.readers.rasters.patches import grown, reaching, solid
from pipeline.readers.rasters.sea import FLAT_M
from terrain.compiled import Floats, Mask

# A shore's cells stand above the water, so its level is that of the lowest of them.
_LOW_SHORE = 0.1
# A bed that lies less far below its shore may as well have dried out.
_LEAST_DEPTH_M = 10


def lake_levels(heights: Floats, world: LandMask, blanks: Mask) -> Floats:
    """The level in metres on each great lake, and NaN elsewhere. ``blanks`` may be water."""
    levels = np.full(heights.shape, np.nan, np.float32)
    for lake in _each(world.great_lake):
        known = heights[lake & ~np.isnan(heights)]
        if 2 * known.size < lake.sum():
            water = reaching(blanks & ~world.sea, lake)
            level = _quantile(heights[grown(water) & world.near_lake], _LOW_SHORE)
        elif np.mean(np.abs(known - np.median(known)) <= FLAT_M) >= 0.5:
            level = float(np.median(known))
            water = reaching(solid(np.abs(heights - level) <= FLAT_M), lake)
        else:  # the DEM has the lake's bed
            level = _quantile(heights[grown(lake) & ~world.great_lake], 0.5)
            is_deep = np.median(known) < level - _LEAST_DEPTH_M
            water = reaching(is_deep & world.near_lake & (heights <= level), lake)
        levels[water] = level
    return levels


def _each(lakes: Mask) -> Iterator[Mask]:
    """Without the rivers, which join lakes of different levels."""
    if lakes.any():
        numbers, count = ndimage.label(solid(lakes))
        yield from (numbers == number for number in range(1, count + 1))


def _quantile(shore: Floats, share: float) -> float:
    shore = shore[~np.isnan(shore)]
    return float(np.quantile(shore, share)) if shore.size else np.nan
