"""What every picture shows besides its values: relief, coast, region, graticule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, to_rgba_array
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from numpy.typing import NDArray
from PIL import Image

from pipeline.grid import Bounds, Grid, Ground
from pipeline.writers.pictures.graticule import Graticule, graticule, trace
from pipeline.writers.pictures.insets import frames_for
from pipeline.writers.pictures.map_picture import tick_marks
from pipeline.writers.pictures.page import Page
from pipeline.writers.style import Scale
from terrain.compiled import Floats, Integers, Mask

COAST_COLOUR, REGION_COLOUR = "#22313f", "#e8846b"
SEA_COLOUR, _LAND, _UNKNOWN = "#dde8f0", "#e9e7e2", "#ffffff"
# Meridians along the longer side.
_GRATICULE_LINES = 8


@dataclass(frozen=True)
class Basemap:
    grid: Grid
    """The picture's own cells; they take in a margin round the map."""
    ground: Ground
    mapped: Mask
    map_bounds: Bounds
    region: shapely.Geometry | None

    @cached_property
    def page(self) -> Page:
        return Page(self.grid, frames_for(self.mapped))

    def draw(self, axes: Axes, values: Floats, scale: Scale, hatched: Mask | None = None) -> None:
        """``values`` span ``map_bounds``, in cells of any size."""
        box = self.page.grid.bounds
        extent = (box.west, box.east, box.south, box.north)
        # Resized here: matplotlib would do it in floating point, at many times the cost.
        size = tuple(np.ceil(axes.bbox.size).astype(int))
        image = Image.fromarray(self._pixels(values, scale)).resize(size, Image.Resampling.BILINEAR)
        if hatched is not None:
            _hatch(image, self.laid(hatched, False))
        axes.add_image(
            _Pixels(axes, data=image.convert("RGBA"), extent=extent, interpolation="none")
        )
        weight = min(max(size) / 1200, 1) ** 0.7  # of lines, which would clog a small map
        add_lines(axes, self._outline, REGION_COLOUR, 1.5 * weight)
        add_lines(axes, self._coast, COAST_COLOUR, 0.5 * weight)
        add_lines(axes, self._net, "#00000040", 0.3 * weight)
        for frame in self.page.frames[1:]:
            west, south, east, north = self.page.boxes(frame)[1]
            edge = Rectangle((west, south), east - west, north - south, fill=False)
            axes.add_artist(edge).set(linewidth=0.6 * weight)
        axes.set(xlim=extent[:2], ylim=extent[2:])

    def label(self, axes: Axes) -> None:
        """Degrees outside the main frame, and inside each inset."""
        along, up = self._graticules[0].ticks
        main = self.page.grid.bounds
        insets = shapely.union_all(
            [shapely.box(*self.page.boxes(each)[1]) for each in self.page.frames[1:]]
        )
        for side, ticks in (
            ("bottom", {(x, main.south): text for x, text in along.items()}),
            ("left", {(main.west, y): text for y, text in up.items()}),
        ):
            clear = {
                at: text for at, text in ticks.items() if not shapely.intersects_xy(insets, *at)
            }
            tick_marks(axes, side, clear)
        look: dict[str, Any] = {"size": 5.5, "color": "#555555"}
        for frame, net in zip(self.page.frames[1:], self._graticules[1:], strict=True):
            (across, upward), box = self.page.shift(frame), self.page.boxes(frame)[1]
            width, height = box.east - box.west, box.north - box.south
            margin = 0.02 * max(self.page.grid.shape) * self.grid.cell_m  # of the corners
            for x, text in net.ticks[0].items():
                if margin < x + across - box.west < width - margin:
                    axes.text(x + across, box.south, text, ha="center", va="bottom", **look)
            for y, text in net.ticks[1].items():
                if margin < y + upward - box.south < height - margin / 2:
                    axes.text(box.west, y + upward, f" {text}", va="center", **look)

    def centres(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """x of each column and y of each row, for values that span ``map_bounds``."""
        box, (down, across) = self.map_bounds, ((np.arange(n) + 0.5) / n for n in shape)
        return box.west + across * (box.east - box.west), box.north - down * (box.north - box.south)

    def laid(self, values: NDArray[Any], blank: float) -> NDArray[Any]:
        """Values that span ``map_bounds``, on the page's cells; ``blank`` off the map."""
        page = np.full(self.page.grid.shape, blank, values.dtype)
        page.flat[self._cells] = self._picked(values)
        return page

    def _picked(self, values: NDArray[Any]) -> NDArray[Any]:
        rows, columns = (
            (share * size).astype(int).clip(0, size - 1)
            for share, size in zip(self._shares, values.shape, strict=True)
        )
        return values[rows, columns]

    @cached_property
    def _cells(self) -> Integers:
        """The page's mapped cells. Most of a page may be sea, which is painted only once."""
        return np.flatnonzero(self.page.laid(self.mapped))

    @cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        """How far down and across ``map_bounds`` each mapped cell lies."""
        numbers = np.arange(self.mapped.size, dtype=np.int32).reshape(self.mapped.shape)
        rows, columns = np.divmod(self.page.laid(numbers).flat[self._cells], self.grid.width)
        (x, y), box = self.grid.centres(rows, columns), self.map_bounds
        return (box.north - y) / (box.north - box.south), (x - box.west) / (box.east - box.west)

    def _pixels(self, values: Floats, scale: Scale) -> NDArray[np.uint8]:
        picked, pixels = self._picked(values), self._background.copy()
        classes = np.where(np.isnan(picked), -1, np.searchsorted(scale.breaks, picked))
        light = self._light.flat[self._cells]
        pixels.reshape(-1, 3)[self._cells] = _shaded([*scale.colours, _LAND], classes, light)
        return pixels

    @cached_property
    def _background(self) -> NDArray[np.uint8]:
        classes = np.where(np.isnan(self.ground.height_m), 2, self.ground.sea)
        return _shaded([_LAND, SEA_COLOUR, _UNKNOWN], self.page.laid(classes), self._light)

    @cached_property
    def _light(self) -> Floats:
        return self.page.laid(_relief_light(self.ground, self.grid.cell_m))

    @cached_property
    def _coast(self) -> Path:
        sea = self.page.laid(np.where(np.isnan(self.ground.height_m), np.nan, self.ground.sea))
        return joined(trace(*self.page.axes, sea, 0.5))

    @cached_property
    def _outline(self) -> Path:
        rings = [*map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(self.region)))]
        return joined(
            [line for frame in self.page.frames for line in self.page.lines(frame, rings)]
        )

    @cached_property
    def _graticules(self) -> list[Graticule]:
        nets, length = [], max(self.page.grid.shape)
        for frame in self.page.frames:
            up, along = (
                max(_GRATICULE_LINES * (cut.stop - cut.start) // length, 2) for cut in frame.page
            )
            nets.append(graticule(self.grid.lattice.crs, self.page.boxes(frame)[0], (along, up)))
        return nets

    @cached_property
    def _net(self) -> Path:
        pairs = zip(self.page.frames, self._graticules, strict=True)
        return joined([line for frame, net in pairs for line in self.page.lines(frame, net.lines)])


class _Pixels(AxesImage):
    """An image that is already of the axes' size in pixels, and needs no resampling."""

    def make_image(self, renderer: Any, magnification: float = 1, unsampled: bool = False) -> Any:
        if unsampled or magnification != 1:  # for a vector file
            return super().make_image(renderer, magnification, unsampled)
        return np.asarray(self.get_array())[::-1], *self.axes.bbox.p0.round(), None


def _relief_light(ground: Ground, cell_m: float) -> Floats:
    """From −0.4 in shade to 0.3 in the sun; 0 on level ground, which so keeps its own colour."""
    if min(ground.sea.shape) < 2:
        return np.zeros(ground.sea.shape, np.float32)
    sun = LightSource(315, 45).direction
    southward, eastward = np.gradient(ground.height_m, cell_m)
    # Coarse cells flatten the slopes.
    facing = (sun[1] * southward - sun[0] * eastward) * max(cell_m / 100, 1) ** 0.5
    light = np.tanh(2 * np.nan_to_num(facing)) * ~ground.sea
    return (light * np.where(light > 0, 0.3, 0.4)).astype(np.float32)


def joined(lines: list[Floats]) -> Path:
    """As one path, which is far quicker to draw than thousands."""
    gap = np.full((1, 2), np.nan)
    return Path(np.concatenate([gap, *(part for line in lines for part in (line, gap))]))


def add_lines(axes: Axes, lines: Path, colour: str, width: float) -> None:
    axes.add_artist(PathPatch(lines, fill=False, edgecolor=colour, linewidth=width, snap=False))


def _shaded(colours: list[str], classes: Integers, light: Floats) -> NDArray[np.uint8]:
    """Toward white in the sun and toward black in shade, so relief shows under any colour."""
    rgb, light = (255 * to_rgba_array(colours)[:, :3]).astype(np.float32)[classes], light[..., None]
    return (rgb + light * np.where(light > 0, 255 - rgb, rgb)).astype(np.uint8)


def _hatch(image: Image.Image, where: Mask) -> None:
    area = np.asarray(Image.fromarray(where).resize(image.size, Image.Resampling.NEAREST))
    stripes = np.add.outer(np.arange(image.height), np.arange(image.width)) % 6 < 2
    image.paste("white", mask=Image.fromarray((area & stripes) * np.uint8(170)))
