"""Factors that are window means, from summed-area tables: four reads a cell at any radius.

The tables hold unsigned integers. They may wrap around, but a window's sum is still exact, so
results don't depend on where a tile starts and flat ground gives exactly zero.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from terrain.compiled import Counts, Floats, Integers, Mask, kernel
from terrain.surface import Surface

Sums = NDArray[np.uint64]
_Total = TypeVar("_Total", np.uint32, np.uint64)


def land_ratio(surface: Surface, radius_m: float) -> Floats:
    """L: percent of the window's known cells that are land."""
    radius = surface.steps(radius_m)
    known = known_cells(surface, radius)
    return percent(known - _sea_cells(surface, radius), known)


def sea_ratio(surface: Surface, radius_m: float) -> Floats:
    """S: percent of the window's known cells that are sea."""
    radius = surface.steps(radius_m)
    return percent(_sea_cells(surface, radius), known_cells(surface, radius))


def mean_height(surface: Surface, radius_m: float) -> Floats:
    """The mean of the window's known cells, in metres."""
    return _mean(surface, surface.steps(radius_m), below_centre=False)


def height_above_mean(surface: Surface, radius_m: float) -> Floats:
    """z0 minus the window's mean, in metres."""
    return _mean(surface, surface.steps(radius_m), below_centre=True)


def height_spread(surface: Surface, radius_m: float) -> Floats:
    """The standard deviation of the window's heights, in metres."""
    return _root_mean_square(surface, surface.steps(radius_m), about_mean=True)


def rms(surface: Surface, radius_m: float) -> Floats:
    """RMS: sqrt(mean((z - z0)^2)) over the window, in metres."""
    return _root_mean_square(surface, surface.steps(radius_m), about_mean=False)


def known_cells(surface: Surface, radius: int) -> Counts:
    """How many cells of each window are land or sea; one number, if none is unknown."""
    if not surface.has_unknown:
        return np.array([(2 * radius + 1) ** 2], np.uint32)
    return _window_sums(surface.shared(_known_table), surface.cells.runs, radius)


@kernel
def percent(part: Counts, whole: Counts) -> Floats:
    """``whole`` may be one number for all."""
    shares = np.empty(len(part), np.float32)
    if len(whole) > 1:
        for i in range(len(part)):
            shares[i] = part[i] * (100.0 / whole[i])
    else:
        each = 100.0 / whole[0]
        for i in range(len(part)):
            shares[i] = np.int32(part[i]) * each  # a signed number converts far faster
    return shares


def _sea_cells(surface: Surface, radius: int) -> Counts:
    return _window_sums(surface.shared(_sea_table), surface.cells.runs, radius)


def _mean(surface: Surface, radius: int, below_centre: bool) -> Floats:
    sums, known = _height_sums(surface, radius, squared=False), known_cells(surface, radius)
    return _means(sums, known, surface.centre_m, _steps_per_m(radius), below_centre)


def _root_mean_square(surface: Surface, radius: int, about_mean: bool) -> Floats:
    sums, squares = (_height_sums(surface, radius, squared) for squared in (False, True))
    known = known_cells(surface, radius)
    return _deviations(sums, squares, known, surface.centre_m, _steps_per_m(radius), about_mean)


def _steps_per_m(radius: int) -> int:
    """Millimetre steps, or coarser where a window's sum of squares could pass 64 bits."""
    return 1024 if radius <= 150 else 64


def _height_sums(surface: Surface, radius: int, squared: bool) -> Sums:
    table = surface.shared(_height_table, _steps_per_m(radius), squared)
    return _window_sums(table, surface.cells.runs, radius)


def _known_table(surface: Surface) -> Counts:
    return _summed_cells(surface.known)


def _sea_table(surface: Surface) -> Counts:
    return _summed_cells(surface.sea)


def _height_table(surface: Surface, steps_per_m: int, squared: bool) -> Sums:
    return _summed_heights(surface.height_m, steps_per_m, squared)


@kernel
def _quantised(height_m: float, steps_per_m: int) -> np.uint64:
    steps = np.rint(height_m * np.float32(steps_per_m))
    return np.uint64(np.int64(steps if steps == steps else np.float32(0)))


@kernel
def _summed_cells(mask: Mask) -> Counts:
    height, width = mask.shape
    table = np.empty((height + 1, width + 1), np.uint32)
    table[0], table[:, 0] = 0, 0
    for row in range(height):
        line, above, here, total = mask[row], table[row, 1:], table[row + 1, 1:], 0
        for j in range(width):
            total += line[j]
            here[j] = above[j] + total
    return table


@kernel
def _summed_heights(heights: Floats, steps_per_m: int, squared: bool) -> Sums:
    height, width = heights.shape
    table, steps = np.empty((height + 1, width + 1), np.uint64), np.empty(width, np.uint64)
    table[0], table[:, 0] = 0, 0
    for row in range(height):
        line, above, here, total = heights[row], table[row, 1:], table[row + 1, 1:], np.uint64(0)
        for j in range(width):  # a loop of its own, so that it vectorises
            value = _quantised(line[j], steps_per_m)
            steps[j] = value * value if squared else value
        for j in range(width):
            total += steps[j]
            here[j] = above[j] + total
    return table


@kernel
def _window_sums(table: NDArray[_Total], runs: Integers, radius: int) -> NDArray[_Total]:
    sums = np.empty(runs[:, 2].sum(), table.dtype)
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


@kernel
def _means(
    sums: Sums, known: Counts, centres: Floats, steps_per_m: int, below_centre: bool
) -> Floats:
    means, varies = np.empty(len(sums), np.float32), len(known) > 1
    for i in range(len(sums)):
        count = known[i] if varies else known[0]
        total = np.int64(count * _quantised(centres[i], steps_per_m) - sums[i])
        below = total / (float(count) * steps_per_m)
        means[i] = below if below_centre else centres[i] - below
    return means


@kernel
def _deviations(
    sums: Sums, squares: Sums, known: Counts, centres: Floats, steps_per_m: int, about_mean: bool
) -> Floats:
    deviations, varies = np.empty(len(sums), np.float32), len(known) > 1
    for i in range(len(sums)):
        count, centre = known[i] if varies else known[0], _quantised(centres[i], steps_per_m)
        first = sums[i] - count * centre
        mean = np.int64(first) / count if about_mean else 0.0
        variance = (squares[i] - centre * (sums[i] + first)) / count - mean * mean
        deviations[i] = np.sqrt(max(variance, 0.0)) / steps_per_m
    return deviations
