"""A DEM in any CRS, as ground on any metric grid."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS
from rasterio.warp import Resampling, reproject

from pipeline.grid import LONLAT, Bounds, Grid, Lattice, transformer
from pipeline.readers.raster import Raster
from pipeline.readers.sea import SeaRule
from pipeline.surfaces import Ground
from terrain.compiled import Floats, Mask

_SMALL_PATCH_M = 2000
_PIECE = 1024


@dataclass(frozen=True)
class Dem:
    raster: Raster
    crs: str
    cell_m: float
    """On the ground, at the centre; the geometric mean where cells are not square."""
    sea: SeaRule

    @property
    def is_synthetic(self) -> bool:
        return self.raster.tags.get("synthetic") == "true"

    @property
    def credit(self) -> str:
        tags = self.raster.tags
        stated = tags.get("TIFFTAG_COPYRIGHT") or tags.get("source", "").split(";")[0]
        return stated or self.raster.path.name

    def bounds(self, crs: str) -> Bounds:
        """In degrees, east exceeds 180 where the DEM crosses that meridian."""
        own = _own_bounds(self.raster)
        if crs == self.crs:
            return own
        west, south, east, north = transformer(self.crs, crs).transform_bounds(*own, densify_pts=50)
        return Bounds(west, south, east + 360 * (east < west), north)

    def lattice(self, crs: str) -> Lattice:
        """In the DEM's own CRS, cells start at its corner, so they can coincide with its own."""
        own = _own_bounds(self.raster)
        return Lattice(crs, own.west, own.north) if crs == self.crs else Lattice(crs)

    def covers(self, lon: Floats, lat: Floats) -> Mask:
        rows, columns = self.position(lon, lat, LONLAT)
        height, width = self.raster.shape
        return (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)

    def has_land(self, grid: Grid) -> bool:
        """If not, no cell of any size is land there."""
        rows, columns = self._window(grid)
        return any(
            self._ground(rows[top : top + _PIECE], columns[left : left + _PIECE])[0].land.any()
            for top in range(0, len(rows), _PIECE)
            for left in range(0, len(columns), _PIECE)
        )

    def on_grid(self, grid: Grid) -> tuple[Ground, Floats]:
        rows, columns = self._window(grid)
        if not rows or not columns:
            unknown = np.full(grid.shape, np.nan, np.float32)
            return Ground(unknown, np.zeros(grid.shape, bool)), np.empty((0, 2))
        ground, voids = self._ground(rows, columns)
        transform = self.raster.transform @ Affine.translation(columns.start, rows.start)
        return self._resampled(ground, transform, grid), self._points(voids, transform, grid)

    def position(self, x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
        """Fractional rows and columns; NaN for a point that the DEM's CRS can't hold."""
        x, y = (np.asarray(axis, float) for axis in transformer(crs, self.crs).transform(x, y))
        with np.errstate(invalid="ignore"):
            if _is_geographic(self.crs):
                own = _own_bounds(self.raster)
                far_side = (own.west + own.east) / 2 - 180
                x = (x - far_side) % 360 + far_side
            columns, rows = applied(~self.raster.transform, x, y)
        return rows, columns

    def _window(self, grid: Grid) -> tuple[range, range]:
        """The DEM's rows and columns under a grid, and a little past its edges."""
        box, spare = grid.bounds, 2 + math.ceil(grid.cell_m / self.cell_m)
        x, y = np.meshgrid(
            np.linspace(box.west, box.east, 17), np.linspace(box.south, box.north, 17)
        )
        spans = []
        for axis, size in zip(
            self.position(x, y, grid.lattice.crs), self.raster.shape, strict=True
        ):
            axis = axis[np.isfinite(axis)]
            first, last = axis.min(initial=size + 2 * spare), axis.max(initial=-2 * spare)
            spans.append(range(max(int(first), 0) - spare, min(int(last), size) + spare))
        return spans[0], spans[1]

    def _ground(self, rows: range, columns: range) -> tuple[Ground, Mask]:
        small = int(np.clip(round(_SMALL_PATCH_M / self.cell_m), 1, 64))
        spare = 3 * small + 3
        wide = [range(span.start - spare, span.stop + spare) for span in (rows, columns)]
        cells = [np.array(span) for span in wide]
        sizes = list(zip(cells, self.raster.shape, self.sea.inland.shape, strict=True))
        down, across = (np.clip(i, 0, n - 1) * m // n for i, n, m in sizes)
        inland = self.sea.inland[down].take(across, axis=1)
        # Past the edge is unknown, not sea, though both are blank.
        inland |= np.logical_or.outer(*((i < 0) | (i >= n) for i, n, _ in sizes))
        ground, voids = self.sea.apply(self.raster.read(*wide), inland, small)
        core = (slice(spare, -spare),) * 2
        return Ground(ground.height_m[core], ground.sea[core]), voids[core]

    def _resampled(self, ground: Ground, transform: Affine, grid: Grid) -> Ground:
        """Area means going coarser, bilinear going finer. A cell is sea if over half of it is."""
        shift = ~transform @ grid.transform
        whole = Affine.translation(round(shift.c), round(shift.f))
        if grid.lattice.crs == self.crs and shift.almost_equals(whole, 1e-6):
            return _cut(ground, round(shift.f), round(shift.c), grid.shape)
        if ground.sea.all():
            return Ground(np.zeros(grid.shape, np.float32), np.ones(grid.shape, bool))
        result = np.full((2, *grid.shape), np.nan, np.float32)
        reproject(
            np.stack(
                [
                    ground.height_m,
                    np.where(np.isnan(ground.height_m), np.float32("nan"), ground.sea),
                ]
            ),
            result,
            src_transform=transform,
            src_crs=self.crs,
            src_nodata=np.nan,
            dst_transform=grid.transform,
            dst_crs=grid.lattice.crs,
            dst_nodata=np.nan,
            resampling=Resampling.average
            if grid.cell_m > 0.75 * self.cell_m
            else Resampling.bilinear,
        )
        sea = result[1] > 0.5
        return Ground(np.where(sea, np.float32(0), result[0]), sea)

    def _points(self, cells: Mask, transform: Affine, grid: Grid) -> Floats:
        """The centres of those of the window's cells that fall on the grid."""
        rows, columns = np.nonzero(cells)
        own = applied(transform, columns + 0.5, rows + 0.5)
        x, y = np.reshape(transformer(self.crs, grid.lattice.crs).transform(*own), (2, -1))
        box = grid.bounds
        inside = (box.west <= x) & (x < box.east) & (box.south < y) & (y <= box.north)
        return np.column_stack([x, y])[inside]


@lru_cache(maxsize=32)
def _is_geographic(crs: str) -> bool:
    return CRS(crs).is_geographic


def _cut(ground: Ground, top: int, left: int, shape: tuple[int, int]) -> Ground:
    """A rectangle of the ground, unknown where it overhangs."""
    spare = max(shape)
    part = np.s_[top + spare : top + spare + shape[0], left + spare : left + spare + shape[1]]
    heights = np.pad(ground.height_m, spare, constant_values=np.nan)
    return Ground(heights[part], np.pad(ground.sea, spare)[part])


def applied(transform: Affine, x: Any, y: Any) -> Any:
    """Affine takes arrays, though its annotations admit only single numbers."""
    return transform @ (x, y)


def _own_bounds(raster: Raster) -> Bounds:
    height, width = raster.shape
    x, y = applied(raster.transform, np.array([0, width] * 2), np.repeat([0, height], 2))
    return Bounds(float(x.min()), float(y.min()), float(x.max()), float(y.max()))
