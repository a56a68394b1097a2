"""The files of a DEM that comes as a folder, as zips or gzipped."""

import gzip
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path

from pipeline.errors import InputError
from pipeline.readers.archive import LARGEST_UNPACKED_BYTES, is_zip, member_names, unpack

# One of these that can't be read is a hole in the DEM; any other file is taken for a sidecar.
RASTER_SUFFIXES = {".tif", ".tiff", ".hgt", ".asc", ".img", ".bil", ".flt", ".nc", ".dt1", ".dt2"}
_ZIP_DEPTH = 3


def dem_files(path: Path, scratch: Path) -> Iterator[Path]:
    """Every file of a folder or a zip. GSI's downloads are zips of zips."""
    waiting, room, unpacked = [(path, 0)], LARGEST_UNPACKED_BYTES, 0
    while waiting:
        each, depth = waiting.pop()
        if each.is_dir():
            waiting += [(each / name, depth) for name in reversed(member_names(each, "DEM"))]
        elif is_gzipped_raster(each):
            unpacked += 1
            plain = scratch / "unpacked" / str(unpacked) / each.stem
            room = _gunzip(each, plain, room)
            yield plain
        elif not is_archive(each):
            yield each
        elif depth == _ZIP_DEPTH:
            raise InputError(f"{path}: its zips lie over {_ZIP_DEPTH} deep. Unpack it first.")
        else:
            unpacked += 1
            folder = scratch / "unpacked" / str(unpacked) / each.name
            folder.mkdir(parents=True)
            room = unpack(each, "DEM", folder, room)
            waiting.append((folder, depth + 1))


def is_gzipped_raster(path: Path) -> bool:
    return path.suffix.lower() == ".gz" and Path(path.stem).suffix.lower() in RASTER_SUFFIXES


def _gunzip(path: Path, target: Path, room: int) -> int:
    """Returns how many bytes of ``room`` are left."""
    target.parent.mkdir(parents=True)
    try:
        with gzip.open(path) as packed, target.open("wb") as plain:
            while block := packed.read(2**20):
                if (room := room - len(block)) < 0:
                    raise InputError(
                        f"{path}: the DEM is over the limit of {LARGEST_UNPACKED_BYTES // 2**30} "
                        "GiB, unpacked. Unpack the tiles that you need, and give their folder."
                    )
                plain.write(block)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the DEM is damaged or cut short. Copy it again.") from None
    if (projection := path.with_name(target.name).with_suffix(".prj")).exists():
        shutil.copyfile(projection, target.with_suffix(".prj"))
    return room


def is_archive(path: Path) -> bool:
    return is_zip(path, "DEM") and path.suffix.lower() not in (".xlsx", ".kmz", ".docx")
