"""Reads the relief, coast and region that a folder keeps for its pictures."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from pipeline.grid import Grid, Ground
from pipeline.run.basemap_files import CORRECTIONS, COVER, ELEVATION, MAPPED, REGION, SEA
from pipeline.run.map_context import PICTURE_CELLS
from pipeline.writers.gis.geotiff import StoredRaster
from pipeline.writers.pictures.basemap import Basemap
from terrain.compiled import Floats


def read_basemap(folder: Path, any_map: StoredRaster) -> Basemap:
    """A folder that has none gets the land of one of its maps, with no relief."""
    paths = [folder / f"{layer.stem}.tif" for layer in (ELEVATION, COVER)]
    crs, bounds = any_map.grid.lattice.crs, any_map.grid.bounds
    if not all(path.exists() for path in paths):
        return _from_map(any_map)
    rasters = [StoredRaster.of(path, crs) for path in paths]
    grid = rasters[0].grid
    heights, cover = (raster.read(grid) for raster in rasters)
    ground = Ground(np.where(cover == SEA, np.float32(0), heights), cover == SEA)
    region = None
    if (folder / REGION).exists():
        region = shapely.union_all(gpd.read_file(folder / REGION).geometry)
    return Basemap(grid, ground, cover == MAPPED, bounds, region)


def read_corrections(folder: Path, count: int) -> list[Floats]:
    """Blank for a folder that has none."""
    if not (folder / CORRECTIONS).exists():
        return [np.full((1, 1), np.nan)] * count
    with np.load(folder / CORRECTIONS) as stored:
        scale, *corrections = stored.values()
    return [each.astype(np.float32) * float(scale) for each in corrections]


def _from_map(raster: StoredRaster) -> Basemap:
    whole, land = raster.grid, np.isfinite(raster.thumbnail(PICTURE_CELLS))
    stride = -(-max(whole.shape) // PICTURE_CELLS)
    grid = Grid(whole.lattice, whole.cell_m * stride, 0, 0, *land.shape)
    heights = np.where(land, np.float32(0), np.float32("nan"))
    return Basemap(grid, Ground(heights, np.zeros_like(land)), land, whole.bounds, None)
