"""The horizon all round each cell, on a curved earth.

A ray is read wherever it crosses a row of cell centres, or a column if it runs more east-west,
between the two cells on either side. So no ridge is stepped over, and a plane is exact.
"""

import math

import numpy as np

from terrain.compiled import Floats, Integers, Mask, kernel, larger

RAYS = 72
"""Evenly spaced, clockwise from the top of the grid."""
EARTH_RADIUS_M = 6_371_000
_NOTHING_SEEN, _UNKNOWN_M = -1.0, -1e12
# Cells of a row that are worked on together. A fixed count keeps them in the vector registers.
_LANES = 64


def skyline(
    heights_m: Floats, cell_m: float, observers_m: Floats, parts: int, span_m: tuple[float, float]
) -> Floats:
    """tan h = max((z − z0) / d − d / 2R) over the span of distances d, by observer and ray.

    Args:
        heights_m: the observers' grid with each cell cut into ``parts`` by ``parts`` of side
            ``cell_m``, and a halo of ``halo_cells`` of those. NaN hides nothing.
        observers_m: z0 at the centre of each cell of their grid; NaN where none is wanted.
    """
    rows, columns = observers_m.shape
    halo = (len(heights_m) - rows * parts) // 2
    # Every parts-th column is put side by side, so that neighbouring observers read neighbours.
    spaced = np.pad(
        np.fmax(heights_m, _UNKNOWN_M, dtype=np.float32), ((0, 1), (0, -heights_m.shape[1] % parts))
    )
    width = spaced.shape[1]
    flat = np.pad(spaced.reshape(len(spaced), -1, parts).transpose(0, 2, 1).ravel(), (0, _LANES))
    ends, row, column, share, distance_m = _crossings(cell_m, halo + (parts - 1) / 2, span_m)
    offsets = row * width + column % parts * (width // parts) + column // parts

    padded = np.full((rows, -(-columns // _LANES), _LANES), np.nan, np.float32)
    padded.reshape(rows, -1)[:, :columns] = observers_m
    wanted = np.isfinite(padded)
    across, down = np.nonzero(wanted.any(axis=2).T)  # down each strip, whose ground stays cached
    terms = np.column_stack([share, 1 / distance_m, distance_m / (2 * EARTH_RADIUS_M)])
    tangents = _steepest(
        flat,
        (down * parts * width + across * _LANES).astype(np.uint64),
        padded[down, across],
        ends,
        offsets.astype(np.uint64),
        terms.astype(np.float32),
    )
    return _by_observer(tangents, wanted[down, across], np.lexsort((across, down)))


def halo_cells(cell_m: float, reach_m: float) -> int:
    return math.ceil(reach_m / cell_m) + 1


def _crossings(
    cell_m: float, centre: float, span_m: tuple[float, float]
) -> tuple[Integers, Integers, Integers, Floats, Floats]:
    """For an observer at this row and column, where each ray's crossings end in the list.

    Then each crossing's two cells as rows and as columns, the second one's share, and its distance.
    """
    bearings = np.arange(RAYS)[:, None] * 2 * np.pi / RAYS
    south, east = -np.cos(bearings), np.sin(bearings)
    steps = np.arange(1, span_m[1] / cell_m + 1) - centre % 1
    distances = steps / np.maximum(np.abs(south), np.abs(east))
    distances_m = (distances * cell_m).round(6)
    kept = (span_m[0] < distances_m) & (distances_m <= span_m[1])
    row, column = ((centre + distances * each)[kept].round(6) for each in (south, east))
    rows, columns = (
        np.column_stack([np.floor(each), np.ceil(each)]).astype(np.int64) for each in (row, column)
    )
    return kept.sum(axis=1).cumsum(), rows, columns, row % 1 + column % 1, distances_m[kept]


@kernel
def _steepest(
    heights: Floats,
    starts: Integers,
    observers: Floats,
    ends: Integers,
    offsets: Integers,
    terms: Floats,
) -> Floats:
    tangents = np.empty((len(starts), RAYS, _LANES), np.float32)
    best, own = np.empty(_LANES, np.float32), np.empty(_LANES, np.float32)
    for ray in range(RAYS):
        for group in range(len(starts)):
            for j in range(_LANES):
                best[j], own[j] = _NOTHING_SEEN, observers[group, j]
            for k in range(np.uint64(ends[ray - 1] if ray else 0), np.uint64(ends[ray])):
                first, second = starts[group] + offsets[k, 0], starts[group] + offsets[k, 1]
                share, per_metre, dip = terms[k, 0], terms[k, 1], terms[k, 2]
                for j in range(np.uint64(_LANES)):
                    one, other = heights[first + j], heights[second + j]
                    rise = one + share * (other - one) - own[j]
                    best[j] = larger(rise * per_metre - dip, best[j])
            for j in range(_LANES):
                tangents[group, ray, j] = best[j]
    return tangents


@kernel
def _by_observer(tangents: Floats, wanted: Mask, order: Integers) -> Floats:
    result, done = np.empty((wanted.sum(), RAYS), np.float32), 0
    for group in order:
        for j in range(_LANES):
            if wanted[group, j]:
                for ray in range(RAYS):
                    result[done, ray] = tangents[group, ray, j]
                done += 1
    return result
