"""ESA WorldCover, of which only an overview of about 75 m is read, by range requests."""

import hashlib
import math
import uuid
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import escape

import rasterio
from rasterio.errors import RasterioError

from pipeline.errors import InputError
from pipeline.grid import Bounds
from pipeline.readers.web.download import LARGEST_BYTES, Downloader, PassingError, Service
from pipeline.workers import Progress

WORLDCOVER = Service(
    "worldcover",
    "ESA WorldCover",
    "https://esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map",
)
WORLDCOVER_CREDIT = (
    "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed "
    "by ESA WorldCover consortium"
)
MOST_TILES = 200
_TILE_DEG, _SIDE, _OVERVIEW = 3, 4500, 2
_HEADER_BYTES = 2**16
_WIDEST_WINDOW_M, _METRES_A_DEGREE = 7000, 111_000


def fetch_worldcover(area: Bounds, buffer_m: float, cache: Path, progress: Progress) -> Path:
    """One raster of the tiles round an area in degrees. A tile that the server lacks is sea."""
    down = (buffer_m + _WIDEST_WINDOW_M) / _METRES_A_DEGREE
    across = down / math.cos(math.radians(min(max(abs(area.south), abs(area.north)), 85)))
    east = area.east + 360 if area.east < area.west else area.east
    wests, souths = (
        _starts(area.west - across, east + across),
        _starts(area.south - down, area.north + down),
    )
    if len(wests) * len(souths) > MOST_TILES:
        raise InputError(
            f"The area needs {len(wests) * len(souths)} tiles of WorldCover, and the limit is "
            f"{MOST_TILES}. Map it in parts with --region."
        )
    corners = {_name(west, south): (west, south) for west, south in product(wests, souths)}
    tiles = _OverviewDownloader(WORLDCOVER, cache, lambda _: None, progress).tiles(list(corners))
    scale = _SIDE // _TILE_DEG
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{escape(name)}</SourceFilename>'
        f'<SrcRect xOff="0" yOff="0" xSize="{_SIDE}" ySize="{_SIDE}"/>'
        f'<DstRect xOff="{(corners[name][0] - wests[0]) * scale}" '
        f'yOff="{(souths[-1] - corners[name][1]) * scale}" xSize="{_SIDE}" ySize="{_SIDE}"/>'
        "</SimpleSource>"
        for name in tiles
    )
    text = (
        f'<VRTDataset rasterXSize="{len(wests) * _SIDE}" rasterYSize="{len(souths) * _SIDE}">'
        f"<SRS>EPSG:4326</SRS><GeoTransform>{wests[0]}, {1 / scale}, 0, {souths[-1] + _TILE_DEG}, "
        f'0, {-1 / scale}</GeoTransform><VRTRasterBand dataType="Byte" band="1">'
        f"<NoDataValue>0</NoDataValue>{sources}</VRTRasterBand></VRTDataset>"
    )
    path = (
        cache / WORLDCOVER.name / f"worldcover_{hashlib.sha256(text.encode()).hexdigest()[:12]}.vrt"
    )
    if not path.exists():
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        partial.write_text(text, "utf-8")
        partial.replace(path)
    return path


def _starts(low: float, high: float) -> range:
    return range(math.floor(low / _TILE_DEG) * _TILE_DEG, math.ceil(high), _TILE_DEG)


def _name(west: int, south: int) -> str:
    """
    >>> _name(138, 36)[-15:], _name(183, -18)[-15:]
    ('N36E138_Map.tif', 'S18W177_Map.tif')
    """
    west = (west + 180) % 360 - 180
    corner = f"{'S' if south < 0 else 'N'}{abs(south):02}{'W' if west < 0 else 'E'}{abs(west):03}"
    return f"ESA_WorldCover_10m_2021_v200_{corner}_Map.tif"


@dataclass(frozen=True)
class _OverviewDownloader(Downloader):
    """The header and the overview's bytes go to their own places in an otherwise empty copy."""

    def _try(self, name: str, progress: Progress) -> bool:
        copy, kept = (self._partial_folder() / f"{uuid.uuid4().hex}.tif" for _ in range(2))
        try:
            with copy.open("wb") as file:
                if not self._copy_range(name, file, 0, _HEADER_BYTES):
                    return False
                self._copy_range(name, file, *_overview_span(copy))
            _save_overview(copy, kept)
            self._path(name).parent.mkdir(parents=True, exist_ok=True)
            kept.replace(self._path(name))
        except RasterioError:
            raise PassingError("what came is damaged, or is another kind of file") from None
        finally:
            copy.unlink(missing_ok=True)
            kept.unlink(missing_ok=True)
        return True

    def _copy_range(self, name: str, file: BinaryIO, start: int, stop: int) -> bool:
        with self._response(name, {"Range": f"bytes={start}-{stop - 1}"}) as response:
            if response is None:
                return False
            # A server may ignore the range, and send the whole file.
            file.seek(start if response.status_code == 206 else 0)
            for chunk in response.iter_content(2**16):
                file.write(chunk)
                if file.tell() > LARGEST_BYTES:
                    raise self._failure(name, f"it is over {LARGEST_BYTES // 2**20} MiB")
        file.flush()
        return True


def _overview_span(path: Path) -> tuple[int, int]:
    """Its first byte and the one after its last, with the few more that GDAL checks."""
    with rasterio.open(path, overview_level=_OVERVIEW) as file:
        blocks = [
            [
                int(file.get_tag_item(f"BLOCK_{part}_{column}_{row}", "TIFF", 1) or 0)
                for part in ("OFFSET", "SIZE")
            ]
            for (row, column), _ in file.block_windows(1)
        ]
        spans = [(start, start + size) for start, size in blocks if size]
        if file.shape != (_SIDE, _SIDE) or not spans or max(spans)[1] > LARGEST_BYTES:
            raise RasterioError("not a tile of WorldCover")
    return min(spans)[0] - 4, max(spans)[1] + 4


def _save_overview(source: Path, target: Path) -> None:
    with rasterio.open(source, overview_level=_OVERVIEW) as file:
        profile = file.profile | {"blockxsize": 256, "blockysize": 256, "compress": "deflate"}
        with rasterio.open(target, "w", **profile) as kept:
            kept.write(file.read())
