"""Turns a job's web sources, prefecture names and DEM tiles into files that readers can open."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from pipeline.errors import InputError
from pipeline.grid import Bounds
from pipeline.ground.cache import cache_folder
from pipeline.readers.archive import member_names
from pipeline.readers.rasters.dem_forms import as_raster
from pipeline.readers.rasters.mosaic import write_mosaic
from pipeline.readers.vector import read_layer, read_region
from pipeline.readers.web.dem_tiles import WEB_DEMS, WebDem
from pipeline.readers.web.download import Downloader, Service
from pipeline.settings import Job, MapJob
from pipeline.settings.inputs import Inputs
from pipeline.settings.prefectures import Prefectures
from pipeline.settings.stations import TableOptions
from pipeline.workers import Progress, silent
from pipeline.writers.gis.geopackage import write_layer

JMA = Service("jma", "JMA", "https://www.data.jma.go.jp/stats/data/mdrr/normal/2020/data")
OUTLINES = Service(
    "outlines", "dataofjapan", "https://raw.githubusercontent.com/dataofjapan/land/master"
)
_WEB_JMA = "web:jma"
_INDEX, _NORMALS = "amedas_station_index.zip", "normal_amedas_monthly.zip"
_JMA_CREDIT = "Japan Meteorological Agency, 1991–2020 normals, processed"
_OUTLINE_CREDIT = "地球地図日本 (GSI)"


@dataclass
class Fetched:
    cache: Path
    files: dict[str, Any] = field(default_factory=dict)
    """What takes the place of each key's value."""
    credits: dict[str, str] = field(default_factory=dict)
    """By key."""
    outlines: gpd.GeoDataFrame | None = None
    dem: WebDem | None = None

    def described(self) -> str:
        if not self.credits:
            return "The job names no web source, so there is nothing to download."
        return f"In {self.cache}, ready to run offline: {', '.join(self.credits)}."


def fetch_job(job: Job, progress: Progress = silent) -> Fetched:
    """Downloads whatever the job names that is not yet in the cache."""
    fetched = Fetched(cache_folder() / "downloads")
    _fetch_jma(job, fetched, progress)
    region: Any = dict(job).get("region")
    if isinstance(region, Prefectures):
        fetched.outlines = _outlines(region, fetched.cache, progress)
        fetched.credits["region"] = _OUTLINE_CREDIT
    if isinstance(job, MapJob) and isinstance(job.dem, str):
        shapes = read_region(region) if fetched.outlines is None else fetched.outlines.geometry
        area = Bounds(*shapely.total_bounds(shapes))
        fetched.dem = WEB_DEMS[job.dem](area, job.resolution, fetched.cache, progress)
        fetched.credits["dem"] = fetched.dem.tags["TIFFTAG_COPYRIGHT"]
    return fetched


def resolve_inputs(job: Job, scratch: Path, progress: Progress) -> Inputs:
    """As ``fetch_job``, and the DEM and the region are each made one file."""
    fetched = fetch_job(job, progress)
    if fetched.outlines is not None:
        fetched.files["region"] = scratch / "region.gpkg"
        write_layer(scratch / "region.gpkg", "region", fetched.outlines, "Unknown")
    if dem := fetched.dem:
        fetched.files["dem"] = scratch / "dem.tif"
        write_mosaic(scratch / "dem.tif", dem.pieces, dem.tags, progress, dem.extent)
    elif isinstance(path := dict(job).get("dem"), Path):
        fetched.files["dem"] = as_raster(path, scratch, progress, dict(job).get("dem_crs"))
    return replace(as_inputs(job), **fetched.files, credits=fetched.credits)


def as_inputs(job: Job) -> Inputs:
    """For a job that names only files that readers can open as they are."""
    inputs = Inputs(**{key: value for key, value in job if key in Inputs.__dataclass_fields__})
    if not isinstance(job, TableOptions):
        return inputs
    return replace(inputs, hints=job.table_hints(), year_span=job.year_range if job.years else None)


def _fetch_jma(job: Job, fetched: Fetched, progress: Progress) -> None:
    get = Downloader(JMA, fetched.cache, partial(member_names, role="zip"), progress).file
    named = {key for key, value in job if isinstance(value, str) and value == _WEB_JMA}
    files = fetched.files
    if "stations" in named:
        files["stations"] = get(_INDEX)
    if "normals" in named:
        files["normals"] = get(_NORMALS)
    # The index holds no values, so with no records of the user's, its normals are meant.
    listed = dict(job).get("observations")
    if listed is not None and (_WEB_JMA in listed or ("stations" in named and not listed)):
        files["observations"] = [
            get(_NORMALS) if each == _WEB_JMA else each for each in listed or [_WEB_JMA]
        ]
    fetched.credits |= dict.fromkeys(files, _JMA_CREDIT)
    if listed and _WEB_JMA not in listed and "stations" in named:
        fetched.credits["stations"] = "Japan Meteorological Agency's index"


def _outlines(region: Prefectures, cache: Path, progress: Progress) -> gpd.GeoDataFrame:
    read = partial(read_layer, role="file of outlines", columns=["id"])
    path = Downloader(OUTLINES, cache, read, progress).file("japan.geojson")
    layer = read(path)
    if "id" not in layer or not set(region.codes) <= set(layer["id"]):
        raise InputError(f"{path} lacks a prefecture of the region. Delete it, and run again.")
    return layer[layer["id"].isin(region.codes)]
