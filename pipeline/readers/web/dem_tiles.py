"""Which tiles of elevation a region needs, from GSI or from Copernicus."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from pipeline.errors import InputError
from pipeline.grid import LONLAT, Bounds, transformer
from pipeline.readers.rasters import gsi
from pipeline.readers.rasters.dem_forms import raster_piece
from pipeline.readers.rasters.mosaic import Piece
from pipeline.readers.rasters.raster_file import open_raster
from pipeline.readers.web.download import Downloader, Service
from pipeline.workers import Progress

GSI = Service("gsi", "GSI", "https://cyberjapandata.gsi.go.jp/xyz/dem_png")
COPERNICUS = Service("copernicus", "Copernicus", "https://copernicus-dem-90m.s3.amazonaws.com")
# The credit and the liability notice, in the words that its licence's Article 6 asks for.
_COPERNICUS_CREDIT = (
    "produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. "
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
    "any liability for any use of the Copernicus WorldDEM-90"
)
# As far as the search for the coast reads.
_MARGIN_DEG = 100 / 111
_FACTOR_CELL_M = 250
_ZOOMS = (8, 12)
_MOST_GSI_TILES, _MOST_COPERNICUS_TILES = 10_000, 2_500
_MERCATOR_LAT = 85


@dataclass(frozen=True)
class WebDem:
    pieces: list[Piece]
    extent: Bounds
    tags: dict[str, str]


def from_gsi(area: Bounds, resolution_m: float, cache: Path, progress: Progress) -> WebDem:
    """At the zoom whose cells are nearest to the finest that the job computes on."""
    widest_m = (
        gsi.EQUATOR_M / gsi.TILE_CELLS * math.cos(math.radians((area.south + area.north) / 2))
    )
    zoom = int(np.clip(round(math.log2(widest_m / min(resolution_m, _FACTOR_CELL_M))), *_ZOOMS))
    box = np.clip(_widened(area), [-180, -_MERCATOR_LAT] * 2, [180, _MERCATOR_LAT] * 2)
    x, y = transformer(LONLAT, "EPSG:3857").transform(box[::2], box[1::2])
    side_m, half_m = gsi.EQUATOR_M / 2**zoom, gsi.EQUATOR_M / 2
    columns, rows = _spanned(*(half_m + x) / side_m), _spanned(*(half_m - y[::-1]) / side_m)
    _require_few(len(columns) * len(rows), _MOST_GSI_TILES)
    names = [f"{zoom}/{column}/{row}.png" for row in rows for column in columns]
    paths = Downloader(GSI, cache, gsi.read_tile, progress).tiles(names)
    extent = Bounds(
        columns.start * side_m - half_m,
        half_m - rows.stop * side_m,
        columns.stop * side_m - half_m,
        half_m - rows.start * side_m,
    )
    pieces = [cast(Piece, gsi.tile_piece(path)) for path in paths.values()]
    return WebDem(pieces, extent, {"TIFFTAG_COPYRIGHT": gsi.TILE_CREDIT, "sea": "nodata"})


def from_copernicus(area: Bounds, resolution_m: float, cache: Path, progress: Progress) -> WebDem:
    box = _widened(area)
    lons, lats = _spanned(box.west, box.east), _spanned(box.south, box.north)
    _require_few(len(lons) * len(lats), _MOST_COPERNICUS_TILES)
    corners = {_copernicus_name(lon, lat): lon for lat in lats for lon in lons}
    paths = Downloader(COPERNICUS, cache, _read_whole, progress).tiles(list(corners))
    # Past 180°, a tile is moved a turn to lie beside the others.
    pieces = [
        raster_piece(open_raster(path, "tile"), corners[name] - _wrapped(corners[name]))
        for name, path in paths.items()
    ]
    return WebDem(pieces, box, {"TIFFTAG_COPYRIGHT": _COPERNICUS_CREDIT, "sea": "zero"})


WEB_DEMS: dict[str, Callable[[Bounds, float, Path, Progress], WebDem]] = {
    "web:gsi": from_gsi,
    "web:copernicus": from_copernicus,
}


def _copernicus_name(lon: int, lat: int) -> str:
    """
    >>> _copernicus_name(-71, -34).partition("/")[0]
    'Copernicus_DSM_COG_30_S34_00_W071_00_DEM'
    """
    lon = _wrapped(lon)
    corner = f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"
    return "{0}/{0}.tif".format(f"Copernicus_DSM_COG_30_{corner}_DEM")


def _wrapped(lon: int) -> int:
    return (lon + 180) % 360 - 180


def _read_whole(path: Path) -> None:
    raster = open_raster(path, "tile")
    raster.read(*map(range, raster.shape))


def _widened(area: Bounds) -> Bounds:
    south, north = max(area.south - _MARGIN_DEG, -90), min(area.north + _MARGIN_DEG, 90)
    across = _MARGIN_DEG / max(math.cos(math.radians(max(-south, north))), 0.1)
    return Bounds(area.west - across, south, area.east + across, north)


def _spanned(first: float, last: float) -> range:
    return range(math.floor(first), math.ceil(last))


def _require_few(count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"The region needs {count:,} tiles of elevation, over the limit of {most:,}. "
            "Give a smaller --region or, for GSI, a coarser --resolution."
        )
