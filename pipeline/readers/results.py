"""Reads an output folder."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import rasterio
from rasterio.windows import Window

from pipeline.errors import InputError
from pipeline.grid import LONLAT, Grid, Lattice
from pipeline.readers.dem_file import as_ground
from pipeline.readers.raster import open_raster
from pipeline.readers.record import read_record
from pipeline.readers.text import read_text
from terrain.compiled import Floats

if TYPE_CHECKING:
    import geopandas as gpd
    import xarray as xr


def read_summary(out: Path) -> dict[str, Any]:
    summary = read_record(out / "summary.json", "summary")
    if not isinstance(summary.get("files"), list):
        raise InputError(f"{out}: not a folder of kazehi's results. Give the --out of a run.")
    return summary


def stored_grid(path: Path, crs: str) -> Grid:
    raster = open_raster(path, "map")
    corner = raster.transform
    return Grid(Lattice(crs, corner.c, corner.f), corner.a, 0, 0, *raster.shape)


def read_stored_table(path: Path) -> pd.DataFrame:
    text = read_text(path, "table of results")
    texts = dict.fromkeys(("station_id", "name", "weather_day"), str)
    table = pd.read_csv(io.StringIO(text), converters=texts, keep_default_na=False, na_values="", low_memory=False)
    # The mark that keeps a spreadsheet from running text as a formula.
    return table.replace({name: r"^'(?=\s*[-+=@＝＠＋－])" for name in texts}, "", regex=True)


def raster_stems(summary: Mapping[str, Any]) -> list[str]:
    """Each map, followed by its deviation and its flag."""
    stems = (stem + ending for stem in summary["fields"] for ending in ("", "_sd", "_extrapolated"))
    return [stem for stem in dict.fromkeys(stems) if f"{stem}.tif" in summary["files"]]


def read_at(path: Path, lon: Floats, lat: Floats) -> Floats:
    """The cell under each point; NaN where there is none."""
    ground = as_ground(open_raster(path, "map"))
    rows, columns = ground.position(lon, lat, LONLAT)
    values = np.full(len(lon), np.nan, np.float32)
    with rasterio.open(path) as file:
        for i in np.flatnonzero(ground.covers(lon, lat)):
            cell = file.read(1, window=Window(int(columns[i]), int(rows[i]), 1, 1), masked=True)
            values[i] = cell.filled(np.nan).item()
    return values


def read_results(
    out: Path, summary: Mapping[str, Any]
) -> "tuple[xr.Dataset, gpd.GeoDataFrame | None]":
    """The maps, and the stations if the job has any."""
    import geopandas as gpd
    import rioxarray
    import xarray as xr  # slow to load, and only Python callers need it

    maps = {}
    for stem in raster_stems(summary):
        with cast(xr.DataArray, rioxarray.open_rasterio(out / f"{stem}.tif", masked=True)) as bands:
            maps[stem] = bands.isel(band=0, drop=True).load()
    stations = gpd.read_file(out / "stations.gpkg") if "stations" in summary else None
    return xr.Dataset(maps), stations
