"""Reads an output folder back into memory."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import geopandas as gpd
import rioxarray
import xarray as xr


def read_results(
    out: Path, summary: Mapping[str, Any]
) -> tuple[xr.Dataset, gpd.GeoDataFrame | None]:
    """The maps, and the stations if the job has any."""
    maps = {}
    for stem in summary["fields"]:
        with cast(xr.DataArray, rioxarray.open_rasterio(out / f"{stem}.tif", masked=True)) as bands:
            maps[stem] = bands.isel(band=0, drop=True).load()
    stations = gpd.read_file(out / "stations.gpkg") if "stations" in summary else None
    return xr.Dataset(maps), stations
