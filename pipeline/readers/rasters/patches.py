"""Patches of a mask: its cells that touch, by a side or a corner."""

import numpy as np
from scipy import ndimage

from terrain.compiled import Mask

NEIGHBOURS = np.ones((3, 3), bool)


def grown(mask: Mask, cells: int = 1) -> Mask:
    return ndimage.maximum_filter(mask, 2 * cells + 1)


def solid(mask: Mask) -> Mask:
    """Without the parts that are under three cells wide."""
    return grown(~grown(~mask))


def edge_of(mask: Mask) -> Mask:
    """Its cells that lie beside another cell, or at the array's edge."""
    return mask & ~ndimage.minimum_filter(mask, 3, mode="constant")


def reaching(mask: Mask, goal: Mask) -> Mask:
    """The patches that hold a cell of ``goal``."""
    patches, count = ndimage.label(mask, NEIGHBOURS)
    return mask & (np.bincount(patches[goal & mask], minlength=count + 1) > 0)[patches]


def with_rim(mask: Mask, rim: Mask, wanted: Mask, least_share: float) -> Mask:
    """The patches for which at least this share of the ``rim`` cells beside them is ``wanted``."""
    patches, count = ndimage.label(mask, NEIGHBOURS)
    beside = ndimage.maximum_filter(patches, 3)
    cells, hits = (np.bincount(beside[each], minlength=count + 1) for each in (rim, rim & wanted))
    return mask & (hits >= np.maximum(least_share * cells, 1))[patches]


def small_patches(mask: Mask, most_cells: int) -> Mask:
    """Patches that fit in a square of ``most_cells`` and lie wholly inside the window."""
    if mask.all() or not mask.any():
        return np.zeros_like(mask)
    patches, _ = ndimage.label(mask, NEIGHBOURS)
    small = [
        all(
            side.start > 0 and side.stop < size and side.stop - side.start <= most_cells
            for side, size in zip(box, mask.shape, strict=True)
        )
        for box in ndimage.find_objects(patches)
    ]
    return np.array([False, *small])[patches]
