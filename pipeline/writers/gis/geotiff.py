"""Cloud Optimized GeoTIFFs, written a tile at a time and read back the same way.

They are sparse: a block with no value takes no room, and no work here.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
from rasterio.io import DatasetReader
from rasterio.windows import Window

from pipeline.grid import Grid, Lattice
from pipeline.summary import MapSummary
from pipeline.writers.gis.cog import BLOCK, NODATA, Level, Span, compressed, described, write_cog
from pipeline.writers.style import Layer
from terrain.compiled import Floats

_Place = tuple[int, int]
"""A block's row and column."""
_Part = tuple[slice, slice]


@dataclass(frozen=True)
class StoredRaster:
    path: Path
    grid: Grid

    @classmethod
    def of(cls, path: Path, crs: str) -> "StoredRaster":
        with rasterio.open(path) as file:
            corner, (height, width) = file.transform, file.shape
        return cls(path, Grid(Lattice(crs, corner.c, corner.f), corner.a, 0, 0, height, width))

    def read(self, tile: Grid) -> Floats:
        with rasterio.open(self.path) as file:
            return _read(file, window=_window(tile, self.grid))

    def thumbnail(self, most_side: int) -> Floats:
        """The whole raster, thinned if need be."""
        stride = -(-max(self.grid.shape) // most_side)
        with rasterio.open(self.path) as file:
            return _read(file, out_shape=tuple(-(-side // stride) for side in self.grid.shape))

    def occupied(self, side: int) -> list[Grid]:
        """Squares of ``side`` cells, counted from the corner, that may hold a value."""
        with rasterio.open(self.path) as file:
            return self._occupied(file, self.grid, side)

    def squares(self, area: Grid, side: int) -> Iterator[tuple[Grid, Floats]]:
        """The occupied ones in an area, each with a row and column of its neighbours'."""
        with rasterio.open(self.path) as file:
            for each in self._occupied(file, area, side):
                square = self.grid.overlap(
                    replace(each, height=each.height + 1, width=each.width + 1)
                )
                yield square, _read(file, window=_window(square, self.grid))

    def _occupied(self, file: DatasetReader, area: Grid, side: int) -> list[Grid]:
        (down, across), (rows, columns) = file.block_shapes[0], area.within(self.grid)
        corners = {
            corner
            for i, j in product(_meeting(rows, down), _meeting(columns, across))
            if file.get_tag_item(f"BLOCK_OFFSET_{j}_{i}", "TIFF", 1)
            for corner in product(
                _meeting(_shared(rows, i, down), side), _meeting(_shared(columns, j, across), side)
            )
        }
        top, left = self.grid.top, self.grid.left
        return [
            area.overlap(
                replace(area, top=top + i * side, left=left + j * side, height=side, width=side)
            )
            for i, j in sorted(corners)
        ]


class RasterWriter:
    """Gathers tiles in a working file, since a COG's blocks have an order of their own."""

    def __init__(self, working: Path, grid: Grid, layer: Layer, tags: Mapping[str, str]) -> None:
        self._working, self._grid, self._layer, self._tags = working, grid, layer, tags
        self._file = working.open("w+b")
        self._pieces: dict[_Place, list[tuple[_Part, Span, Span]]] = defaultdict(list)
        """Each part of a block that has been given: which cells have a value, and those values."""
        self._cells, self._sum, self._low, self._high = 0, 0.0, np.inf, -np.inf

    def write(self, tile: Grid, values: Floats) -> None:
        values, (rows, columns) = values.astype(np.float32, copy=False), tile.within(self._grid)
        for i, j in product(_meeting(rows, BLOCK), _meeting(columns, BLOCK)):
            down, along = _shared(rows, i, BLOCK), _shared(columns, j, BLOCK)
            piece = values[_from(rows.start, down), _from(columns.start, along)]
            if (known := np.isfinite(piece)).any():
                part = _from(i * BLOCK, down), _from(j * BLOCK, along)
                spans = self._put(np.packbits(known).tobytes()), self._put(piece[known].tobytes())
                self._pieces[i, j].append((part, *spans))

    def statistics(self) -> MapSummary:
        """Once it is finished."""
        mean = self._sum / self._cells if self._cells else np.nan
        return {"cells": self._cells, "min": self._low, "mean": mean, "max": self._high}

    def close(self) -> None:
        self._file.close()

    def finish(self, path: Path) -> StoredRaster:
        levels = [Level(self._grid.shape)]
        while max(levels[-1].shape) > 2 * BLOCK:
            height, width = levels[-1].shape
            levels.append(Level((-(-height // 2), -(-width // 2))))
        with self._file:
            for place in product(range(2), range(2)):
                self._store(levels, place)
            tags = described(path, self._grid, self._layer, self._tags)
            write_cog(path, tags, levels, self._layer.can_average, self._get)
        self._working.unlink()
        return StoredRaster(path, self._grid)

    def _store(self, levels: list[Level], place: _Place) -> Floats | None:
        """Compresses a block of the last level, and the finer ones under it. None if blank."""
        block = self._given(place) if len(levels) == 1 else self._overview(levels[:-1], place)
        if block is not None:
            # Differences help a smooth field, and only slow down flags and bearings.
            levels[-1].blocks[place] = self._put(compressed(block, self._layer.can_average))
        return block

    def _given(self, place: _Place) -> Floats | None:
        if place not in self._pieces:
            return None
        block = np.full((BLOCK, BLOCK), NODATA, np.float32)
        for part, known, values in self._pieces.pop(place):
            piece = block[part]
            bits = np.unpackbits(np.frombuffer(self._get(known), np.uint8), count=piece.size)
            given = np.frombuffer(self._get(values), np.float32)
            piece[bits.view(bool).reshape(piece.shape)] = given
            self._cells, self._sum = self._cells + given.size, self._sum + given.sum(dtype=float)
            self._low, self._high = min(self._low, given.min()), max(self._high, given.max())
        return block

    def _overview(self, finer: list[Level], place: _Place) -> Floats | None:
        block, half = None, BLOCK // 2
        for i, j in product(range(2), repeat=2):
            fine = self._store(finer, (2 * place[0] + i, 2 * place[1] + j))
            if fine is not None:
                block = np.full_like(fine, NODATA) if block is None else block
                block[i * half : (i + 1) * half, j * half : (j + 1) * half] = (
                    _means_of_four(fine) if self._layer.can_average else fine[::2, ::2]
                )
        return block

    def _put(self, content: bytes) -> Span:
        return Span(self._file.seek(0, os.SEEK_END), self._file.write(content))

    def _get(self, span: Span) -> bytes:
        self._file.seek(span.start)
        return self._file.read(span.size)


def _means_of_four(values: Floats) -> Floats:
    """Of those that have a value, so that the sea does not lower the coast."""
    known = values != NODATA
    rows = (each[::2] + each[1::2] for each in (values * known, known.view(np.uint8)))
    sums, counts = (each[:, ::2] + each[:, 1::2] for each in rows)
    return np.divide(sums, counts, out=np.full_like(sums, NODATA), where=counts > 0)


def _meeting(cells: slice, side: int) -> range:
    """The numbers of the blocks, of so many cells, that these rows or columns meet."""
    return range(cells.start // side, -(-cells.stop // side))


def _shared(cells: slice, block: int, side: int) -> slice:
    return slice(max(cells.start, block * side), min(cells.stop, (block + 1) * side))


def _from(origin: int, cells: slice) -> slice:
    return slice(cells.start - origin, cells.stop - origin)


def _read(file: DatasetReader, **part: object) -> Floats:
    values = file.read(1, **part)
    values[values == NODATA] = np.nan
    return values


def _window(tile: Grid, whole: Grid) -> Window:
    return Window.from_slices(*tile.within(whole))
