"""Opens a DEM: its heights in metres, its cell size and its sea."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pyproj import Geod

from pipeline.errors import InputError
from pipeline.grid import LONLAT, transformer
from pipeline.option_types import SeaMark
from pipeline.projection import crs_text
from pipeline.readers.dem import Dem, applied
from pipeline.readers.raster import Raster, open_raster
from pipeline.readers.sea import SeaRule, find_sea
from terrain.compiled import Floats

OVERVIEW_CELLS = 4_000_000
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}
_LOWEST_M, _HIGHEST_M = -11_100, 9_000


def open_dem(path: Path, sea: SeaMark) -> Dem:
    raster = open_raster(path, "DEM")
    raster = replace(
        raster, convert=partial(_heights_m, _METRES_PER_UNIT.get(raster.unit.lower(), 1))
    )
    overview = raster.overview(OVERVIEW_CELLS)
    if np.isnan(overview).all():
        raise InputError(f"{path}: the DEM holds no heights, only nodata. Check the file in QGIS.")
    return Dem(raster, crs_text(raster.crs), _ground_cell_m(raster), find_sea(overview, sea))


def as_ground(raster: Raster) -> Dem:
    """Any raster, to be resampled as if its values were the heights of a land with no sea."""
    no_sea = SeaRule("none", np.zeros((1, 1), bool))
    return Dem(raster, crs_text(raster.crs), _ground_cell_m(raster), no_sea)


def _heights_m(metres_per_unit: float, values: Floats) -> Floats:
    heights = values * metres_per_unit
    heights[(heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
    return heights


def _ground_cell_m(raster: Raster) -> float:
    row, column = raster.shape[0] // 2, raster.shape[1] // 2
    corners = applied(raster.transform, column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
    lon, lat = transformer(raster.crs, LONLAT).transform(*corners)
    sides_m = Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
    if not np.isfinite(sides_m).all():
        raise InputError(
            f"{raster.path}: its coordinates lie outside its CRS. "
            "Assign the right CRS, for example with gdal_edit -a_srs."
        )
    return float(np.sqrt(np.prod(sides_m)))
