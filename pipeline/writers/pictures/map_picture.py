"""The page round a map: its colour bar, scale bar and key."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Transform

from pipeline.grid import Bounds
from pipeline.writers.pictures.frame import MapFrame, outline, tick_marks
from pipeline.writers.pictures.picture import LEFT, Caption, Picture, drawing
from pipeline.writers.pictures.stamps import Inches, whole_pixels
from pipeline.writers.style import Scale

_MOST_WIDTH, _MOST_HEIGHT = 7.5, 8.5
_MAPS_A_ROW, _SMALL_MAP, _BETWEEN_MAPS = 4, 0.42, (0.08, 0.3)
_BAR_WIDTH, _BAR_ROOM, _PANEL_ROOM, _LEAST_HEIGHT = 0.18, 1.05, 3.9, 3.0


class KeyEntry(NamedTuple):
    label: str
    symbol: Literal["line", "dot", "hatching"]
    colour: str = "white"
    width: float = 1.4


class MapPicture(Picture):
    def __init__(self, box: Bounds, caption: Caption, with_panel: bool, maps: int) -> None:
        aspect, columns = (box.east - box.west) / (box.north - box.south), min(maps, _MAPS_A_ROW)
        shrink = 1 if maps == 1 else _SMALL_MAP
        height = shrink * min(_MOST_HEIGHT, _MOST_WIDTH / aspect)
        width, height = whole_pixels(height * aspect), whole_pixels(height)
        gap = (0.0, 0.0) if maps == 1 else _BETWEEN_MAPS
        self._map_width = columns * (width + gap[0]) - gap[0]
        area_height = max(math.ceil(maps / columns) * (height + gap[1]) - gap[1] / 2, _LEAST_HEIGHT)
        super().__init__(
            caption, self._map_width + _BAR_ROOM + with_panel * _PANEL_ROOM, area_height
        )
        self.box, self.size = box, (width, height)
        # On whole pixels, so that lines and the values under them agree.
        self.origins = [
            (whole_pixels(x), whole_pixels(y))
            for x, y in self.corners(maps, columns, self.size, gap)
        ]
        # Under the map, where it hides nothing.
        self.stamp((LEFT, self._base - 0.46), (3, 0.2), _scale_bar, (box.east - box.west) / width)

    def frame(self, place: int = 0) -> MapFrame:
        inches = Affine2D().translate(*self.origins[place]) + self.figure.dpi_scale_trans
        return MapFrame(self.box, self.size, inches)

    def colour_bar(self, scale: Scale, label: str) -> None:
        height = min(self._height, 4.2)
        origin = LEFT + self._map_width + 0.18, self._base + self._height - height
        texts = tuple(f"{value:g}".replace("-", "−") for value in scale.breaks)
        details = height, tuple(scale.colours), texts, self.say(label)
        self.stamp(origin, (2, height + 0.7), _colour_bar, *details)

    def key(self, *entries: KeyEntry) -> None:
        said = (each._replace(label=self.say(each.label)) for each in entries)
        self.stamp((LEFT - 0.1, self._base - 0.58), (self._width, 0.1), _key, *said)

    def panel(self) -> Axes:
        left = LEFT + self._map_width + _BAR_ROOM + 0.6
        return self.axes((left, self._base + self._height - 2.6), (_PANEL_ROOM - 0.85, 2.6))


def new_map_picture(
    path: Path, box: Bounds, caption: Caption, with_panel: bool = False, maps: int = 1
) -> AbstractContextManager[MapPicture]:
    return drawing(path, lambda: MapPicture(box, caption, with_panel, maps))


def _colour_bar(
    _: Figure,
    inches: Transform,
    height: float,
    colours: tuple[str, ...],
    breaks: tuple[str, ...],
    label: str,
) -> Iterator[Artist]:
    """The open-ended classes are drawn as wide as the others."""
    step = height / len(colours)
    for i, colour in enumerate(colours):
        yield Rectangle(
            (0, i * step), _BAR_WIDTH, step, color=colour, linewidth=0.3, transform=inches
        )
    yield outline(inches, (_BAR_WIDTH, height))
    places: list[Inches] = [(_BAR_WIDTH, i * step) for i in range(1, len(colours))]
    yield from tick_marks(inches, "right", dict(zip(places, breaks, strict=True)))
    beyond, turn = (14 + 5.2 * max(map(len, breaks))) / 72, 90 if len(label) > 1 else 0
    yield Text(_BAR_WIDTH + beyond, height / 2, label, rotation=turn, va="center", transform=inches)


def _scale_bar(_: Figure, inches: Transform, inch_m: float) -> Iterator[Artist]:
    decade = 10 ** math.floor(math.log10(1.6 * inch_m))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= 1.6 * inch_m)
    length, height = length_m / inch_m, 0.05
    yield Rectangle((0, 0), length / 2, height, color="black", linewidth=0.6, transform=inches)
    yield outline(inches, (length, height))
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    yield Text(length + 4 / 72, height / 2, label, va="center", transform=inches)


def _key(figure: Figure, inches: Transform, *entries: KeyEntry) -> Iterator[Artist]:
    yield Legend(
        figure,
        [*map(_symbol, entries)],
        [each.label for each in entries],
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=inches,
        ncols=len(entries),
        frameon=False,
        columnspacing=1.2,
    )


def _symbol(entry: KeyEntry) -> Artist:
    if entry.symbol == "hatching":
        return Patch(facecolor="#888888", edgecolor=entry.colour, hatch="//////")
    if entry.symbol == "dot":
        dot = Line2D([], [], linestyle="", marker="o", markersize=4, markerfacecolor=entry.colour)
        dot.set(markeredgecolor="black", markeredgewidth=0.5)
        return dot
    return Line2D([], [], color=entry.colour, linewidth=entry.width)
