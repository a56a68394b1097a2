"""Factors on plain arrays."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from terrain.compiled import Floats, Integers, Mask
from terrain.names import Factor, FactorError
from terrain.surface import Cells, Surface

# Small enough to stay in a core's cache, and large enough for Python's part to be slight.
_TILE = (256, 2048)

Tile = tuple[slice, slice]


def factor(
    name: str,
    elevation_m: ArrayLike,
    *,
    cell_m: float,
    sea: ArrayLike | None = None,
    latitude_deg: ArrayLike | None = None,
    threads: int | None = None,
) -> Floats:
    """Compute a terrain factor at every cell of a north-up grid.

    Args:
        name: kind and parameters in metres, such as ``shelter_r2000_h20``.
        elevation_m: heights; NaN or masked where unknown. All beyond the edges is unknown.
        cell_m: side of the square cells. Radii are rounded to whole cells.
        sea: true on sea cells, whose height is taken as 0.
        latitude_deg: for the factor ``latitude`` alone; broadcast to the grid.
        threads: by default, all cores.

    Returns:
        A float32 grid of the same shape; NaN where the factor is undefined.

    >>> hill = [[0, 0, 0], [0, 50, 80], [0, 0, 80]]
    >>> float(factor("shelter_r100_h20", hill, cell_m=100)[1, 1])
    75.0
    """
    parsed = Factor.named(name)
    heights = np.ma.asarray(elevation_m, np.float32).filled(np.nan)
    is_sea = None if sea is None else np.asarray(sea, bool)
    if heights.ndim != 2 or not heights.size:
        raise FactorError(f"Elevation must be a 2-D grid, not of shape {heights.shape}.")
    if is_sea is not None and is_sea.shape != heights.shape:
        raise FactorError(f"sea has shape {is_sea.shape}, but elevation has {heights.shape}.")
    if not 0 < cell_m < np.inf or parsed.cell_m not in (None, cell_m):
        raise FactorError(f"{name} can't be computed on cells of {cell_m} m.")
    if threads is not None and threads < 1:
        raise FactorError(f"threads must be 1 or more, not {threads}.")

    def latitude(rows: Integers, columns: Integers) -> Floats:
        if latitude_deg is None:
            raise FactorError("The factor latitude needs latitude_deg.")
        return np.broadcast_to(np.asarray(latitude_deg, float), heights.shape)[rows, columns]

    halo, values = parsed.halo(cell_m), np.empty(heights.shape, np.float32)

    def fill(tile: Tile) -> None:
        part, corner = values[tile], (tile[0].start - halo, tile[1].start - halo)
        ground = _with_halo(heights, is_sea, tile, halo)
        surface = Surface(*ground, cell_m, Cells.box(part.shape, halo), corner, latitude)
        part[:] = parsed.compute(surface).reshape(part.shape)

    with ThreadPoolExecutor(threads or usable_cores()) as pool:
        list(pool.map(fill, _tiles(heights.shape, halo)))
    return values


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _tiles(shape: tuple[int, ...], halo: int) -> list[Tile]:
    """The rim is cut off from the rest: it alone sees past the edges, and that takes longer."""
    height, width = shape
    down, across = (max(side, 6 * halo) for side in _TILE)
    if height * width <= down * across or min(height, width) <= 2 * halo:
        return [np.s_[0:height, 0:width]]
    bottom, right = height - halo, width - halo
    rim = [np.s_[top : top + halo, 0:width] for top in (0, bottom)]
    rim += [np.s_[halo:bottom, left : left + halo] for left in (0, right)]
    return (rim if halo else []) + [
        np.s_[top : min(top + down, bottom), left : min(left + across, right)]
        for top in range(halo, bottom, down)
        for left in range(halo, right, across)
    ]


def _with_halo(heights: Floats, sea: Mask | None, tile: Tile, halo: int) -> tuple[Floats, Mask]:
    inside = tuple(slice(max(span.start - halo, 0), span.stop + halo) for span in tile)
    heights = heights[inside].copy()
    if np.isinf([np.fmin.reduce(heights, None), np.fmax.reduce(heights, None)]).any():
        heights[np.isinf(heights)] = np.nan
    if sea is None:
        sea = np.zeros(heights.shape, bool)
    else:
        sea = sea[inside].copy()
        heights[sea] = 0
    before = [max(halo - span.start, 0) for span in tile]
    overhang = [
        (first, span.stop - span.start + 2 * halo - first - size)
        for first, span, size in zip(before, tile, heights.shape, strict=True)
    ]
    if not any(map(any, overhang)):
        return heights, sea
    return np.pad(heights, overhang, constant_values=np.nan), np.pad(sea, overhang)
