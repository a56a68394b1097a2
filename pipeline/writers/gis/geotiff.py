"""Cloud Optimized GeoTIFFs, written a tile at a time and read back the same way.

They are sparse: a block with no value takes no room, and no work here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.io import DatasetReader, DatasetWriter
from rasterio.windows import Window

from pipeline.grid import Grid
from pipeline.summary import MapSummary
from pipeline.writers.style import Layer
from terrain.compiled import Floats

NODATA = -9999.0
_BLOCK = 256
_WORKING = {
    "driver": "GTiff",
    "count": 1,
    "dtype": "float32",
    "nodata": NODATA,
    "tiled": True,
    "blockxsize": _BLOCK,
    "blockysize": _BLOCK,
    "sparse_ok": True,
    "bigtiff": "IF_SAFER",
}


@dataclass(frozen=True)
class StoredRaster:
    path: Path
    grid: Grid

    def read(self, tile: Grid) -> Floats:
        return self._read(window=_window(tile, self.grid))

    def thumbnail(self, most_side: int) -> Floats:
        """The whole raster, thinned if need be."""
        stride = -(-max(self.grid.shape) // most_side)
        return self._read(out_shape=tuple(-(-side // stride) for side in self.grid.shape))

    def occupied(self, side: int) -> list[Grid]:
        """Squares of ``side`` cells, counted from the corner, that may hold a value."""
        with rasterio.open(self.path) as file:
            corners, grid = _occupied(file, side), self.grid
        squares = (
            replace(grid, top=grid.top + top, left=grid.left + left, height=side, width=side)
            for top, left in corners
        )
        return [grid.overlap(square) for square in squares]

    def _read(self, **part: object) -> Floats:
        with rasterio.open(self.path) as file:
            values = file.read(1, **part)
        values[values == NODATA] = np.nan
        return values


class RasterWriter:
    """Gathers tiles in a working file, since a COG can only be made from a finished raster."""

    def __init__(self, working: Path, grid: Grid, layer: Layer, tags: Mapping[str, str]) -> None:
        self._working, self._grid, self._layer = working, grid, layer
        self._file = _create(working, grid.shape, grid.transform, crs=grid.lattice.crs)
        self._file.descriptions, self._file.units = (layer.title,), (layer.unit,)
        self._file.update_tags(**tags)
        self._cells, self._sum, self._low, self._high = 0, 0.0, np.inf, -np.inf

    def write(self, tile: Grid, values: Floats) -> None:
        values = values.astype(np.float32, copy=False)
        is_known = np.isfinite(values)
        known = values[is_known]
        if known.size:
            self._cells += known.size
            self._sum += known.sum(dtype=float)
            self._low, self._high = min(self._low, known.min()), max(self._high, known.max())
            stored = np.where(is_known, values, np.float32(NODATA))
            self._file.write(stored[None], window=_window(tile, self._grid))

    def statistics(self) -> MapSummary:
        mean = self._sum / self._cells if self._cells else np.nan
        return {"cells": self._cells, "min": self._low, "mean": mean, "max": self._high}

    def close(self) -> None:
        self._file.close()

    def finish(self, path: Path) -> StoredRaster:
        self.close()
        levels = [self._working]
        while max(self._grid.shape) > 2 * _BLOCK << (len(levels) - 1):
            levels.append(_overview(levels[-1], self._layer.can_average))
        rasterio.shutil.copy(
            self._working,
            path,
            driver="COG",
            blocksize=_BLOCK,
            compress="DEFLATE",
            level=1,
            # Differences help a smooth field, and only slow down flags and bearings.
            predictor="YES" if self._layer.can_average else "NO",
            overviews="FORCE_USE_EXISTING",
            sparse_ok=True,
            bigtiff="IF_SAFER",
        )
        for level in levels:
            level.unlink()
        return StoredRaster(path, self._grid)


def _create(path: Path, shape: tuple[int, int], transform: Affine, **more: Any) -> DatasetWriter:
    height, width = shape
    return rasterio.open(
        path, "w", height=height, width=width, transform=transform, **_WORKING, **more
    )


def _overview(path: Path, can_average: bool) -> Path:
    """The raster at half its size, where GDAL looks for it. GDAL itself would average the sea."""
    halved, side = path.with_name(f"{path.name}.ovr"), 2 * _BLOCK
    with rasterio.open(path) as fine:
        shape = (-(-fine.height // 2), -(-fine.width // 2))
        with _create(halved, shape, fine.transform @ Affine.scale(2)) as coarse:
            for top, left in _occupied(fine, side):
                values = fine.read(1, window=Window(left, top, side, side))
                values = _means_of_four(values) if can_average else values[::2, ::2]
                coarse.write(values[None], window=Window(left // 2, top // 2, *values.shape[::-1]))
    return halved


def _means_of_four(values: Floats) -> Floats:
    if len(values) % 2 or values.shape[1] % 2:
        values = np.pad(values, [(0, side % 2) for side in values.shape], constant_values=NODATA)
    known = values != NODATA
    rows = (each[::2] + each[1::2] for each in (values * known, known.view(np.uint8)))
    sums, counts = (each[:, ::2] + each[:, 1::2] for each in rows)
    return np.divide(sums, counts, out=np.full_like(sums, NODATA), where=counts > 0)


def _occupied(file: DatasetReader, side: int) -> list[tuple[int, int]]:
    """The first row and column of each square of ``side`` cells that meets a stored block."""
    down, across = file.block_shapes[0]
    corners = {
        (top, left)
        for i, row in enumerate(range(0, file.height, down))
        for j, column in enumerate(range(0, file.width, across))
        if file.get_tag_item(f"BLOCK_OFFSET_{j}_{i}", "TIFF", 1)
        for top in range(row // side * side, min(row + down, file.height), side)
        for left in range(column // side * side, min(column + across, file.width), side)
    }
    return sorted(corners)


def _window(tile: Grid, whole: Grid) -> Window:
    return Window.from_slices(*tile.within(whole))
