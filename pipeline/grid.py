"""Square metric cells. All grids of a run share a lattice, so they nest and tiles line up."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import Transformer

from terrain.compiled import Floats, Integers, Mask

LONLAT = "EPSG:4326"
# In cells. Keeps a point that lies on a cell's edge from being decided by rounding error.
_SLACK = 1e-6


class Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float


@lru_cache(maxsize=32)
def transformer(source_crs: str, target_crs: str) -> Transformer:
    """Takes and gives x (or longitude) first, whatever order the CRS declares."""
    return Transformer.from_crs(source_crs, target_crs, always_xy=True)


@dataclass(frozen=True)
class Lattice:
    """A CRS, and the corner from which cells of any size are counted east and south."""

    crs: str
    x0: float = 0
    y0: float = 0

    def covering(self, bounds: Bounds, cell_m: float) -> "Grid":
        top = math.floor((self.y0 - bounds.north) / cell_m + _SLACK)
        left = math.floor((bounds.west - self.x0) / cell_m + _SLACK)
        bottom = math.ceil((self.y0 - bounds.south) / cell_m - _SLACK)
        right = math.ceil((bounds.east - self.x0) / cell_m - _SLACK)
        return Grid(self, cell_m, top, left, max(bottom - top, 1), max(right - left, 1))

    def locate(self, x: Floats, y: Floats, cell_m: float) -> tuple["Grid", Integers, Integers]:
        """The smallest grid that holds the points, and each point's row and column in it."""
        rows = np.floor((self.y0 - y) / cell_m + _SLACK).astype(np.int64)
        columns = np.floor((x - self.x0) / cell_m + _SLACK).astype(np.int64)
        top, left = int(rows.min()), int(columns.min())
        height, width = int(rows.max()) - top + 1, int(columns.max()) - left + 1
        return Grid(self, cell_m, top, left, height, width), rows - top, columns - left


@dataclass(frozen=True)
class Grid:
    """A rectangle of a lattice's cells: a whole map, a tile, or a tile with its halo."""

    lattice: Lattice
    cell_m: float
    top: int
    left: int
    height: int
    width: int

    def __post_init__(self) -> None:
        # So that 250 and 250.0 are one grid in the cache's keys too.
        object.__setattr__(self, "cell_m", float(self.cell_m))

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def bounds(self) -> Bounds:
        west = self.lattice.x0 + self.left * self.cell_m
        north = self.lattice.y0 - self.top * self.cell_m
        return Bounds(
            west, north - self.height * self.cell_m, west + self.width * self.cell_m, north
        )

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_m, 0, self.bounds.west, 0, -self.cell_m, self.bounds.north)

    def centres(self, rows: Integers, columns: Integers) -> tuple[Floats, Floats]:
        x = self.lattice.x0 + (self.left + columns + 0.5) * self.cell_m
        return x, self.lattice.y0 - (self.top + rows + 0.5) * self.cell_m

    def grown(self, halo: int) -> "Grid":
        height, width = self.height + 2 * halo, self.width + 2 * halo
        return replace(self, top=self.top - halo, left=self.left - halo, height=height, width=width)

    def split(self, parts: int) -> "Grid":
        """The same rectangle, each cell cut into ``parts`` by ``parts``."""
        extent = (parts * cells for cells in (self.top, self.left, self.height, self.width))
        return Grid(self.lattice, self.cell_m / parts, *extent)

    def blocks(self, side: int) -> list["Grid"]:
        """The lattice's whole squares of ``side`` cells that this grid touches."""
        return [
            replace(self, top=top, left=left, height=side, width=side)
            for top in range(self.top // side * side, self.top + self.height, side)
            for left in range(self.left // side * side, self.left + self.width, side)
        ]

    def tiles(self, side: int) -> list["Grid"]:
        return [self.overlap(block) for block in self.blocks(side)]

    def overlap(self, other: "Grid") -> "Grid":
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom = min(self.top + self.height, other.top + other.height)
        right = min(self.left + self.width, other.left + other.width)
        return replace(self, top=top, left=left, height=bottom - top, width=right - left)

    def within(self, outer: "Grid") -> tuple[slice, slice]:
        """Where this grid lies in an array laid on ``outer``."""
        top, left = self.top - outer.top, self.left - outer.left
        return slice(top, top + self.height), slice(left, left + self.width)


class Ground(NamedTuple):
    height_m: Floats
    """float32; 0 on the sea, its own level on a great lake, and NaN where unknown."""
    sea: Mask

    @property
    def land(self) -> Mask:
        return ~self.sea & ~np.isnan(self.height_m)


Keep = Callable[[object, Callable[[], Mapping[str, bytes]]], Mapping[str, bytes]]
"""Given a key and a way to make "heights" and "voids", makes them only once."""
