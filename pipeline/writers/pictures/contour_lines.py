"""Contours on a picture, labelled where a label is clear of the others and of the stations."""

from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Transform
from scipy import ndimage

from pipeline.writers.pictures.basemap import Basemap
from pipeline.writers.pictures.frame import joined
from pipeline.writers.pictures.map_picture import MapPicture
from pipeline.writers.pictures.stamps import DPI, Stamp
from pipeline.writers.tracer import contour_tracer
from terrain.compiled import Floats

CONTOUR_COLOUR = "#1b1b1b"
# Contours are smoothed over this share of the map's length; finer wiggles would print as a blot.
_SMOOTHING = 1 / 160
_MOST_CELLS = 800
# In pixels.
_SHORTEST_LABELLED, _BETWEEN_LABELS, _FROM_STATIONS, _FROM_EDGE = 50, 48, 12, 16
_MOST_LABELS = 40


def draw_contours(
    picture: MapPicture,
    basemap: Basemap,
    values: Floats,
    interval: float,
    smoothed: bool,
    place: int = 0,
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
    tracer = contour_tracer(x, y, values)
    lines = [
        (float(level), line)
        for level in np.round(interval * np.arange(first, last - 1e-4), 9)
        for line in cast(list[Floats], tracer.lines(level))
    ]
    frame = picture.frame(place)
    width = 0.35 * min(max(frame.pixels) / 900, 1) ** 0.5
    picture.figure.add_artist(
        frame.lines(joined([line for _, line in lines]), CONTOUR_COLOUR, width)
    )
    return lines


def label_contours(
    picture: MapPicture, lines: list[tuple[float, Floats]], stations: Floats
) -> None:
    """The longest first."""
    frame, labels = picture.frame(), np.empty((0, 2))
    to_inches = frame.to_inches.transform
    marks = DPI * to_inches(stations[np.isfinite(stations[:, 0])])
    for level, line in sorted(lines, key=lambda each: -len(each[1]))[: 4 * _MOST_LABELS]:
        pixels = DPI * to_inches(line)
        if np.ptp(pixels, axis=0).sum() < _SHORTEST_LABELLED or len(labels) == _MOST_LABELS:
            continue
        for place in (pixels[len(line) * share // 8] for share in (4, 3, 5, 2, 6)):
            inside = min(*place, *(frame.pixels - place)) >= _FROM_EDGE
            if (
                inside
                and _clear(place, labels, _BETWEEN_LABELS)
                and _clear(place, marks, _FROM_STATIONS)
            ):
                origin, text = place / DPI + picture.origins[0], f"{level + 0:g}".replace("-", "−")
                label = Stamp(tuple(origin), (-0.5, -0.1, 0.5, 0.1), _label, text)
                picture.figure.add_artist(label).zorder = 5
                labels = np.vstack([labels, place])
                break


def _label(_: Figure, inches: Transform, text: str) -> list[Artist]:
    halo = withStroke(linewidth=1.4, foreground="#ffffffd0")
    return [
        Text(0, 0, text, size=5.5, ha="center", va="center", path_effects=[halo], transform=inches)
    ]


def _clear(place: Floats, others: Floats, pixels: float) -> bool:
    return bool((np.hypot(*(others - place).T) >= pixels).all())


def _smoothed(values: Floats, sigma: float) -> Floats:
    known = np.isfinite(values)
    total, weight = (
        ndimage.gaussian_filter(each, sigma) for each in (np.nan_to_num(values), 1.0 * known)
    )
    return np.where(known, total / np.maximum(weight, 1e-9), np.nan)
