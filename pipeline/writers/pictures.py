"""The finished maps, as PNG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from scipy import ndimage

from pipeline.writers.basemap import COAST_COLOUR, REGION_COLOUR, Basemap
from pipeline.writers.sheet import Caption, new_sheet
from pipeline.writers.style import Scale
from terrain.compiled import Floats, Mask

_ISOLINE_COLOUR = "#1b1b1b"
# Isolines are smoothed over this share of the map's length; finer wiggles would print as a blot.
_SMOOTHING = 1 / 160
_ISOLINE_CELLS = 800
_NO_STATIONS = np.empty((0, 2))


@dataclass(frozen=True)
class Field:
    values: Floats
    scale: Scale
    unit: str
    interval: float | None = None
    """Of the isolines, if any."""
    hatched: Mask | None = None


def draw_field(
    path: Path, basemap: Basemap, caption: Caption, field: Field, stations: Floats = _NO_STATIONS
) -> None:
    """``stations`` are rows of (x, y)."""
    if field.interval is not None:
        note = "Isolines are smoothed for print; contours.gpkg has the exact ones."
        caption = replace(caption, notes=[*caption.notes, note])
    with new_sheet(path, basemap.grid.bounds, caption) as sheet:
        basemap.draw(sheet.map, field.values, field.scale, field.hatched)
        sheet.colour_bar(field.scale, field.unit)
        key = [_stations(sheet.map, stations, "white", 13)] if len(stations) else []
        if field.interval is not None:
            _isolines(sheet.map, basemap, field.values, field.interval, stations)
            key.append(_line(_ISOLINE_COLOUR, f"every {field.interval:g} {field.unit}"))
        if field.hatched is not None and field.hatched.any():
            key.append(
                Patch(facecolor="#888888", edgecolor="white", hatch="//////", label="extrapolated")
            )
        sheet.key([*key, *_basemap_key(basemap)])


def draw_residuals(
    path: Path,
    basemap: Basemap,
    caption: Caption,
    spread: Field,
    stations: Floats,
    residuals: Floats,
) -> None:
    """The stations' residuals over the surface ``spread`` from them, and their histogram."""
    label, scale = "observed − fitted" + f" ({spread.unit})" * bool(spread.unit), spread.scale
    with new_sheet(path, basemap.grid.bounds, caption, with_panel=True) as sheet:
        basemap.draw(sheet.map, spread.values, scale)
        sheet.colour_bar(scale, label)
        classes, colours = np.searchsorted(scale.breaks, residuals), scale.colours
        marker = _stations(sheet.map, stations, [colours[i] for i in classes], 30)
        sheet.key([marker, *_basemap_key(basemap)])
        panel, step = sheet.panel(), scale.breaks[1] - scale.breaks[0]
        centres = np.append(scale.breaks, scale.breaks[-1] + step) - step / 2
        counts = np.bincount(classes, minlength=len(colours))
        panel.bar(centres, counts, step, color=colours, edgecolor="black", linewidth=0.4)
        panel.set(xlabel=label, ylabel="stations")
        panel.yaxis.set_major_locator(MaxNLocator(integer=True))
        panel.spines[["top", "right"]].set_visible(False)


def _stations(axes: Axes, positions: Floats, colour: str | list[str], size: float) -> Artist:
    shrink = float(np.clip(150 / len(positions), 0.15, 1))  # a dense network must not hide the map
    x, y = positions.T
    axes.scatter(
        x, y, size * shrink, colour, edgecolors="black", linewidths=0.5 * shrink**0.5, zorder=4
    )
    look = {"markerfacecolor": "white", "markeredgecolor": "black", "markeredgewidth": 0.5}
    marker = Line2D([], [], linestyle="", marker="o", markersize=4, label="stations")
    marker.set(**look)
    return marker


def _isolines(
    axes: Axes, basemap: Basemap, values: Floats, interval: float, stations: Floats
) -> None:
    # On the picture's own cells, so that lines stop at the coast however coarse the map is.
    (x, y), step = basemap.axes, -(-max(basemap.grid.shape) // _ISOLINE_CELLS)
    x, y, values = x[::step], y[::step], basemap.laid(values, np.nan)[::step, ::step]
    known, sigma = np.isfinite(values), _SMOOTHING * max(values.shape)
    if min(values.shape) < 2 or not known.any():
        return
    total, weight = (
        ndimage.gaussian_filter(each, sigma) for each in (np.nan_to_num(values), 1.0 * known)
    )
    smooth = np.ma.masked_array(total / np.maximum(weight, 1e-9), ~known)
    levels = interval * np.arange(np.floor(smooth.min() / interval) + 1, smooth.max() / interval)
    if len(levels):
        lines = axes.contour(x, y, smooth, levels, colors=_ISOLINE_COLOUR, linewidths=0.35)
        _thin_out(
            lines.clabel(fmt="%g", fontsize=5.5, inline=False), axes.transData.transform(stations)
        )


def _thin_out(labels: Sequence[Text], stations: Floats) -> None:
    """Keeps the labels that are clear of one another and of the stations, given in pixels."""
    taken: list[Bbox] = []
    for label in labels:
        box = label.get_window_extent()
        if box.padded(12).count_overlaps(taken) or box.padded(4).count_contains(stations):
            label.remove()
        else:
            taken.append(box.padded(12))
            label.set_path_effects([withStroke(linewidth=1.4, foreground="#ffffffd0")])


def _basemap_key(basemap: Basemap) -> list[Artist]:
    coast = [_line(COAST_COLOUR, "coast")] if basemap.ground.sea.any() else []
    return coast + ([] if basemap.region is None else [_line(REGION_COLOUR, "region")])


def _line(colour: str, label: str) -> Artist:
    return Line2D([], [], color=colour, linewidth=0.8, label=label)
