"""NOAA's Global Summary of the Day: a list of stations, and a file for each station and year."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from pipeline.errors import InputError
from pipeline.readers.text import first_bytes
from pipeline.readers.web.download import Downloader, Service
from pipeline.workers import Progress

GSOD = Service("gsod", "GSOD", "https://www.ncei.noaa.gov")
GSOD_CREDIT = "NOAA NCEI, Global Summary of the Day, processed"
MOST_FILES = 20_000
_LIST = "pub/data/noaa/isd-history.csv"
_RECORDS = "data/global-summary-of-the-day/access/{year}/{station}.csv"
_DEGREE_M = 111_000


def fetch_gsod(
    shapes: Sequence[shapely.Geometry],
    buffer_m: float,
    years: tuple[int, int],
    cache: Path,
    progress: Progress,
) -> dict[str, Path]:
    """The files of the stations near ``shapes``, which are in degrees, by YEAR/ID.csv."""
    stations = _listed(Downloader(GSOD, cache, _listed, progress).file(_LIST))
    stations = stations[_are_near(stations, shapely.union_all(shapes), buffer_m)]
    names = [
        _RECORDS.format(year=year, station=each.station_id)
        for each in stations.itertuples()
        for year in range(max(years[0], each.first), min(years[1], each.last) + 1)
    ]
    if not names:
        raise InputError(
            f"GSOD lists no station in the area for {years[0]}-{years[1]}. Its archive ends in "
            "August 2025. Change --years, or widen --region or --station-buffer."
        )
    if len(names) > MOST_FILES:
        raise InputError(
            f"GSOD has up to {len(names):,} files for the area, over the limit of {MOST_FILES:,}. "
            "Give fewer --years, or a smaller --region."
        )
    nothing = "it has no file of the area's stations in these years"
    files = Downloader(GSOD, cache, _require_records, progress).those_of(names, "Files", nothing)
    return {"/".join(name.split("/")[-2:]): path for name, path in files.items()}


def _listed(path: Path) -> pd.DataFrame:
    """Each station's id, position, and first and last year."""
    try:
        listed = pd.read_csv(path, dtype=str, encoding="latin-1").dropna(subset=["BEGIN", "END"])
        stations = listed[["LON", "LAT"]].astype(float).set_axis(["lon", "lat"], axis=1)
        stations["station_id"] = listed["USAF"] + listed["WBAN"]
        stations["first"] = listed["BEGIN"].str[:4].astype(int)
        stations["last"] = listed["END"].str[:4].astype(int)
    except (ValueError, KeyError):
        raise InputError(f"{path} is not GSOD's station list. Delete it, and run again.") from None
    # An id goes into a file's name. A position of 0, 0 is an unknown one.
    is_placed = stations[["lon", "lat"]].ne(0).any(axis=1)
    stations = stations[stations["station_id"].str.fullmatch(r"\w{11}", na=False) & is_placed]
    return stations.dropna().drop_duplicates("station_id")


def _are_near(stations: pd.DataFrame, shape: shapely.Geometry, buffer_m: float) -> np.ndarray:
    """Generously: the map's own selection follows."""
    lon, lat = stations["lon"].to_numpy(), stations["lat"].to_numpy()
    degrees = buffer_m / _DEGREE_M / np.cos(np.radians(lat)).clip(0.05)
    shapely.prepare(shape)
    turns = (shapely.points(lon + turn, lat) for turn in (-360, 0, 360))
    return np.any([shapely.dwithin(shape, points, degrees) for points in turns], axis=0)


def _require_records(path: Path) -> None:
    start = first_bytes(path, "GSOD file")
    if start and not start.lstrip(b'"').startswith(b"STATION"):
        raise InputError(f"{path} is not a GSOD file.")
