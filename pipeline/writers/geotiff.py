"""Cloud Optimized GeoTIFFs, written a tile at a time and read back the same way."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from pipeline.grid import Grid
from pipeline.writers.style import Layer
from terrain.compiled import Floats

NODATA = -9999.0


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

    def _read(self, **part: object) -> Floats:
        with rasterio.open(self.path) as file:
            values = file.read(1, **part)
        values[values == NODATA] = np.nan
        return values


class RasterWriter:
    """Gathers tiles in a working file, since a COG can only be made from a finished raster."""

    def __init__(self, working: Path, grid: Grid, layer: Layer, tags: Mapping[str, str]) -> None:
        self._working, self._grid, self._layer = working, grid, layer
        self._file = rasterio.open(
            working,
            "w",
            driver="GTiff",
            height=grid.height,
            width=grid.width,
            count=1,
            dtype="float32",
            crs=grid.lattice.crs,
            transform=grid.transform,
            nodata=NODATA,
            tiled=True,
            sparse_ok=True,
            bigtiff="IF_SAFER",
        )
        self._file.descriptions, self._file.units = (layer.title,), (layer.unit,)
        self._file.update_tags(**tags)
        self._cells, self._sum, self._low, self._high = 0, 0.0, np.inf, -np.inf

    def write(self, tile: Grid, values: Floats) -> None:
        stored = values.astype(np.float32)
        known = stored[np.isfinite(stored)]
        if known.size:
            self._cells += known.size
            self._sum += known.sum(dtype=float)
            self._low, self._high = min(self._low, known.min()), max(self._high, known.max())
            stored[~np.isfinite(stored)] = NODATA
            self._file.write(stored, 1, window=_window(tile, self._grid))

    def statistics(self) -> dict[str, float]:
        mean = self._sum / self._cells if self._cells else np.nan
        return {"cells": self._cells, "min": self._low, "mean": mean, "max": self._high}

    def close(self) -> None:
        self._file.close()

    def finish(self, path: Path) -> StoredRaster:
        self.close()
        rasterio.shutil.copy(
            self._working,
            path,
            driver="COG",
            compress="DEFLATE",
            predictor="YES",
            overview_resampling="AVERAGE" if self._layer.can_average else "NEAREST",
            bigtiff="IF_SAFER",
        )
        self._working.unlink()
        return StoredRaster(path, self._grid)


def _window(tile: Grid, whole: Grid) -> Window:
    return Window.from_slices(*tile.within(whole))
