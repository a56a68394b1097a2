"""Tells land, water and unknown apart in a window of a DEM, by a rule that was settled for all."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from rasterio.fill import fillnodata

from pipeline.grid import Ground
from pipeline.option_types import SeaMark
from pipeline.readers.rasters.patches import small_patches
from terrain.compiled import Floats, Mask

FLAT_M = 0.5
"""A lake's surface lies within this of its level."""
UNKNOWN_IF_BLANK, LAND_IF_LOW, LAKE = 1, 2, 4
"""The bits of a zone: a blank there is no sea; nor is a height of 0 or less; it has a lake."""

DESCRIPTIONS = {
    "nodata": "nodata with a low shore is sea",
    "zero": "height 0 is sea, and nodata is unknown",
    "depths": "heights of 0 or less are sea, and nodata is unknown",
    "none": "there is no sea, and nodata is unknown",
}


@dataclass(frozen=True, eq=False)
class SeaRule:
    """The overview says which waters there are, and the DEM's own cells then draw their shores."""

    mark: SeaMark
    zones: NDArray[np.uint8]
    """On the overview."""
    level_m: Floats = field(default_factory=lambda: np.zeros((1, 1), np.float32))
    """On the overview, that of the nearest water; a single 0 if there is no great lake."""

    def apply(
        self, heights: Floats, zones: NDArray[np.uint8], level_m: Floats, small_cells: int
    ) -> tuple[Ground, Mask]:
        """The ground of a window, and the voids that were filled.

        Right only beyond ``small_cells`` from the window's edge, where patches are cut off.
        """
        voids = small_patches(np.isnan(heights), small_cells)
        if voids.any():
            heights = _filled(heights, voids, 2 * small_cells + 2)
        water = np.isnan(heights) & (zones & UNKNOWN_IF_BLANK == 0)
        low = at_sea_level(heights, self.mark) & (zones & LAND_IF_LOW == 0)
        if self.level_m.size > 1:
            low |= (zones & LAKE > 0) & (heights <= level_m + FLAT_M)
        if low.any():
            water |= low & ~small_patches(low | water, small_cells)
        return Ground(np.where(water, level_m, heights), water), voids & ~water


NO_SEA = SeaRule("none", np.full((1, 1), UNKNOWN_IF_BLANK, np.uint8))


def at_sea_level(heights: Floats, mark: SeaMark) -> Mask:
    """The heights that may be sea."""
    if mark == "depths":
        return heights <= 0
    return heights == 0 if mark == "zero" else np.zeros(heights.shape, bool)


def _filled(heights: Floats, voids: Mask, reach: int) -> Floats:
    """A square at a time, since filling is slow and voids are few."""
    filled, side = heights.copy(), 8 * reach
    for corner in np.unique(np.argwhere(voids) // side * side, axis=0):
        core = tuple(slice(start, start + side) for start in corner)
        near = tuple(slice(max(start - reach, 0), start + side + reach) for start in corner)
        found = fillnodata(heights[near].copy(), ~np.isnan(heights[near]), reach)
        found = found[tuple(slice(min(start, reach), None) for start in corner)][:side, :side]
        filled[core][voids[core]] = found[voids[core]]
    return filled
