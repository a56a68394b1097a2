"""The page round a map: title, colour bar, scale bar, key and footnotes, laid out in inches."""

import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib import rcParams, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from pipeline.grid import Bounds
from pipeline.writers.font import japanese_family
from pipeline.writers.language import translated
from pipeline.writers.style import Scale

_DPI = 170
_MOST_WIDTH, _MOST_HEIGHT = 7.5, 8.5
_LEFT, _TOP, _BAR_ROOM, _PANEL_ROOM = 0.7, 0.8, 1.05, 3.9
_LEAST_WIDTH, _LEAST_HEIGHT = 6.4, 3.0
_NOTE_POINTS, _NOTE_LINE = 7, 0.135
_MAPS_A_ROW, _SMALL_MAP, _BETWEEN_MAPS = 4, 0.42, (0.08, 0.3)
_TICKS: dict[str, Any] = {
    "left": (TICKLEFT, (-6, 0), "right", "center_baseline"),
    "right": (TICKRIGHT, (6, 0), "left", "center_baseline"),
    "bottom": (TICKDOWN, (0, -6), "center", "top"),
}
# With no date, the same picture is the same file.
_SAVING: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 3}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}

Inches = tuple[float, float]
_Sheet = TypeVar("_Sheet", bound="Sheet")


@dataclass(frozen=True)
class Caption:
    title: str
    subtitle: str
    notes: Sequence[str]
    synthetic: bool
    lang: str = "en"


class Sheet:
    """A heading, footnotes, and between them an area of a given size to draw in."""

    def __init__(self, caption: Caption, width: float, height: float, foot: float = 1.1) -> None:
        width = max(_LEFT + width, _LEAST_WIDTH)
        notes = [translated(note, caption.lang) for note in caption.notes]
        notes = [line for note in notes for line in _wrapped(note, width - _LEFT - 0.2)]
        self._base, self._height = foot + _NOTE_LINE * len(notes), height
        top = self._base + height
        self.figure = Figure(figsize=(width, top + _TOP), dpi=_DPI)
        FigureCanvasAgg(self.figure)  # else each text that is measured makes a page of its own
        self._text(top + 0.42, caption.title, size=13)
        self._text(top + 0.17, caption.subtitle, size=8.5)
        self._text(0.14, "\n".join(notes), size=_NOTE_POINTS, color="#444444", linespacing=1.35)
        self._synthetic, self.lang = caption.synthetic, caption.lang

    def grid_of_axes(self, count: int, columns: int, size: Inches, gap: Inches) -> list[Axes]:
        """Row by row from the top left."""
        top = self._base + self._height - (gap[1] / 2 if count > 1 else 0)
        grid = [
            self._axes(
                _LEFT + column * (size[0] + gap[0]), top - size[1] - row * (size[1] + gap[1]), *size
            )
            for row, column in (divmod(i, columns) for i in range(count))
        ]
        if self._synthetic:
            plate = {"facecolor": "#ffe08a", "linewidth": 0}
            grid[0].annotate(
                "SYNTHETIC DATA", (0, 1), (8, -8), "axes fraction", "offset points",
                va="top", bbox=plate, zorder=9,
            )  # fmt: skip
        return grid

    def key(self, handles: Sequence[Artist]) -> None:
        self.figure.legend(
            handles=handles,
            loc="upper left",
            bbox_to_anchor=(_LEFT - 0.1, self._base - 0.58),
            bbox_transform=self.figure.dpi_scale_trans,
            ncols=len(handles),
            frameon=False,
            columnspacing=1.2,
        )

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = self.figure.get_size_inches()
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))

    def _text(self, bottom: float, text: str, **look: object) -> None:
        self.figure.text(_LEFT, bottom, text, transform=self.figure.dpi_scale_trans).set(**look)


class MapSheet(Sheet):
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
        left, bottom = _LEFT + self._map_width + 0.18, self._base + self._height - height
        bar, count = _bare(self._axes(left, bottom, 0.18, height)), len(scale.colours)
        # The open-ended classes are drawn as wide as the others.
        boxes = [Rectangle((0, place), 1, 1) for place in range(count)]
        bar.add_collection(PatchCollection(boxes, color=scale.colours, linewidth=0.3))
        bar.set(xlim=(0, 1), ylim=(0, count))
        texts = [f"{value:g}".replace("-", "−") for value in scale.breaks]
        tick_marks(bar, "right", {(1, place): text for place, text in enumerate(texts, start=1)})
        beyond = 14 + 5.2 * max(map(len, texts))
        bar.annotate(
            label, (1, 0.5), (beyond, 0), "axes fraction", "offset points", rotation=90, va="center"
        )

    def panel(self) -> Axes:
        left = _LEFT + self._map_width + _BAR_ROOM + 0.6
        return self._axes(left, self._base + self._height - 2.6, _PANEL_ROOM - 0.85, 2.6)

    def _scale_bar(self, inch_m: float) -> None:
        """Under the map, where it hides nothing."""
        decade = 10 ** math.floor(math.log10(1.6 * inch_m))
        length_m = max(step * decade for step in (1, 2, 5) if step * decade <= 1.6 * inch_m)
        bar = _bare(self._axes(_LEFT, self._base - 0.46, length_m / inch_m, 0.05))
        bar.set(xlim=(0, 2))
        bar.axvspan(0, 1, color="black")
        label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
        bar.annotate(label, (1, 0.5), (4, 0), "axes fraction", "offset points", va="center")


def new_sheet(
    path: Path, box: Bounds, caption: Caption, with_panel: bool = False, maps: int = 1
) -> AbstractContextManager[MapSheet]:
    return drawing(path, lambda: MapSheet(box, caption, with_panel, maps))


@contextmanager
def drawing(path: Path, make: Callable[[], _Sheet]) -> Iterator[_Sheet]:
    """A sheet to draw on in English, saved at the end in its language; always as a PNG too."""
    with house_style():
        sheet = make()
        yield sheet
        for text in sheet.figure.findobj(Text):
            text.set_text(translated(text.get_text(), sheet.lang))
        page = _with_texts(sheet.figure)  # a long title widens the page, and is not cut off
        for suffix in {".png", path.suffix}:
            sheet.figure.savefig(path.with_suffix(suffix), bbox_inches=page, **_SAVING[suffix])


@contextmanager
def house_style() -> Iterator[None]:
    """Our matplotlib settings, and the caller's again afterwards. Threads must draw inside one."""
    settings = {
        "font.family": ["DejaVu Sans", japanese_family()],
        "font.size": 8,
        "text.parse_math": False,  # a $ in a credit is a $
        "axes.linewidth": 0.6,
        "svg.hashsalt": "kazehi",
    }
    if rcParams["svg.hashsalt"] == "kazehi":
        yield
        return
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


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


def _with_texts(figure: Figure) -> Bbox:
    inches = figure.dpi_scale_trans.inverted()
    boxes = [text.get_window_extent().transformed(inches).padded(0.1) for text in figure.texts]
    return Bbox.union([figure.bbox_inches, *boxes])


def _wrapped(text: str, inches: float) -> list[str]:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    ems_a_letter = 0.55 + 0.45 * wide / max(len(text), 1)
    return textwrap.wrap(text, int(inches * 72 / _NOTE_POINTS / ems_a_letter))
