"""Tells land, sea and unknown apart.

A DEM marks its sea as nodata, as zero or with depths. Small patches with that mark are voids,
or low land. Whether a large patch is sea can't be seen from inside one window, so it is settled
once, on an overview of the whole DEM.
"""

from dataclasses import dataclass

import numpy as np
from rasterio.fill import fillnodata
from scipy import ndimage

from pipeline.grid import Ground
from pipeline.option_types import SeaMark
from terrain.compiled import Floats, Mask

_NEIGHBOURS = np.ones((3, 3), bool)
# A blank may be sea if a tenth of its rim lies lower than this.
_SHORE_M, _SHORE_SHARE = 40, 0.1
# A shore lies at sea level, or well below the ground behind it. A border does neither.
_BEACH_M, _DESCENT = 2, 0.5
# Even a steep coast has this share of shore, in a stretch this long.
_STRETCH_M, _LEAST_SHORE = 30_000, 0.2
# Less of the rim than this is a run of cliffs, and a shorter one that of an islet.
_LEAST_BORDER, _ISLET_M = 0.1, 8000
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
    border_share: float = 0
    """The share of the rim of blanks with a shore that is taken for a border across land."""

    def apply(self, heights: Floats, inland: Mask, small_cells: int) -> tuple[Ground, Mask]:
        """The ground of a window, and the voids that were filled.

        Right only beyond ``small_cells`` from the window's edge, where patches are cut off.
        """
        voids = _small_patches(np.isnan(heights), small_cells)
        if voids.any():
            heights = _filled(heights, voids, 2 * small_cells + 2)
        marked = _marked(heights, self.mark) & ~inland
        sea = marked if self.mark == "nodata" else marked & ~_small_patches(marked, small_cells)
        return Ground(np.where(sea, np.float32(0), heights), sea), voids & ~sea


def find_sea(overview: Floats, cell_m: float, asked: SeaMark) -> SeaRule:
    """``cell_m`` is the overview's."""
    blank_sea, border_share = _blanks_with_a_shore(overview), 0.0
    if asked == "auto" and blank_sea.any():
        blank_sea, border_share = _off_the_coast(overview, blank_sea, cell_m)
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
    return SeaRule(
        mark, _grown(marked & ~sea) & ~sea, high_shore, border_share * (mark in ("nodata", "none"))
    )


def offshore(heights: Floats) -> Mask:
    """Blanks with nothing but height 0 round them, and a cell more."""
    return _grown(_blanks_by_rim(heights, heights == 0, 0.99)) & ~(heights > 0)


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
    return _blanks_by_rim(heights, heights < _SHORE_M, _SHORE_SHARE)


def _blanks_by_rim(heights: Floats, wanted: Mask, least_share: float) -> Mask:
    blank = np.isnan(heights)
    patches, count = ndimage.label(blank, _NEIGHBOURS)
    beside = ndimage.maximum_filter(patches, 3)[~blank]
    rim = np.bincount(beside, minlength=count + 1)
    hits = np.bincount(beside[wanted[~blank]], minlength=count + 1)
    return blank & (hits >= least_share * rim)[patches]


def _off_the_coast(heights: Floats, blank: Mask, cell_m: float) -> tuple[Mask, float]:
    """The blank cells that are nearer to a coast than to a border; and the border's share."""
    known = ~np.isnan(heights)
    rim = _grown(blank) & known
    behind = _window_mean(np.nan_to_num(heights), known, 7)
    shore = rim & ((heights <= _BEACH_M) | (heights < _DESCENT * behind))
    stretch = max(round(_STRETCH_M / cell_m), 15)
    border = rim & (_window_mean(shore, rim, stretch) < _LEAST_SHORE)
    border &= ~_small_patches(border, max(round(_ISLET_M / cell_m), 15))
    if border.sum() <= _LEAST_BORDER * rim.sum():
        return blank, 0
    nearest = ndimage.distance_transform_edt(~rim, return_distances=False, return_indices=True)
    return blank & ~border[tuple(nearest)], border.sum() / rim.sum()


def _window_mean(values: Floats | Mask, counted: Mask, side: int) -> Floats:
    total, count = (
        ndimage.uniform_filter(each.astype(np.float32), side, mode="constant")
        for each in (values, counted)
    )
    return total / np.maximum(count, 1e-12)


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
