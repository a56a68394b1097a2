"""Factors on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike

from terrain.compiled import Floats, Integers
from terrain.names import Factor, FactorError
from terrain.surface import Cells, Surface


def factor(
    name: str,
    elevation_m: ArrayLike,
    *,
    cell_m: float,
    sea: ArrayLike | None = None,
    latitude_deg: ArrayLike | None = None,
) -> Floats:
    """Compute a terrain factor at every cell of a north-up grid.

    Args:
        name: kind and parameters in metres, such as ``shelter_r2000_h20``.
        elevation_m: heights; NaN or masked where unknown. All beyond the edges is unknown.
        cell_m: side of the square cells. Radii are rounded to whole cells.
        sea: true on sea cells, whose height is taken as 0.
        latitude_deg: for the factor ``latitude`` alone; broadcast to the grid.

    Returns:
        A float32 grid of the same shape; NaN where the factor is undefined.

    >>> hill = [[0, 0, 0], [0, 50, 80], [0, 0, 80]]
    >>> float(factor("shelter_r100_h20", hill, cell_m=100)[1, 1])
    75.0
    """
    parsed = Factor.named(name)
    heights = np.ma.asarray(elevation_m, np.float32).filled(np.nan)
    is_sea = np.zeros(heights.shape, bool) if sea is None else np.asarray(sea, bool)
    if heights.ndim != 2 or not heights.size:
        raise FactorError(f"Elevation must be a 2-D grid, not of shape {heights.shape}.")
    if is_sea.shape != heights.shape:
        raise FactorError(f"sea has shape {is_sea.shape}, but elevation has {heights.shape}.")
    if not 0 < cell_m < np.inf or parsed.cell_m not in (None, cell_m):
        raise FactorError(f"{name} can't be computed on cells of {cell_m} m.")

    def latitude(rows: Integers, columns: Integers) -> Floats:
        if latitude_deg is None:
            raise FactorError("The factor latitude needs latitude_deg.")
        return np.broadcast_to(np.asarray(latitude_deg, float), heights.shape)[rows, columns]

    halo = parsed.halo(cell_m)
    # Kernels are compiled for rows that lie together in memory.
    padded = np.pad(np.ascontiguousarray(heights), halo, constant_values=np.nan)
    is_sea = np.pad(np.ascontiguousarray(is_sea), halo)
    padded[np.isinf(padded)] = np.nan
    padded[is_sea] = 0
    surface = Surface(
        padded,
        is_sea,
        cell_m,
        Cells(np.pad(np.ones(heights.shape, bool), halo)),
        corner=(-halo, -halo),
        latitude=latitude,
    )
    return parsed.compute(surface).reshape(heights.shape)
