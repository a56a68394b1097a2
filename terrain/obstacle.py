"""Distance to the nearest high ground."""

import math

import numpy as np

from terrain.compiled import Floats, Integers, kernel
from terrain.surface import Surface

_BLOCK = 8


def obstacle_distance(surface: Surface, reach_m: float, height_m: float) -> Floats:
    """OBSD: metres to the nearest cell ``height_m`` or more above z0, at most ``reach_m``.

    Each cell has its own threshold, so no distance transform applies. Instead, blocks are
    searched nearest first, and those whose summit is too low are passed over.
    """
    cells, reach = surface.cells, math.ceil(reach_m / surface.cell_m)
    heights = surface.height_m[cells.around(reach)]
    spare = [(_BLOCK, _BLOCK + -size % _BLOCK) for size in heights.shape]
    heights = np.pad(heights, spare, constant_values=np.nan)
    blocks = heights.reshape(heights.shape[0] // _BLOCK, _BLOCK, -1, _BLOCK)
    squared = _search(
        heights,
        np.fmax.reduce(blocks, axis=(1, 3)),
        _blocks_nearest_first(reach),
        cells.rows - cells.top + reach + _BLOCK,
        cells.columns - cells.left + reach + _BLOCK,
        surface.centre_m + np.float32(height_m),
        reach,
    )
    return np.minimum(np.sqrt(squared) * surface.cell_m, reach_m)


def _blocks_nearest_first(reach: int) -> Integers:
    """Rows of (blocks south, blocks east, the least squared distance to any cell there)."""
    most = -(-reach // _BLOCK)
    offsets = np.mgrid[-most : most + 1, -most : most + 1].reshape(2, -1).T
    least = (np.maximum((np.abs(offsets) - 1) * _BLOCK + 1, 0) ** 2).sum(axis=1)
    return np.column_stack([offsets, least])[np.argsort(least)]


@kernel
def _search(
    heights: Floats,
    summits: Floats,
    order: Integers,
    rows: Integers,
    columns: Integers,
    targets: Floats,
    reach: int,
) -> Integers:
    squared = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        row, column, target, best = rows[i], columns[i], targets[i], reach * reach
        for k in range(len(order)):
            if order[k, 2] >= best:
                break
            down, across = row // _BLOCK + order[k, 0], column // _BLOCK + order[k, 1]
            if not summits[down, across] >= target:
                continue
            for r in range(down * _BLOCK, (down + 1) * _BLOCK):
                line, east = heights[r, across * _BLOCK :], across * _BLOCK - column
                for j in range(_BLOCK):
                    distance = (r - row) ** 2 + (east + j) ** 2
                    best = min(best, distance if line[j] >= target else best)
        squared[i] = best
    return squared
