"""A page with a title and footnotes, laid out in inches and saved in its language."""

import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from matplotlib import rcParams, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from pipeline.writers.font import japanese_family
from pipeline.writers.language import translated

_DPI = 170
LEFT, _TOP = 0.7, 0.8
_LEAST_WIDTH = 6.4
_NOTE_POINTS, _NOTE_LINE = 7, 0.135
# With no date, the same picture is the same file.
_SAVING: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 2}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}

Inches = tuple[float, float]
_Picture = TypeVar("_Picture", bound="Picture")


@dataclass(frozen=True)
class Caption:
    title: str
    subtitle: str
    notes: Sequence[str]
    synthetic: bool
    lang: str = "en"


class Picture:
    """A heading, footnotes, and between them an area of a given size to draw in."""

    def __init__(self, caption: Caption, width: float, height: float, foot: float = 1.1) -> None:
        width = max(LEFT + width, _LEAST_WIDTH)
        notes = [translated(note, caption.lang) for note in caption.notes]
        notes = [line for note in notes for line in _wrapped(note, width - LEFT - 0.2)]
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
        top = self._base + self._height - gap[1] / 2
        grid = [
            self._axes(
                LEFT + column * (size[0] + gap[0]), top - size[1] - row * (size[1] + gap[1]), *size
            )
            for row, column in (divmod(i, columns) for i in range(count))
        ]
        if self._synthetic:
            layer = {"facecolor": "#ffe08a", "linewidth": 0}
            grid[0].annotate(
                "SYNTHETIC DATA", (0, 1), (8, -8), "axes fraction", "offset points",
                va="top", bbox=layer, zorder=9,
            )  # fmt: skip
        return grid

    def key(self, handles: Sequence[Artist]) -> None:
        self.figure.legend(
            handles=handles,
            loc="upper left",
            bbox_to_anchor=(LEFT - 0.1, self._base - 0.58),
            bbox_transform=self.figure.dpi_scale_trans,
            ncols=len(handles),
            frameon=False,
            columnspacing=1.2,
        )

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = self.figure.get_size_inches()
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))

    def _text(self, bottom: float, text: str, **look: object) -> None:
        self.figure.text(LEFT, bottom, text, transform=self.figure.dpi_scale_trans).set(**look)


@contextmanager
def drawing(path: Path, make: Callable[[], _Picture]) -> Iterator[_Picture]:
    """A sheet to draw on in English, saved at the end in its language; always as a PNG too."""
    with house_style():
        picture = make()
        yield picture
        for text in picture.figure.findobj(Text) if picture.lang != "en" else ():
            text.set_text(translated(text.get_text(), picture.lang))
        page = _with_texts(picture.figure)  # a long title widens the page, and is not cut off
        for suffix in {".png", path.suffix}:
            picture.figure.savefig(path.with_suffix(suffix), bbox_inches=page, **_SAVING[suffix])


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


def _with_texts(figure: Figure) -> Bbox:
    inches = figure.dpi_scale_trans.inverted()
    texts = [*figure.texts, *(axes.title for axes in figure.axes)]
    boxes = [
        text.get_window_extent().transformed(inches).padded(0.1)
        for text in texts
        if text.get_text()
    ]
    return Bbox.union([figure.bbox_inches, *boxes])


def _wrapped(text: str, inches: float) -> list[str]:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    ems_a_letter = 0.55 + 0.45 * wide / max(len(text), 1)
    return textwrap.wrap(text, int(inches * 72 / _NOTE_POINTS / ems_a_letter))
