"""Sums over the part of the sky that a plane sees above its horizon.

The sky is cut into sectors, clockwise from true north. A table holds, for each sector and for
evenly spaced sines of height from 0 to 1, what comes from above that height, in any number of
columns: the hours of each month's sun, say.
"""

import math

import numpy as np

from terrain.compiled import Floats, Integers, kernel


def level_sky_view(tangents: Floats) -> Floats:
    """The mean of cos² h: the share of an even sky's light that reaches level ground.

    >>> level_sky_view(np.array([[0.0, 0.0], [1.0, 1.0]])).tolist()
    [1.0, 0.5]
    """
    squares = tangents * tangents
    squares += 1
    return np.reciprocal(squares, out=squares).mean(axis=1)


def even_sky(sectors: int, heights: int) -> tuple[Floats, Floats]:
    """The upright and the level part of an even sky's light, as tables of one column.

    With ``seen_from`` they give the sky view of a plane of tilt β that faces A, the mean of
    cos β cos² h + sin β cos(φ − A) (π/2 − h − sin h cos h) over azimuths φ (Dozier and Frew, 1990).
    """
    sine = np.linspace(0, 1, heights)[None, :, None].repeat(sectors, axis=0)
    return (1 - sine**2) / sectors, (np.arccos(sine) - sine * np.sqrt(1 - sine**2)) / sectors


def seen_from(
    cells: Integers, tangents: Floats, north: Floats, normals: Floats, up: Floats, out: Floats
) -> Floats:
    """By cell and column, the sum of a table over the sky above both the horizon and the plane.

    Args:
        cells: the rows of the next three to work on.
        tangents: of the horizon, by cell and ray; none is negative.
        north: the bearing of true north among the rays, in radians.
        normals: the plane's unit normal: its parts to true east, to true north and up.
        up, out: tables of a flux's upright part and of its level part.
    """
    # Here rather than in the kernel, where array operations take seconds to compile.
    azimuths = (np.arange(len(up)) + 0.5) * 2 * np.pi / len(up)
    among_rays = azimuths / (2 * np.pi) * tangents.shape[1]
    sectors = np.array([np.sin(azimuths), np.cos(azimuths), among_rays], np.float32)
    lit = np.flatnonzero(up[:, 0].sum(axis=1)).astype(np.uint64)
    return _seen_from(cells, tangents, north, normals, up, out, sectors, lit)


@kernel
def _seen_from(
    cells: Integers,
    tangents: Floats,
    north: Floats,
    normals: Floats,
    up: Floats,
    out: Floats,
    sectors: Floats,
    lit: Integers,
) -> Floats:
    (_, heights, width), rays = up.shape, tangents.shape[1]
    east, ahead, among_rays = sectors[0], sectors[1], sectors[2]
    sums, total = np.empty((len(cells), width), np.float32), np.empty(width, np.float32)
    one, step, top = np.float32(1), np.uint64(1), np.float32(heights - 1.001)
    sines = np.empty(2 * rays + 1, np.float32)  # twice round, so that no index need wrap
    for i, cell in enumerate(cells):
        for ray in range(rays):
            tangent = tangents[cell, ray]
            sines[ray] = sines[ray + rays] = tangent / math.sqrt(one + tangent * tangent)
        sines[-1] = sines[0]
        first = np.float32(north[cell] / (2 * np.pi) % 1 * rays)
        to_east, to_north, upright = normals[cell, 0], normals[cell, 1], normals[cell, 2]
        total[:] = 0
        for sector in lit:
            place = first + among_rays[sector]
            left = np.uint64(place)
            sine = sines[left] + (place - np.float32(left)) * (sines[left + step] - sines[left])
            facing = to_east * east[sector] + to_north * ahead[sector]
            if facing < 0:  # the plane hides the sky behind it
                sine = max(sine, -facing / math.sqrt(upright * upright + facing * facing))
            height = min(sine * np.float32(heights - 1), top)
            row = np.uint64(height)
            share = height - np.float32(row)
            for j in range(width):
                low = up[sector, row, j]
                total[j] += upright * (low + share * (up[sector, row + step, j] - low))
            for j in range(width if facing else 0):
                low = out[sector, row, j]
                total[j] += facing * (low + share * (out[sector, row + step, j] - low))
        for j in range(width):
            sums[i, j] = max(total[j], 0)
    return sums
