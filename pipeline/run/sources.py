"""Turns a job's web sources, prefecture names and DEM tiles into files that readers can open."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import shapely

from pipeline.errors import InputError
from pipeline.grid import LONLAT, Bounds
from pipeline.ground.cache import cache_folder
from pipeline.readers.archive import member_names
from pipeline.readers.rasters.dem_file import as_ground
from pipeline.readers.rasters.dem_forms import as_raster
from pipeline.readers.rasters.mosaic import write_mosaic
from pipeline.readers.rasters.raster_file import open_raster
from pipeline.readers.vector import read_layer, read_region
from pipeline.readers.web.dem_tiles import WEB_DEMS, WebDem
from pipeline.readers.web.download import Downloader, Service
from pipeline.readers.web.gsod import GSOD_CREDIT, fetch_gsod
from pipeline.readers.web.worldcover import WORLDCOVER_CREDIT, fetch_worldcover
from pipeline.settings import Job, MapJob
from pipeline.settings.inputs import Inputs
from pipeline.settings.prefectures import Prefectures
from pipeline.settings.stations import GSOD_YEARS, TableOptions
from pipeline.workers import Progress, silent
from pipeline.writers.gis.geopackage import write_layer

JMA = Service("jma", "JMA", "https://www.data.jma.go.jp/stats/data/mdrr/normal/2020/data")
OUTLINES = Service(
    "outlines", "dataofjapan", "https://raw.githubusercontent.com/dataofjapan/land/master"
)
_WEB_JMA, _WEB_GSOD = "web:jma", "web:gsod"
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
    gsod: dict[str, Path] = field(default_factory=dict)

    def described(self) -> str:
        if not self.credits:
            return "The job names no web source, so there is nothing to download."
        return f"In {self.cache}, ready to run offline: {', '.join(self.credits)}."


def fetch_job(job: Job, progress: Progress = silent) -> Fetched:
    """Downloads whatever the job names that is not yet in the cache."""
    with TemporaryDirectory() as scratch:
        return _fetch(job, Path(scratch), progress)


def resolve_inputs(job: Job, scratch: Path, progress: Progress) -> Inputs:
    """As ``fetch_job``, and the DEM, the region and GSOD's files are each brought to one path."""
    fetched = _fetch(job, scratch, progress)
    if fetched.outlines is not None:
        fetched.files["region"] = scratch / "region.gpkg"
        write_layer(scratch / "region.gpkg", "region", fetched.outlines, "Unknown")
    if dem := fetched.dem:
        fetched.files["dem"] = scratch / "dem.tif"
        write_mosaic(scratch / "dem.tif", dem.pieces, dem.tags, progress, dem.extent)
    elif isinstance(job, MapJob) and isinstance(job.dem, Path):
        _dem_file(job, fetched, scratch, progress)
    if fetched.gsod:
        listed = fetched.files.get("observations") or dict(job)["observations"]
        folder = _gathered(fetched.gsod, scratch / "GSOD")
        fetched.files["observations"] = [folder if each == _WEB_GSOD else each for each in listed]
    return replace(as_inputs(job), **fetched.files, credits=fetched.credits)


def _fetch(job: Job, scratch: Path, progress: Progress) -> Fetched:
    fetched, options = Fetched(cache_folder() / "downloads"), dict(job)
    _fetch_jma(job, fetched, progress)
    if not isinstance(job, MapJob):
        return fetched
    if isinstance(job.region, Prefectures):
        fetched.outlines = _outlines(job.region, fetched.cache, progress)
        fetched.credits["region"] = _OUTLINE_CREDIT
    shapes = cache(partial(_mapped_shapes, job, fetched, scratch, progress))
    if isinstance(job, TableOptions) and _WEB_GSOD in options.get("observations", ()):
        years, buffer_m = job.year_range if job.years else GSOD_YEARS, options["station_buffer"]
        fetched.gsod = fetch_gsod(shapes(), buffer_m, years, fetched.cache, progress)
        credits = (fetched.credits.get("observations"), GSOD_CREDIT)
        fetched.credits["observations"] = "; ".join(filter(None, credits))
    if options.get("land_cover") == "web:worldcover":
        area, buffer_m = Bounds(*shapely.total_bounds(shapes())), options["station_buffer"]
        fetched.files["land_cover"] = fetch_worldcover(area, buffer_m, fetched.cache, progress)
        fetched.credits["land_cover"] = WORLDCOVER_CREDIT
    if isinstance(job.dem, str):
        area = Bounds(*shapely.total_bounds(shapes()))
        fetched.dem = WEB_DEMS[job.dem](area, job.resolution, fetched.cache, progress)
        fetched.credits["dem"] = fetched.dem.tags["TIFFTAG_COPYRIGHT"]
    return fetched


def _mapped_shapes(
    job: MapJob, fetched: Fetched, scratch: Path, progress: Progress
) -> list[shapely.Geometry]:
    """In degrees: the region's, or else the DEM's bounds."""
    if fetched.outlines is not None:
        return list(fetched.outlines.geometry)
    if job.region is not None:
        return read_region(dict(job)["region"])
    dem = as_ground(open_raster(_dem_file(job, fetched, scratch, progress), "DEM"))
    return [shapely.box(*dem.bounds(LONLAT))]


def _dem_file(job: MapJob, fetched: Fetched, scratch: Path, progress: Progress) -> Path:
    if "dem" not in fetched.files:
        options = dict(job)
        fetched.files["dem"] = as_raster(options["dem"], scratch, progress, options["dem_crs"])
    return fetched.files["dem"]


def _gathered(files: Mapping[str, Path], folder: Path) -> Path:
    """The cache holds other areas' files too."""
    for name, path in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            (folder / name).hardlink_to(path)
        except OSError:  # as on another drive
            shutil.copyfile(path, folder / name)
    return folder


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
    listed = dict(job).get("observations")
    if "stations" in named or (_WEB_JMA in (listed or ()) and dict(job)["stations"] is None):
        files["stations"] = get(_INDEX)
    if "normals" in named:
        files["normals"] = get(_NORMALS)
    # The index holds no values, so with no records of the user's, its normals are meant.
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
