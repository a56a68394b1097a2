"""The page round a map: its frame, colour bar and scale bar."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT
from matplotlib.patches import Rectangle
from matplotlib.transforms import offset_copy

from pipeline.grid import Bounds
from pipeline.writers.language import translated
from pipeline.writers.pictures.picture import LEFT, Caption, Picture, drawing
from pipeline.writers.style import Scale

_MOST_WIDTH, _MOST_HEIGHT = 7.5, 8.5
_MAPS_A_ROW, _SMALL_MAP, _BETWEEN_MAPS = 4, 0.42, (0.08, 0.3)
_TICKS: dict[str, Any] = {
    "left": (TICKLEFT, (-6, 0), "right", "center_baseline"),
    "right": (TICKRIGHT, (6, 0), "left", "center_baseline"),
    "bottom": (TICKDOWN, (0, -6), "center", "top"),
}
_BAR_ROOM, _PANEL_ROOM, _LEAST_HEIGHT = 1.05, 3.9, 3.0


class MapPicture(Picture):
    def __init__(self, box: Bounds, caption: Caption, with_panel: bool, maps: int) -> None:
        aspect, columns = (box.east - box.west) / (box.north - box.south), min(maps, _MAPS_A_ROW)
        shrink = 1 if maps == 1 else _SMALL_MAP
        height = shrink * min(_MOST_HEIGHT, _MOST_WIDTH / aspect)
        width, gap = height * aspect, (0.0, 0.0) if maps == 1 else _BETWEEN_MAPS
        self._map_width = columns * (width + gap[0]) - gap[0]
        area_height = max(math.ceil(maps / columns) * (height + gap[1]) - gap[1] / 2, _LEAST_HEIGHT)
        super().__init__(
            caption, self._map_width + _BAR_ROOM + with_panel * _PANEL_ROOM, area_height
        )
        self.maps = [*map(_bare, self.grid_of_axes(maps, columns, (width, height), gap))]
        self.map = self.maps[0]
        self._scale_bar((box.east - box.west) / width)

    def colour_bar(self, scale: Scale, label: str) -> None:
        height = min(self._height, 4.2)
        left, bottom = LEFT + self._map_width + 0.18, self._base + self._height - height
        bar, count = _bare(self._axes(left, bottom, 0.18, height)), len(scale.colours)
        # The open-ended classes are drawn as wide as the others.
        boxes = [Rectangle((0, place), 1, 1) for place in range(count)]
        bar.add_collection(PatchCollection(boxes, color=scale.colours, linewidth=0.3))
        bar.set(xlim=(0, 1), ylim=(0, count))
        texts = [f"{value:g}".replace("-", "−") for value in scale.breaks]
        tick_marks(bar, "right", {(1, place): text for place, text in enumerate(texts, start=1)})
        beyond = 14 + 5.2 * max(map(len, texts))
        bar.annotate(
            label,
            (1, 0.5),
            (beyond, 0),
            "axes fraction",
            "offset points",
            rotation=90 * (len(translated(label, self.lang)) > 1),
            va="center",
        )

    def panel(self) -> Axes:
        left = LEFT + self._map_width + _BAR_ROOM + 0.6
        return self._axes(left, self._base + self._height - 2.6, _PANEL_ROOM - 0.85, 2.6)

    def _scale_bar(self, inch_m: float) -> None:
        """Under the map, where it hides nothing."""
        decade = 10 ** math.floor(math.log10(1.6 * inch_m))
        length_m = max(step * decade for step in (1, 2, 5) if step * decade <= 1.6 * inch_m)
        bar = _bare(self._axes(LEFT, self._base - 0.46, length_m / inch_m, 0.05))
        bar.set(xlim=(0, 2))
        bar.axvspan(0, 1, color="black")
        label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        bar.annotate(label, (1, 0.5), (4, 0), "axes fraction", "offset points", va="center")


def new_map_picture(
    path: Path, box: Bounds, caption: Caption, with_panel: bool = False, maps: int = 1
) -> AbstractContextManager[MapPicture]:
    return drawing(path, lambda: MapPicture(box, caption, with_panel, maps))


def tick_marks(axes: Axes, side: str, labels: Mapping[tuple[float, float], str]) -> None:
    """At these points. An axis's own ticks take several times as long to make."""
    marker, offset, across, up = _TICKS[side]
    look: dict[str, Any] = {"color": "black", "markersize": 3.5, "markeredgewidth": 0.6}
    axes.add_artist(
        Line2D(
            *np.reshape(list(labels), (-1, 2)).T, linestyle="", marker=marker, clip_on=False, **look
        )
    )
    shifted = offset_copy(
        axes.transData, axes.get_figure(root=True), offset[0], offset[1], "points"
    )
    for (x, y), text in labels.items():
        axes.text(x, y, text, transform=shifted, ha=across, va=up)


def _bare(axes: Axes) -> Axes:
    axes.set_axis_off()
    axes.add_artist(
        Rectangle(
            (0, 0),
            1,
            1,
            transform=axes.transAxes,
            fill=False,
            linewidth=0.6,
            clip_on=False,
            zorder=3,
        )
    )
    return axes
