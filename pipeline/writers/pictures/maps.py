"""The finished maps, as PNG."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pipeline.writers.pictures.basemap import COAST_COLOUR, REGION_COLOUR, Basemap
from pipeline.writers.pictures.contour_lines import CONTOUR_COLOUR, draw_contours, label_contours
from pipeline.writers.pictures.map_picture import new_map_picture
from pipeline.writers.pictures.picture import Caption
from pipeline.writers.style import Scale, with_unit
from terrain.compiled import Floats, Mask

_NO_STATIONS = np.empty((0, 2))


@dataclass(frozen=True)
class Field:
    values: Floats
    scale: Scale
    unit: str
    interval: float | None = None
    """Of the contours, if any."""
    hatched: Mask | None = None
    is_smooth: bool = False
    """Else its contours are smoothed for print."""


def draw_field(
    path: Path, basemap: Basemap, caption: Caption, field: Field, stations: Floats = _NO_STATIONS
) -> None:
    """``stations`` are rows of (x, y)."""
    if field.interval is not None and not field.is_smooth:
        note = "Isolines are smoothed for print; contours.gpkg has the exact ones."
        caption = replace(caption, notes=[*caption.notes, note])
    with new_map_picture(path, basemap.page.grid.bounds, caption) as picture:
        basemap.draw(picture.map, field.values, field.scale, field.hatched)
        basemap.label(picture.map)
        picture.colour_bar(field.scale, field.unit)
        stations = basemap.page.placed(stations)
        key = [_stations(picture.map, stations, "white", 13)] if len(stations) else []
        if field.interval is not None:
            lines = draw_contours(
                picture.map, basemap, field.values, field.interval, not field.is_smooth
            )
            label_contours(picture.map, lines, stations)
            key.append(_line(CONTOUR_COLOUR, f"every {field.interval:g} {field.unit}"))
        if field.hatched is not None and field.hatched.any():
            key.append(
                Patch(facecolor="#888888", edgecolor="white", hatch="//////", label="extrapolated")
            )
        picture.key([*key, *_basemap_key(basemap)])


def draw_residuals(
    path: Path,
    basemap: Basemap,
    caption: Caption,
    spread: Field,
    stations: Floats,
    residuals: Floats,
) -> None:
    """The stations' residuals over the surface ``spread`` from them, and their histogram."""
    label, scale = with_unit("observed − fitted", spread.unit), spread.scale
    with new_map_picture(path, basemap.page.grid.bounds, caption, with_panel=True) as picture:
        basemap.draw(picture.map, spread.values, scale)
        basemap.label(picture.map)
        picture.colour_bar(scale, label)
        stations = basemap.page.placed(stations)
        classes, colours = np.searchsorted(scale.breaks, residuals), scale.colours
        marker = _stations(picture.map, stations, [colours[i] for i in classes], 30)
        picture.key([marker, *_basemap_key(basemap)])
        panel, step = picture.panel(), scale.breaks[1] - scale.breaks[0]
        centres = np.append(scale.breaks, scale.breaks[-1] + step) - step / 2
        counts = np.bincount(classes, minlength=len(colours))
        panel.bar(centres, counts, step, color=colours, edgecolor="black", linewidth=0.4)
        panel.set(xlabel=label, ylabel="number of stations")
        panel.yaxis.set_major_locator(MaxNLocator(integer=True))
        panel.spines[["top", "right"]].set_visible(False)


def draw_months(
    path: Path, basemap: Basemap, caption: Caption, fields: Mapping[str, Field]
) -> None:
    """Small maps by their titles, on the first one's scale."""
    first = next(iter(fields.values()))
    with new_map_picture(path, basemap.page.grid.bounds, caption, maps=len(fields)) as picture:
        for axes, (title, field) in zip(picture.maps, fields.items(), strict=True):
            basemap.draw(axes, field.values, first.scale)
            if field.interval is not None:
                draw_contours(axes, basemap, field.values, field.interval, not field.is_smooth)
            axes.text(0, 1.015, title, size=9, va="bottom", transform=axes.transAxes)
        picture.colour_bar(first.scale, first.unit)
        contours = [_line(CONTOUR_COLOUR, f"every {first.interval:g} {first.unit}")]
        picture.key([*contours, *_basemap_key(basemap)])


def _stations(axes: Axes, positions: Floats, colour: str | list[str], size: float) -> Artist:
    shrink = float(np.clip(70 / len(positions), 0.15, 1))  # a dense network must not hide the map
    x, y = positions.T
    axes.scatter(
        x, y, size * shrink, colour, edgecolors="black", linewidths=0.5 * shrink**0.5, zorder=4
    )
    look = {"markerfacecolor": "white", "markeredgecolor": "black", "markeredgewidth": 0.5}
    marker = Line2D([], [], linestyle="", marker="o", markersize=4, label="stations")
    marker.set(**look)
    return marker


def _basemap_key(basemap: Basemap) -> list[Artist]:
    coast = [_line(COAST_COLOUR, "coast")] if basemap.ground.sea.any() else []
    return coast + ([] if basemap.region is None else [_line(REGION_COLOUR, "region")])


def _line(colour: str, label: str) -> Artist:
    return Line2D(
        [], [], color=colour, linewidth=0.5 if colour == CONTOUR_COLOUR else 1.4, label=label
    )
