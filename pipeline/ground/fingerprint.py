"""What a raster is known by in the cache: its content, wherever it lies and whatever its name."""

import uuid
from contextlib import suppress
from pathlib import Path

import pyproj
import rasterio
from rasterio.errors import RasterioError

from pipeline.digests import digest, file_digest
from pipeline.ground.cache import Cache
from pipeline.readers.rasters.dem import Dem

# A larger file is read for its digest once, and not again until it is touched.
_LARGE_BYTES = 2**28


def fingerprint(dem: Dem, cache: Cache) -> str:
    raster = dem.raster
    files = _files(str(raster.path), set()) if cache.most_bytes else [str(uuid.uuid4())]
    parts = (
        [_content(Path(name), cache) for name in files],
        (raster.crs, tuple(raster.transform), raster.shape, raster.unit, raster.address),
        (dem.sea.mark, digest(dem.sea.zones.tobytes() + dem.sea.level_m.tobytes())),
        (rasterio.__gdal_version__, pyproj.proj_version_str),
    )
    return digest(repr(parts).encode())


def _files(name: str, seen: set[str]) -> list[str]:
    """The file, its sidecars and, for a mosaic, its sources and theirs."""
    seen.add(name)
    listed = []
    with suppress(RasterioError), rasterio.open(name) as file:
        listed = file.files
    return [name, *(each for part in listed if part not in seen for each in _files(part, seen))]


def _content(path: Path, cache: Cache) -> bytes:
    def read(_: object = None) -> dict[str, bytes]:
        return {"digest": file_digest(path)}

    try:
        status = path.stat()
        if status.st_size < _LARGE_BYTES:
            return read()["digest"]
        key = (path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return cache.fetch(key, ["digest"], read)["digest"]
    except OSError:  # only GDAL can read it, so we can't vouch that it is unchanged
        return uuid.uuid4().bytes
