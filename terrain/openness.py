"""Factors that count the open cells round a centre: those no higher than z0 + H."""

import numpy as np

from terrain.compiled import Floats, Integers, kernel
from terrain.means import known_cells
from terrain.surface import Surface


def shelter(surface: Surface, radius_m: float, height_m: float) -> Floats:
    """Shelt.E: percent of the ring's known cells that are open. Despite the name, 100 is open."""
    radius = surface.steps(radius_m)
    known = known_cells(surface, radius) - known_cells(surface, radius - 1)
    return 100.0 * open_cells(surface, radius, radius, height_m) / known


def exposure(surface: Surface, radius_m: float) -> Floats:
    """Exp.A: percent of the window's known cells, the centre among them, no higher than z0."""
    radius = surface.steps(radius_m)
    return 100.0 * (1 + open_cells(surface, 1, radius, 0)) / known_cells(surface, radius)


def convergence(
    surface: Surface,
    inner_radius_m: float,
    inner_height_m: float,
    outer_radius_m: float,
    outer_height_m: float,
) -> Floats:
    """COV: 100 (E_outer - E_inner) / E_inner, with E_inner at least one ring cell's share."""
    one_cell = 100 / (8 * surface.steps(inner_radius_m))
    inner = np.maximum(shelter(surface, inner_radius_m, inner_height_m), one_cell)
    return 100 * (shelter(surface, outer_radius_m, outer_height_m) - inner) / inner


def open_cells(surface: Surface, first_ring: int, last_ring: int, height_m: float) -> Integers:
    limits = surface.centre_m + np.float32(height_m)
    return _count_open(surface.height_m, surface.cells.runs, limits, first_ring, last_ring)


@kernel
def _count_open(heights: Floats, runs: Integers, limits: Floats, first: int, last: int) -> Integers:
    counts = np.zeros(len(limits), np.int32)
    done = 0
    for run in range(len(runs)):
        row, column, length = runs[run, 0], runs[run, 1], runs[run, 2]
        limit, count = limits[done:], counts[done:]
        for radius in range(first, last + 1):
            # A cell from each side of the ring at once. NaN compares false: unknown is not open.
            for step in range(-radius, radius):
                north = heights[row - radius, column + step :]
                east = heights[row + step, column + radius :]
                south = heights[row + radius, column - step :]
                west = heights[row - step, column - radius :]
                for j in range(length):
                    top = limit[j]
                    count[j] += (
                        (north[j] <= top) + (east[j] <= top) + (south[j] <= top) + (west[j] <= top)
                    )
        done += length
    return counts
