"""Factors that are window means, from summed-area tables: four reads a cell at any radius.

The tables hold unsigned integers. They may wrap around, but a window's sum is still exact, so
results don't depend on where a tile starts and flat ground gives exactly zero.
"""

import numpy as np
from numpy.typing import NDArray

from terrain.compiled import Floats, Integers, kernel
from terrain.surface import Surface

Sums = NDArray[np.uint64]


def land_ratio(surface: Surface, radius_m: float) -> Floats:
    """L: percent of the window's known cells that are land."""
    return 100 - sea_ratio(surface, radius_m)


def sea_ratio(surface: Surface, radius_m: float) -> Floats:
    """S: percent of the window's known cells that are sea."""
    radius = surface.steps(radius_m)
    sea = _window_sums(surface.shared(_sea_table), surface.cells.runs, radius)
    return 100.0 * sea / known_cells(surface, radius)


def mean_height(surface: Surface, radius_m: float) -> Floats:
    """The mean of the window's known cells, in metres."""
    return surface.centre_m - height_above_mean(surface, radius_m)


def height_above_mean(surface: Surface, radius_m: float) -> Floats:
    """z0 minus the window's mean, in metres."""
    return 0 - surface.shared(_moments, surface.steps(radius_m))[0]


def height_spread(surface: Surface, radius_m: float) -> Floats:
    """The standard deviation of the window's heights, in metres."""
    first, second = surface.shared(_moments, surface.steps(radius_m))
    return np.sqrt(np.maximum(second - first**2, 0))


def rms(surface: Surface, radius_m: float) -> Floats:
    """RMS: sqrt(mean((z - z0)^2)) over the window, in metres."""
    return np.sqrt(surface.shared(_moments, surface.steps(radius_m))[1])


def _moments(surface: Surface, radius: int) -> tuple[Floats, Floats]:
    """The window's means of z - z0 and of its square."""
    # Millimetre steps, or coarser where a window's sum of squares could pass 64 bits.
    steps_per_m = 1024 if radius <= 150 else 64
    first, second = (
        _window_sums(table, surface.cells.runs, radius)
        for table in surface.shared(_height_tables, steps_per_m)
    )
    count, centre = known_cells(surface, radius), _quantised(surface.centre_m, steps_per_m)
    squares = second - 2 * centre * first + count * centre * centre
    differences = (first - count * centre).view(np.int64)
    return differences / count / steps_per_m, squares / count / steps_per_m**2


def known_cells(surface: Surface, radius: int) -> Sums:
    """How many cells of each window are land or sea."""
    return _window_sums(surface.shared(_known_table), surface.cells.runs, radius)


def _known_table(surface: Surface) -> Sums:
    return _summed_area(~np.isnan(surface.height_m))


def _sea_table(surface: Surface) -> Sums:
    return _summed_area(surface.sea)


def _height_tables(surface: Surface, steps_per_m: int) -> tuple[Sums, Sums]:
    heights = _quantised(surface.height_m, steps_per_m)
    return _summed_area(heights), _summed_area(heights * heights)


def _quantised(height_m: Floats, steps_per_m: int) -> Sums:
    return np.rint(np.nan_to_num(height_m) * steps_per_m).astype(np.int64).view(np.uint64)


@kernel
def _summed_area(values: Sums | NDArray[np.bool_]) -> Sums:
    height, width = values.shape
    table = np.zeros((height + 1, width + 1), np.uint64)
    for row in range(height):
        line, above, here = values[row], table[row, 1:], table[row + 1, 1:]
        total = np.uint64(0)
        for j in range(width):
            total += np.uint64(line[j])
            here[j] = above[j] + total
    return table


@kernel
def _window_sums(table: Sums, runs: Integers, radius: int) -> Sums:
    sums = np.empty(runs[:, 2].sum(), np.uint64)
    side, done = 2 * radius + 1, 0
    for run in range(len(runs)):
        top, left, length = runs[run, 0] - radius, runs[run, 1] - radius, runs[run, 2]
        north_west, north_east = table[top, left:], table[top, left + side :]
        south_west, south_east = table[top + side, left:], table[top + side, left + side :]
        out = sums[done:]
        for j in range(length):
            out[j] = south_east[j] - south_west[j] - north_east[j] + north_west[j]
        done += length
    return sums
