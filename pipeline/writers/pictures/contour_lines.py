"""Contours on a picture, labelled where a label is clear of the others and of the stations."""

from typing import cast

import contourpy
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy import ndimage

from pipeline.writers.pictures.basemap import Basemap, add_lines, joined
from terrain.compiled import Floats

CONTOUR_COLOUR = "#1b1b1b"
# Contours are smoothed over this share of the map's length; finer wiggles would print as a blot.
_SMOOTHING = 1 / 160
_MOST_CELLS = 800
# In pixels.
_SHORTEST_LABELLED, _BETWEEN_LABELS, _FROM_STATIONS = 50, 48, 12
_MOST_LABELS = 40


def draw_contours(
    axes: Axes, basemap: Basemap, values: Floats, interval: float, smoothed: bool
) -> list[tuple[float, Floats]]:
    """Returns each line with its level."""
    # On the picture's own cells, so that lines stop at the coast however coarse the map is.
    (x, y), step = basemap.page.axes, -(-max(basemap.page.grid.shape) // _MOST_CELLS)
    # How many of them a map cell spans: lines would else follow its edges.
    block = basemap.grid.width / values.shape[1] / step
    x, y, values = x[::step], y[::step], basemap.laid(values, np.nan)[::step, ::step]
    if min(values.shape) < 2 or np.isnan(values).all():
        return []
    sigma = max(smoothed * _SMOOTHING * max(values.shape), 0.5 * block * (block > 1.5))
    values = _smoothed(values, sigma) if sigma else values
    first, last = np.floor(np.nanmin(values) / interval) + 1, np.nanmax(values) / interval
    tracer = contourpy.contour_generator(x, y, values, line_type="Separate")
    lines = [
        (float(level), line)
        for level in np.round(interval * np.arange(first, last - 1e-4), 9)
        for line in cast(list[Floats], tracer.lines(level))
    ]
    width = 0.35 * min(max(axes.bbox.size) / 900, 1) ** 0.5
    add_lines(axes, joined([line for _, line in lines]), CONTOUR_COLOUR, width)
    return lines


def label_contours(axes: Axes, lines: list[tuple[float, Floats]], stations: Floats) -> None:
    """The longest first."""
    to_pixels = axes.transData.transform
    marks = to_pixels(stations[np.isfinite(stations[:, 0])])
    labels, halo = np.empty((0, 2)), withStroke(linewidth=1.4, foreground="#ffffffd0")
    for level, line in sorted(lines, key=lambda each: -len(each[1]))[: 4 * _MOST_LABELS]:
        pixels = to_pixels(line)
        if np.ptp(pixels, axis=0).sum() < _SHORTEST_LABELLED or len(labels) == _MOST_LABELS:
            continue
        for at in (len(line) * share // 8 for share in (4, 3, 5, 2, 6)):
            place = pixels[at]
            inside = axes.bbox.padded(-16).contains(*place)
            if (
                inside
                and _clear(place, labels, _BETWEEN_LABELS)
                and _clear(place, marks, _FROM_STATIONS)
            ):
                text = f"{level + 0:g}".replace("-", "−")
                axes.text(
                    line[at, 0],
                    line[at, 1],
                    text,
                    size=5.5,
                    ha="center",
                    va="center",
                    path_effects=[halo],
                    zorder=5,
                )
                labels = np.vstack([labels, place])
                break


def _clear(place: Floats, others: Floats, pixels: float) -> bool:
    return bool((np.hypot(*(others - place).T) >= pixels).all())


def _smoothed(values: Floats, sigma: float) -> Floats:
    known = np.isfinite(values)
    total, weight = (
        ndimage.gaussian_filter(each, sigma) for each in (np.nan_to_num(values), 1.0 * known)
    )
    return np.where(known, total / np.maximum(weight, 1e-9), np.nan)
