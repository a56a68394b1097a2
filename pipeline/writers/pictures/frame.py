"""Where a map lies on its page. A matplotlib Axes would take longer to make than the map."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox

from pipeline.grid import Bounds
from pipeline.writers.pictures.stamps import DPI, Inches
from terrain.compiled import Floats

_TICKS: dict[str, Any] = {
    "left": (TICKLEFT, (-6, 0), "right", "center_baseline"),
    "right": (TICKRIGHT, (6, 0), "left", "center_baseline"),
    "bottom": (TICKDOWN, (0, -6), "center", "top"),
}


@dataclass(frozen=True)
class MapFrame:
    box: Bounds
    size: Inches
    inches: Transform
    """From inches, counted from the frame's lower left corner, to the page."""

    @property
    def pixels(self) -> tuple[int, int]:
        return round(self.size[0] * DPI), round(self.size[1] * DPI)

    @property
    def to_inches(self) -> Transform:
        """From the map's own x and y."""
        west, south, east, north = self.box
        scale = self.size[0] / (east - west), self.size[1] / (north - south)
        return Affine2D().translate(-west, -south).scale(*scale)

    def clipped(self, artist: Artist) -> Artist:
        artist.set_clip_box(TransformedBbox(Bbox.from_bounds(0, 0, *self.size), self.inches))
        return artist

    def lines(self, lines: Path, colour: str, width: float) -> Artist:
        patch = PathPatch(lines, fill=False, edgecolor=colour, linewidth=width, snap=False)
        patch.set_transform(self.to_inches + self.inches)
        return self.clipped(patch)


def joined(lines: list[Floats]) -> Path:
    """As one path, which is far quicker to draw than thousands."""
    gap = np.full((1, 2), np.nan)
    return Path(np.concatenate([gap, *(part for line in lines for part in (line, gap))]))


def outline(inches: Transform, size: Inches) -> Artist:
    return Rectangle((0, 0), *size, transform=inches, fill=False, linewidth=0.6)


def tick_marks(inches: Transform, side: str, labels: Mapping[Inches, str]) -> Iterator[Artist]:
    marker, (right, up), across, upright = _TICKS[side]
    look: dict[str, Any] = {"color": "black", "markersize": 3.5, "markeredgewidth": 0.6}
    places = np.reshape(list(labels), (-1, 2)).T
    yield Line2D(*places, linestyle="", marker=marker, transform=inches, **look)
    for (x, y), text in labels.items():
        yield Text(x + right / 72, y + up / 72, text, transform=inches, ha=across, va=upright)
