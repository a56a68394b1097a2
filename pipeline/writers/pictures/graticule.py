"""Meridians and parallels, and where they meet a frame's bottom and left edges."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from matplotlib.ticker import MaxNLocator

from pipeline.grid import LONLAT, Bounds, transformer
from pipeline.writers.tracer import contour_tracer
from terrain.compiled import Floats


@dataclass(frozen=True)
class Graticule:
    lines: list[Floats]
    ticks: tuple[dict[float, str], dict[float, str]]
    """Labels by x along the bottom, and by y up the left."""


def graticule(crs: str, box: Bounds, counts: tuple[int, int]) -> Graticule:
    """With at most about so many meridians and parallels."""
    x, y = np.linspace(box.west, box.east, 41), np.linspace(box.south, box.north, 41)
    lon, lat = transformer(crs, LONLAT).transform(*np.meshgrid(x, y))
    with np.errstate(invalid="ignore"):
        lon = (lon - lon[20, 20] + 180) % 360 + lon[20, 20] - 180  # unbroken across 180°
    found = Graticule([], ({}, {}))
    for along, (degrees, letters) in enumerate(((lon, "EW"), (lat, "NS"))):
        known = degrees[np.isfinite(degrees)]
        locator = MaxNLocator(counts[along], steps=[1, 2, 5, 10], min_n_ticks=1)
        for level in locator.tick_values(known.min(), known.max()):
            lines = trace(x, y, degrees, level)
            found.lines.extend(lines)
            for end in (line[i] for line in lines for i in (0, -1)):
                if abs(end[1 - along] - box[1 - along]) < 1e-3:
                    found.ticks[along][end[along]] = _degrees(level, letters)
    return found


def trace(x: Floats, y: Floats, values: Floats, level: float) -> list[Floats]:
    """The lines along which a grid of values crosses a level."""
    if min(values.shape) < 2:
        return []
    tracer = contour_tracer(x, y, values)
    return cast(list[Floats], tracer.lines(level))


def _degrees(value: float, letters: str) -> str:
    """
    >>> _degrees(140.5, "EW"), _degrees(181, "EW"), _degrees(-3, "NS")
    ('140.5°E', '179°W', '3°S')
    """
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°" + (letters[int(value < 0)] if value % 180 else "")
