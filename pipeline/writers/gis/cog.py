"""Lays out a Cloud Optimized GeoTIFF (OGC 21-026) from blocks that are already compressed.

GDAL can only copy a finished raster into one, which takes many times as long. It still writes the
tags that place and describe the raster, into a file of one cell, from which they are taken.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from isal import isal_zlib

from pipeline.grid import Grid
from pipeline.writers.style import Layer
from terrain.compiled import Floats

NODATA, BLOCK = -9999.0, 256

# TIFF's types of value, and the bytes that each takes.
_TEXT, _SHORT, _LONG, _DOUBLE, _LONG8 = 2, 3, 4, 12, 16
_BYTES = {_TEXT: 1, _SHORT: 2, _LONG: 4, _DOUBLE: 8, _LONG8: 8}
# TIFF's tags, and values of them.
_SUBFILE, _WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC = 254, 256, 257, 258, 259, 262
_SAMPLES, _PLANES, _PREDICTOR, _FORMAT, _GDAL_NODATA = 277, 284, 317, 339, 42113
_BLOCK_WIDTH, _BLOCK_HEIGHT, _OFFSETS, _BYTE_COUNTS = 322, 323, 324, 325
_OF_STRIPS, _OF_SAMPLES = (273, 278, 279), (_BITS, _PHOTOMETRIC, _SAMPLES, _PLANES, _FORMAT)
_DEFLATE, _NO_PREDICTOR, _DIFFERENCES = 8, 1, 2
# GDAL knows a COG by this, just after the header.
_LAYOUT = (
    b"GDAL_STRUCTURAL_METADATA_SIZE=000140 bytes\nLAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\n"
    b"BLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED\n"
    b"KNOWN_INCOMPATIBLE_EDITION=NO\n \0"
)
_MOST_CLASSIC_BYTES = 4e9

Tags = dict[int, tuple[int, bytes]]
"""Each one's type and values, by its number."""


class Span(NamedTuple):
    """Where some bytes are in a working file."""

    start: int
    size: int


@dataclass
class Level:
    """The raster, or one of its overviews."""

    shape: tuple[int, int]
    blocks: dict[tuple[int, int], Span] = field(default_factory=dict)
    """Those with a value, by row and column."""


class _Flavour(NamedTuple):
    header: bytes
    entries: str
    """The format of a directory's count of tags."""
    offset: str
    offset_type: int


_CLASSIC = _Flavour(b"II*\0", "<H", "<I", _LONG)
_BIG = _Flavour(b"II+\0\x08\0\0\0", "<Q", "<Q", _LONG8)


def compressed(block: Floats, by_differences: bool) -> bytes:
    words = block.astype("<f4", copy=False).view("<u4")
    if by_differences:
        whole, words = words, words.copy()
        np.subtract(whole[:, 1:], whole[:, :-1], out=words[:, 1:])
    return isal_zlib.compress(words.data, 1)


def described(path: Path, grid: Grid, layer: Layer, metadata: Mapping[str, str]) -> Tags:
    """Written at the COG's own path, since a CRS that no tag can hold goes in a file beside it."""
    cell = {"width": 1, "height": 1, "count": 1, "dtype": "float32", "endianness": "little"}
    place = {"crs": grid.lattice.crs, "transform": grid.transform}
    with rasterio.open(path, "w", "GTiff", nodata=NODATA, **cell, **place) as file:
        file.descriptions, file.units = (layer.title,), (layer.unit,)
        file.update_tags(**metadata)
    content = path.read_bytes()
    path.unlink()  # ext4 would flush a file that is cut short and written again
    (first,) = struct.unpack_from("<I", content, 4)
    (count,) = struct.unpack_from("<H", content, first)
    tags = {}
    for entry in range(first + 2, first + 2 + 12 * count, 12):
        number, kind, values, offset = struct.unpack_from("<HHII", content, entry)
        size = values * _BYTES[kind]
        start = offset if size > 4 else entry + 8
        tags[number] = kind, content[start : start + size]
    return {number: tag for number, tag in tags.items() if number not in _OF_STRIPS}


def write_cog(
    path: Path,
    tags: Tags,
    levels: Sequence[Level],
    by_differences: bool,
    read: Callable[[Span], bytes],
) -> None:
    """The directories from the finest level on, and then the blocks from the coarsest on."""
    spans = [span for level in reversed(levels) for _, span in sorted(level.blocks.items())]
    flavour = _CLASSIC if sum(span.size for span in spans) < _MOST_CLASSIC_BYTES else _BIG
    predictor = _numbers(_SHORT, _DIFFERENCES if by_differences else _NO_PREDICTOR)
    shared = {number: tags[number] for number in (*_OF_SAMPLES, _GDAL_NODATA)}
    own = [tags, *[shared | {_SUBFILE: _numbers(_LONG, 1)}] * (len(levels) - 1)]

    def head(offsets: Mapping[Span, int]) -> bytes:
        directories = [
            each | {_PREDICTOR: predictor} | _of_blocks(level, offsets, flavour)
            for each, level in zip(own, levels, strict=True)
        ]
        return _head(directories, flavour)

    end, offsets = len(head(dict.fromkeys(spans, 0))), {}
    for span in spans:
        offsets[span], end = end + 4, end + span.size + 8
    with path.open("wb") as file:
        file.write(head(offsets))
        for block in map(read, spans):
            file.write(struct.pack("<I", len(block)) + block + block[-4:])


def _numbers(kind: int, values: object) -> tuple[int, bytes]:
    return kind, np.array(values, f"<u{_BYTES[kind]}").tobytes()


def _of_blocks(level: Level, offsets: Mapping[Span, int], flavour: _Flavour) -> Tags:
    starts, sizes = np.zeros((2, *(-(-side // BLOCK) for side in level.shape)), np.int64)
    for at, span in level.blocks.items():
        starts[at], sizes[at] = offsets[span], span.size
    return {
        _HEIGHT: _numbers(_LONG, level.shape[0]),
        _WIDTH: _numbers(_LONG, level.shape[1]),
        _COMPRESSION: _numbers(_SHORT, _DEFLATE),
        _BLOCK_WIDTH: _numbers(_SHORT, BLOCK),
        _BLOCK_HEIGHT: _numbers(_SHORT, BLOCK),
        _OFFSETS: _numbers(flavour.offset_type, starts),
        _BYTE_COUNTS: _numbers(_LONG, sizes),
    }


def _head(directories: Sequence[Tags], flavour: _Flavour) -> bytes:
    """The header, the directories, and the values that are too long to stand in one."""
    offset = struct.Struct(flavour.offset)
    first = len(flavour.header) + offset.size + len(_LAYOUT)
    head, long_values = bytearray(flavour.header + offset.pack(first) + _LAYOUT), bytearray()
    fixed, entry = struct.calcsize(flavour.entries) + offset.size, 4 + 2 * offset.size
    end = first + sum(fixed + entry * len(tags) for tags in directories)
    for tags in directories:
        head += struct.pack(flavour.entries, len(tags))
        for number, (kind, values) in sorted(tags.items()):
            head += struct.pack("<HH", number, kind) + offset.pack(len(values) // _BYTES[kind])
            if len(values) <= offset.size:
                head += values.ljust(offset.size, b"\0")
            else:
                head += offset.pack(end + len(long_values))
                long_values += values + bytes(len(values) % 2)
        following = len(head) + offset.size
        head += offset.pack(following if following < end else 0)
    return bytes(head + long_values)
