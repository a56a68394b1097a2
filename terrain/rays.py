"""Factors that look outward along a bearing: the horizon, and the sea that the wind has crossed.

A ray takes the nearest cell in each row, or each column if it runs more east-west, out to its
length. The earth is taken as flat.
"""

import math
from functools import reduce

import numpy as np

from terrain.compiled import Floats, Integers, Mask, kernel
from terrain.offsets import ray
from terrain.surface import Surface

_COMPASS_DEG = tuple(22.5 * point for point in range(16))
_SECTOR_DEG = (-15, 0, 15)


def horizon(surface: Surface, radius_m: float, bearing_deg: float) -> Floats:
    """Degrees up to the skyline toward a bearing; negative where all the ground falls away."""
    return surface.shared(_horizon, surface.steps(radius_m), bearing_deg)


def mean_horizon(surface: Surface, radius_m: float) -> Floats:
    """The mean of the horizon over those of the 16 compass points where it is known."""
    angles = _all_round(surface, radius_m)
    # Added in turn: NumPy's order, and so its rounding, would vary with the number of cells.
    return reduce(np.add, np.nan_to_num(angles)) / np.isfinite(angles).sum(axis=0)


def valley_openness(surface: Surface, radius_m: float) -> Floats:
    """Degrees of sky along the most open of eight axes: 180 on a plain or in a straight valley."""
    angles = _all_round(surface, radius_m)
    return 180 - np.fmin.reduce(angles[:8] + angles[8:], axis=0)


def sea_fetch(surface: Surface, radius_m: float, bearing_deg: float) -> Floats:
    """Percent sea among the known cells of three rays, which span the 45° sector of a bearing."""
    rays = np.concatenate(
        [ray(surface.steps(radius_m), bearing_deg + turn) for turn in _SECTOR_DEG]
    )
    sea = _count(surface.sea, surface.cells.runs, rays)
    return 100.0 * sea / _count(surface.shared(_known), surface.cells.runs, rays)


def slope(surface: Surface, radius_m: float) -> Floats:
    """Degrees, from the cells one radius away on each side; one-sided beside unknown ground."""
    radius, cells = surface.steps(radius_m), surface.cells
    gradients = []
    for down, across in ((radius, 0), (0, radius)):
        ahead = surface.height_m[cells.rows + down, cells.columns + across] - surface.centre_m
        behind = surface.centre_m - surface.height_m[cells.rows - down, cells.columns - across]
        gradients.append((np.fmin(ahead, behind) + np.fmax(ahead, behind)) / 2)
    return np.degrees(np.arctan(np.hypot(*gradients) / (radius * surface.cell_m)))


def _all_round(surface: Surface, radius_m: float) -> Floats:
    """A row of horizons for each compass point."""
    return np.array([horizon(surface, radius_m, bearing) for bearing in _COMPASS_DEG])


def _known(surface: Surface) -> Mask:
    return ~np.isnan(surface.height_m)


def _horizon(surface: Surface, radius: int, bearing_deg: float) -> Floats:
    offsets = ray(radius, bearing_deg)
    per_metre = (1 / (np.hypot(*offsets.T) * surface.cell_m)).astype(np.float32)
    tangents = _steepest(surface.height_m, surface.cells.runs, surface.centre_m, offsets, per_metre)
    tangents[np.isinf(tangents)] = np.nan
    return np.arctan(tangents) * np.float32(180 / math.pi)


@kernel
def _steepest(
    heights: Floats, runs: Integers, centres: Floats, offsets: Integers, per_metre: Floats
) -> Floats:
    tangents = np.full(len(centres), -np.inf, np.float32)
    done = 0
    for run in range(len(runs)):
        row, column, length = runs[run, 0], runs[run, 1], runs[run, 2]
        centre, best = centres[done:], tangents[done:]
        for k in range(len(offsets)):
            line, scale = heights[row + offsets[k, 0], column + offsets[k, 1] :], per_metre[k]
            for j in range(length):
                tangent = (line[j] - centre[j]) * scale
                best[j] = tangent if tangent > best[j] else best[j]  # NaN compares false
        done += length
    return tangents


@kernel
def _count(mask: Mask, runs: Integers, offsets: Integers) -> Integers:
    counts = np.zeros(runs[:, 2].sum(), np.int32)
    done = 0
    for run in range(len(runs)):
        row, column, length = runs[run, 0], runs[run, 1], runs[run, 2]
        count = counts[done:]
        for k in range(len(offsets)):
            line = mask[row + offsets[k, 0], column + offsets[k, 1] :]
            for j in range(length):
                count[j] += line[j]
        done += length
    return counts
