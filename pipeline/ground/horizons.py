"""The horizon of map cells: on the DEM's own cells nearby, and on coarser ones far away.

Each value is that at a cell's centre, and depends on the lattice alone, never on the tile.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from pipeline.grid import Grid
from pipeline.ground.resampling import Resampler
from terrain.compiled import Floats, Mask
from terrain.skyline import RAYS, halo_cells, skyline

REACH_M = 32_000
# A grid serves out to this many of its cells. The next is at most so many times as coarse, so
# that its nearest cell spans about a degree.
_MOST_STEPS, _MOST_COARSENING = 400, 8
# A DEM's cells may be this much finer than a grid's, and still count as its own detail.
_SLACK = 0.2
_ABOVE_ALL_M = 100_000


@dataclass(frozen=True)
class Horizons:
    resampler: Resampler

    def detail_m(self, cell_m: float) -> float:
        """The side of the finest cells that are read for a map of this resolution."""
        return cell_m / self._parts(cell_m)

    def tangents(self, tile: Grid, wanted: Mask) -> Floats:
        """By wanted cell and ray. None is negative: the day is no longer on a summit."""
        # On unknown ground, as under a station past the DEM's edge, nothing is hidden.
        observers = np.where(wanted, np.nan_to_num(self._centres(tile), nan=_ABOVE_ALL_M), np.nan)
        tangents = np.zeros((np.count_nonzero(wanted), RAYS), np.float32)
        for cell_m, span_m in self._rings(tile.cell_m):
            look = self._from_own_cells if cell_m <= tile.cell_m else self._from_coarse_cells
            np.maximum(tangents, look(tile, observers, cell_m, span_m), out=tangents)
        return tangents

    def gradients(self, tile: Grid, wanted: Mask) -> tuple[Floats, Floats]:
        """The ground's rise to the grid's east and north; one-sided beside unknown ground."""
        parts = self._parts(tile.cell_m)
        fine, step = self.resampler.read(tile.split(parts).grown(1)).height_m, (1 + parts % 2) / 2
        centre, rises = _at_centres(fine, parts, 0, 0)[wanted], []
        for down, across in ((0, step), (-step, 0)):
            ahead = _at_centres(fine, parts, down, across)[wanted] - centre
            behind = centre - _at_centres(fine, parts, -down, -across)[wanted]
            rise = (np.fmin(ahead, behind) + np.fmax(ahead, behind)) / 2
            rises.append(np.nan_to_num(rise) * parts / (step * tile.cell_m))
        return rises[0], rises[1]

    def _parts(self, cell_m: float) -> int:
        return max(math.ceil(cell_m / self.resampler.source.cell_m - _SLACK), 1)

    def _rings(self, map_m: float) -> Iterator[tuple[float, tuple[float, float]]]:
        """Each grid's cell, a whole part or multiple of the map's, and the distances it serves."""
        cell_m, near_m = self.detail_m(map_m), 0.0
        while near_m < REACH_M:
            far_m = min(_MOST_STEPS * cell_m, REACH_M)
            yield cell_m, (near_m, far_m)
            ratio = min(_MOST_COARSENING * cell_m, REACH_M / _MOST_STEPS) / map_m
            cell_m = map_m * math.ceil(ratio) if ratio > 1 else map_m / math.floor(1 / ratio)
            near_m = far_m

    def _centres(self, tile: Grid) -> Floats:
        parts = self._parts(tile.cell_m)
        own = _at_centres(self.resampler.read(tile.split(parts).grown(1)).height_m, parts, 0, 0)
        return np.where(np.isnan(own), self.resampler.read(tile).height_m, own)

    def _from_own_cells(
        self, tile: Grid, observers_m: Floats, cell_m: float, span_m: tuple[float, float]
    ) -> Floats:
        parts = round(tile.cell_m / cell_m)
        ground = self.resampler.read(tile.split(parts).grown(halo_cells(cell_m, span_m[1])))
        return skyline(ground.height_m, cell_m, observers_m, parts, span_m)

    def _from_coarse_cells(
        self, tile: Grid, observers_m: Floats, cell_m: float, span_m: tuple[float, float]
    ) -> Floats:
        """Far ground looks alike from cells close together, once their heights are allowed for.

        So it is seen from the coarse cells' centres, as a + b z for an observer at the height z.
        """
        coarse = tile.lattice.covering(tile.bounds, cell_m).grown(1)
        around = self.resampler.read(coarse.grown(1)).height_m
        neighbours = ndimage.maximum_filter(np.nan_to_num(around), 3)
        heights = np.where(np.isnan(around), neighbours, around)[1:-1, 1:-1]
        low, high = (
            self._from_own_cells(coarse, heights + rise, cell_m, span_m) for rise in (0, cell_m / 2)
        )
        by_height = (high - low) / np.float32(cell_m / 2)
        wanted = np.isfinite(observers_m)
        blend = _bilinear(tile, wanted, coarse)
        at_sea_level = blend @ (low - by_height * heights.reshape(-1, 1))
        return at_sea_level + (blend @ by_height) * observers_m[wanted][:, None]


def _at_centres(fine: Floats, parts: int, down: float, across: float) -> Floats:
    """Of a split grid with a halo of one: its heights this many cells from each whole's centre."""
    rows, columns = (
        [
            slice(first, first + side - 2, parts)
            for first in (math.floor((parts + 1) / 2 + shift), math.ceil((parts + 1) / 2 + shift))
        ]
        for shift, side in zip((down, across), fine.shape, strict=True)
    )
    north, south = (fine[each, columns[0]] + fine[each, columns[1]] for each in rows)
    return (north + south) / 4


def _bilinear(tile: Grid, wanted: Mask, coarse: Grid) -> sparse.csr_array:
    """The matrix that takes a value for each coarse cell to the tile's wanted cells."""
    rows, columns = np.nonzero(wanted)
    ratio = round(coarse.cell_m / tile.cell_m)
    (row, south), (column, east) = (
        np.divmod((cells + 0.5) / ratio - 0.5, 1)
        for cells in (rows + tile.top, columns + tile.left)
    )
    corner = ((row - coarse.top) * coarse.width + column - coarse.left).astype(int)
    cells = corner[:, None] + np.array([0, 1, coarse.width, coarse.width + 1])
    shares = [(1 - south) * (1 - east), (1 - south) * east, south * (1 - east), south * east]
    return sparse.csr_array(
        (np.transpose(shares).ravel(), cells.ravel(), np.arange(0, cells.size + 1, 4)),
        (len(rows), coarse.height * coarse.width),
        np.float32,
    )
