"""What every picture shows besides its values: relief, coast, region, graticule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import contourpy
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, to_rgba_array
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from pipeline.grid import LONLAT, Bounds, Grid, transformer
from pipeline.surfaces import Ground
from pipeline.writers.style import Scale
from terrain.compiled import Floats, Integers, Mask

COAST_COLOUR, REGION_COLOUR = "#22313f", "#e8846b"
_SEA, _LAND, _UNKNOWN = "#dde8f0", "#e9e7e2", "#ffffff"


@dataclass(frozen=True)
class Basemap:
    grid: Grid
    """The picture's own cells; they take in a margin round the map."""
    ground: Ground
    mapped: Mask
    map_bounds: Bounds
    region: shapely.Geometry | None

    def draw(self, axes: Axes, values: Floats, scale: Scale, hatched: Mask | None = None) -> None:
        """``values`` span ``map_bounds``, in cells of any size."""
        box = self.grid.bounds
        extent = (box.west, box.east, box.south, box.north)
        # Resized here: matplotlib would do it in floating point, at many times the cost.
        size = tuple(np.ceil(axes.bbox.size).astype(int))
        image = Image.fromarray(self._pixels(values, scale)).resize(size, Image.Resampling.BILINEAR)
        if hatched is not None:
            _hatch(image, self.laid(hatched, False))
        axes.imshow(image.convert("RGBA"), extent=extent, interpolation="nearest")
        axes.add_collection(LineCollection(self._outline, colors=REGION_COLOUR, linewidths=1.5))
        axes.add_collection(LineCollection(self._coast, colors=COAST_COLOUR, linewidths=0.5))
        _graticule(axes, self.grid)
        axes.set(xlim=extent[:2], ylim=extent[2:])

    def centres(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """x of each column and y of each row, for values that span ``map_bounds``."""
        box, (down, across) = self.map_bounds, ((np.arange(n) + 0.5) / n for n in shape)
        return box.west + across * (box.east - box.west), box.north - down * (box.north - box.south)

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """x of each column and y of each row of the picture's own cells."""
        return self.grid.centres(np.arange(self.grid.height), np.arange(self.grid.width))

    def laid(self, values: NDArray[Any], blank: float) -> NDArray[Any]:
        """Values that span ``map_bounds``, on the picture's cells; ``blank`` off the map."""
        (x, y), box, (height, width) = self.axes, self.map_bounds, values.shape
        rows = ((box.north - y) / (box.north - box.south) * height).astype(int).clip(0, height - 1)
        columns = ((x - box.west) / (box.east - box.west) * width).astype(int).clip(0, width - 1)
        return np.where(self.mapped, values[np.ix_(rows, columns)], blank)

    def _pixels(self, values: Floats, scale: Scale) -> Integers:
        classes = np.where(np.isnan(values), -1, np.searchsorted(scale.breaks, values))
        classes = self.laid(classes.astype(np.int8), -1)
        classes[self.ground.sea], classes[np.isnan(self.ground.height_m)] = -2, -3
        palette = 255 * to_rgba_array([*scale.colours, _UNKNOWN, _SEA, _LAND])[:, :3]
        colours, light = palette.astype(np.float32)[classes], self._light
        # Toward white in the sun and toward black in shade, so relief shows under any colour.
        colours += light * np.where(light > 0, 255 - colours, colours)
        return colours.astype(np.uint8)

    @cached_property
    def _light(self) -> Floats:
        """0 on level ground, so that a plain shows the legend's own colour."""
        cell_m, sun = self.grid.cell_m, LightSource(315, 45).direction
        southward, eastward = np.gradient(self.ground.height_m, cell_m)
        # Coarse cells flatten the slopes.
        facing = (sun[1] * southward - sun[0] * eastward) * max(cell_m / 100, 1) ** 0.5
        light = np.tanh(2 * np.nan_to_num(facing)) * ~self.ground.sea
        return (light * np.where(light > 0, 0.3, 0.4))[..., None].astype(np.float32)

    @cached_property
    def _coast(self) -> list[Floats]:
        sea = np.where(np.isnan(self.ground.height_m), np.nan, self.ground.sea)
        return trace(*self.axes, sea, 0.5)

    @cached_property
    def _outline(self) -> list[Floats]:
        rings = shapely.get_rings(shapely.get_parts(self.region))
        return [shapely.get_coordinates(ring) for ring in rings]


def trace(x: Floats, y: Floats, values: Floats, level: float) -> list[Floats]:
    """The lines along which a grid of values crosses a level."""
    if min(values.shape) < 2:
        return []
    tracer = contourpy.contour_generator(x, y, values, line_type="Separate")
    return cast(list[Floats], tracer.lines(level))


def _graticule(axes: Axes, grid: Grid) -> None:
    box = grid.bounds
    x, y = np.linspace(box.west, box.east, 41), np.linspace(box.south, box.north, 41)
    lon, lat = transformer(grid.lattice.crs, LONLAT).transform(*np.meshgrid(x, y))
    with np.errstate(invalid="ignore"):
        lon = (lon - lon[20, 20] + 180) % 360 + lon[20, 20] - 180  # unbroken across 180°
    inches = np.divide(axes.bbox.size, axes.figure.dpi)
    sides = ((axes.xaxis, lon, 0, "EW"), (axes.yaxis, lat, 1, "NS"))
    for axis, degrees, along, letters in sides:
        known = degrees[np.isfinite(degrees)]
        locator = MaxNLocator(max(int(inches[along] / 0.9), 2), steps=[1, 2, 5, 10])
        ticks = {}
        for level in locator.tick_values(known.min(), known.max()):
            lines = trace(x, y, degrees, level)
            axes.add_collection(LineCollection(lines, colors="#00000040", linewidths=0.3))
            for end in (line[i] for line in lines for i in (0, -1)):
                if abs(end[1 - along] - box[1 - along]) < 1e-3:  # on the bottom or left edge
                    ticks[end[along]] = _degrees(level, letters)
        axis.set_ticks(list(ticks), list(ticks.values()))


def _degrees(value: float, letters: str) -> str:
    """
    >>> _degrees(140.5, "EW"), _degrees(181, "EW"), _degrees(-3, "NS")
    ('140.5°E', '179°W', '3°S')
    """
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°" + (letters[int(value < 0)] if value % 180 else "")


def _hatch(image: Image.Image, where: Mask) -> None:
    area = np.asarray(Image.fromarray(where).resize(image.size, Image.Resampling.NEAREST))
    stripes = np.add.outer(np.arange(image.height), np.arange(image.width)) % 6 < 2
    image.paste("white", mask=Image.fromarray((area & stripes) * np.uint8(170)))
