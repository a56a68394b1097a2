"""Tells land, sea and unknown apart.

A DEM marks its sea as nodata, as zero or with depths. Small patches with that mark are voids,
or low land. Whether a large patch is sea can't be seen from inside one window, so it is settled
once, on an overview of the whole DEM.
"""

from dataclasses import dataclass

import numpy as np
from rasterio.fill import fillnodata
from scipy import ndimage

from pipeline.option_types import SeaMark
from pipeline.surfaces import Ground
from terrain.compiled import Floats, Mask

_NEIGHBOURS = np.ones((3, 3), bool)
# A blank is sea if a tenth of its rim lies lower than this.
_SHORE_M, _SHORE_SHARE = 40, 0.1
# Deeper than any polder.
_DEEP_M = -10
_CLIFF_M = 400

DESCRIPTIONS = {
    "nodata": "nodata with a low shore is sea",
    "zero": "height 0 is sea, and nodata is unknown",
    "depths": "heights of 0 or less are sea, and nodata is unknown",
    "none": "there is no sea, and nodata is unknown",
}


@dataclass(frozen=True, eq=False)
class SeaRule:
    mark: SeaMark
    inland: Mask
    """On the overview: where the mark does not mean sea."""
    high_shore: float = 0
    """The share of the shore that stands too high for a coast."""

    def apply(self, heights: Floats, inland: Mask, small_cells: int) -> tuple[Ground, Mask]:
        """The ground of a window, and the voids that were filled.

        Right only beyond ``small_cells`` from the window's edge, where patches are cut off.
        """
        voids = _small_patches(np.isnan(heights), small_cells)
        if voids.any():
            filled = fillnodata(heights.copy(), ~np.isnan(heights), 2 * small_cells + 2)
            heights = np.where(voids, filled, heights)
        marked = _marked(heights, self.mark) & ~inland
        sea = marked if self.mark == "nodata" else marked & ~_small_patches(marked, small_cells)
        return Ground(np.where(sea, np.float32(0), heights), sea), voids & ~sea


def find_sea(overview: Floats, asked: SeaMark) -> SeaRule:
    blank_sea = _blanks_with_a_shore(overview)
    mark = _guess_mark(overview, blank_sea) if asked == "auto" else asked
    marked = _marked(overview, mark)
    if mark == "nodata" and asked == "auto":
        sea = blank_sea
    elif mark == "depths":
        # Grown, since the overview may have stepped over a strait.
        sea = marked & _reaching(_grown(marked), _border(overview))
    else:
        sea = marked
    shore = overview[_grown(sea) & ~sea & ~np.isnan(overview)]
    high_shore = np.count_nonzero(shore > _CLIFF_M) / max(shore.size, 1)
    return SeaRule(mark, _grown(marked & ~sea) & ~sea, high_shore)


def _guess_mark(overview: Floats, blank_sea: Mask) -> SeaMark:
    border = _border(overview)
    flat_zero = ndimage.binary_opening(overview == 0, _NEIGHBOURS)
    waters: dict[SeaMark, Mask] = {"depths": overview < _DEEP_M, "zero": flat_zero}
    for mark, water in waters.items():
        # Open sea runs on to the end of the data; a quarry or a lagoon barely touches it.
        area = _reaching(water, border).sum()
        share_of_border = (water & border).sum() / max(border.sum(), 1)
        if share_of_border > 0.25 or (share_of_border > 0.01 and area > blank_sea.sum()):
            return mark
    return "nodata" if blank_sea.any() else "none"


def _marked(heights: Floats, mark: SeaMark) -> Mask:
    if mark == "nodata":
        return np.isnan(heights)
    if mark == "none":
        return np.zeros(heights.shape, bool)
    return heights == 0 if mark == "zero" else heights <= 0


def _blanks_with_a_shore(heights: Floats) -> Mask:
    blank = np.isnan(heights)
    patches, count = ndimage.label(blank, _NEIGHBOURS)
    beside = ndimage.maximum_filter(patches, 3)[~blank]
    rim = np.bincount(beside, minlength=count + 1)
    low = np.bincount(beside[heights[~blank] < _SHORE_M], minlength=count + 1)
    return blank & (low >= _SHORE_SHARE * rim)[patches]


def _border(heights: Floats) -> Mask:
    """Known cells beside a blank or the edge."""
    known = ~np.isnan(heights)
    return known & ~ndimage.binary_erosion(known, _NEIGHBOURS)


def _grown(mask: Mask) -> Mask:
    return ndimage.binary_dilation(mask, _NEIGHBOURS)


def _reaching(mask: Mask, goal: Mask) -> Mask:
    patches, count = ndimage.label(mask, _NEIGHBOURS)
    return mask & (np.bincount(patches[goal], minlength=count + 1) > 0)[patches]


def _small_patches(mask: Mask, most_cells: int) -> Mask:
    """Patches that fit in a square of ``most_cells`` and lie wholly inside the window."""
    if mask.all() or not mask.any():
        return np.zeros_like(mask)
    patches, _ = ndimage.label(mask, _NEIGHBOURS)
    small = [
        all(
            side.start > 0 and side.stop < size and side.stop - side.start <= most_cells
            for side, size in zip(box, mask.shape, strict=True)
        )
        for box in ndimage.find_objects(patches)
    ]
    return np.array([False, *small])[patches]
