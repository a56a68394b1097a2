"""Factors made of the highest and lowest ground nearby.

The running maximum down the columns is van Herk's: cut a line into blocks one window long, and any
window is the tail of one block plus the head of the next: three comparisons a cell at any radius.
"""

import numpy as np

from terrain.compiled import Floats, kernel, larger
from terrain.surface import Surface


def relief(surface: Surface, radius_m: float) -> Floats:
    """RI: the ring's highest cell minus z0, in metres; negative on a summit."""
    radius, cells = surface.steps(radius_m), surface.cells
    side = 2 * radius + 1
    heights = _searchable(surface, radius, 1)
    across, down = _running_max_across(heights, side), _running_max_down(heights, side)
    north_south = np.maximum(across[: -2 * radius], across[2 * radius :])
    west_east = np.maximum(down[:, : -2 * radius], down[:, 2 * radius :])
    highest = cells.pick(np.maximum(north_south, west_east), cells.top, cells.left)
    return np.where(np.isinf(highest), np.nan, highest - surface.centre_m)


def rise(surface: Surface, radius_m: float) -> Floats:
    """EIA: the window's highest cell minus z0, in metres."""
    return surface.shared(_window_max, surface.steps(radius_m), 1) - surface.centre_m


def depth(surface: Surface, radius_m: float) -> Floats:
    """D1 and EIB: z0 minus the window's lowest cell, in metres."""
    return surface.centre_m + surface.shared(_window_max, surface.steps(radius_m), -1)


def height_range(surface: Surface, radius_m: float) -> Floats:
    """EIC: the window's highest cell minus its lowest, in metres."""
    return rise(surface, radius_m) + depth(surface, radius_m)


def position(surface: Surface, radius_m: float) -> Floats:
    """EID = EIA / EIC: 0 on a summit, 1 on a valley floor, 0.5 on flat ground."""
    span = height_range(surface, radius_m)
    return np.divide(rise(surface, radius_m), span, out=np.full_like(span, 0.5), where=span > 0)


def cell_relief(surface: Surface, width_m: float) -> Floats:
    """RI0: the height range, in metres, inside the coarser cell that holds each cell."""
    side, cells = surface.steps(width_m), surface.cells
    top = cells.top - (cells.top + surface.corner[0]) % side
    left = cells.left - (cells.left + surface.corner[1]) % side
    down, across = -((top - cells.bottom) // side), -((left - cells.right) // side)
    blocks = surface.height_m[top : top + down * side, left : left + across * side]
    blocks = blocks.reshape(down, side, across, side)
    span = np.fmax.reduce(blocks, axis=(1, 3)) - np.fmin.reduce(blocks, axis=(1, 3))
    return span[(cells.rows - top) // side, (cells.columns - left) // side]


def _window_max(surface: Surface, radius: int, sign: int) -> Floats:
    side, cells = 2 * radius + 1, surface.cells
    down = _running_max_down(_searchable(surface, radius, sign), side)
    return cells.pick(_running_max_across(down, side), cells.top, cells.left)


def _searchable(surface: Surface, radius: int, sign: int) -> Floats:
    """Signed heights within reach of the cells; an unknown cell is never the maximum."""
    heights = surface.height_m[surface.cells.around(radius)]
    heights = np.ascontiguousarray(heights if sign > 0 else -heights)
    return np.fmax(heights, np.float32(-np.inf)) if surface.has_unknown else heights


@kernel
def _running_max_down(values: Floats, side: int) -> Floats:
    """out[i] = max(values[i : i + side]), a whole row at a time."""
    count, width = values.shape[0] - side + 1, values.shape[1]
    out = np.empty((count, width), values.dtype)
    running = np.empty(width, values.dtype)
    for start in range(0, count, side):
        running[:] = -np.inf
        for i in range(start + side - 1, start - 1, -1):
            _raise_to(running, values[i])
            if i < count:
                tail = out[i]
                for j in range(width):
                    tail[j] = running[j]
        running[:] = -np.inf
        for i in range(start + 1, min(start + side, count)):
            _raise_to(running, values[i + side - 1])
            _raise_to(out[i], running)
    return out


@kernel
def _greater(one: Floats, other: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = one[j] if one[j] > other[j] else other[j]


@kernel
def _raise_to(target: Floats, values: Floats) -> None:
    for j in range(len(target)):
        target[j] = larger(values[j], target[j])


@kernel
def _running_max_across(values: Floats, side: int) -> Floats:
    """The same along rows, by doubling the window: a few passes over a line that is in cache."""
    height, width = values.shape
    out = np.empty((height, width - side + 1), values.dtype)
    one, other = np.empty(width, values.dtype), np.empty(width, values.dtype)
    for row in range(height):
        line, span = values[row], 1
        while 2 * span < side:
            _greater(line, line[span:], one[: width - 2 * span + 1])
            line, span = one, 2 * span
            one, other = other, one
        _greater(line, line[side - span :], out[row])
    return out
