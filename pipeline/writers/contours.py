"""Isolines of a stored raster, traced in blocks and joined."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import shapely

from pipeline.grid import Grid
from pipeline.writers.geotiff import StoredRaster

_BLOCK = 1024


def isolines(raster: StoredRaster, interval: float) -> gpd.GeoDataFrame:
    """One row a line, with its ``level``."""
    grid, pieces = raster.grid, defaultdict(list)
    for block in grid.tiles(_BLOCK):
        # Neighbours share a row or column, so that lines meet.
        lapped = grid.overlap(replace(block, height=block.height + 1, width=block.width + 1))
        for level, lines in _trace(raster, lapped, interval).items():
            pieces[level].extend(lines)
    joined = {
        level: shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))
        for level, lines in sorted(pieces.items())
    }
    levels = np.repeat(np.array(list(joined), float), [len(lines) for lines in joined.values()])
    geometry = np.concatenate([np.empty(0, object), *joined.values()])
    return gpd.GeoDataFrame({"level": levels}, geometry=geometry, crs=grid.lattice.crs)


def _trace(raster: StoredRaster, block: Grid, interval: float) -> dict[float, Any]:
    values = raster.read(block)
    if min(block.shape) < 2 or np.isnan(values).all():
        return {}
    x, y = block.centres(np.arange(block.height), np.arange(block.width))
    tracer = contourpy.contour_generator(x, y, values, line_type="ChunkCombinedOffset")
    found = {}
    first, last = np.ceil(np.nanmin(values) / interval), np.floor(np.nanmax(values) / interval)
    for level in np.round(interval * np.arange(first, last + 1), 9):
        traced: Any = tracer.lines(level)
        (points,), (offsets,) = traced
        if points is not None:
            owners = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
            # To the millimetre, so that both blocks give a shared end the same coordinates.
            found[float(level)] = shapely.linestrings(points.round(3), indices=owners)
    return found
