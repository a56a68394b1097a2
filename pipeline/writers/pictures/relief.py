"""A map's colours over its relief, as the pixels of a picture."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.colors import LightSource, to_rgba_array
from numpy.typing import NDArray
from PIL import Image

from pipeline.grid import Ground
from pipeline.writers.pictures.stamps import Rgba
from terrain.compiled import Floats, Integers, Mask

Packed = NDArray[np.uint32]
"""Colours, each with its four channels in one number."""

# From shade to sun. Level ground is 0, and so keeps its own colour.
_LIGHTS = np.arange(-128, 97, dtype=np.float32) / 320
_STRIP = 64


def light_levels(ground: Ground, cell_m: float) -> NDArray[np.uint8]:
    """Each cell's place among ``_LIGHTS``."""
    light: Floats = np.zeros(ground.sea.shape, np.float32)
    if min(ground.sea.shape) >= 2:
        sun = LightSource(315, 45).direction.tolist()
        southward, eastward = np.gradient(ground.height_m, cell_m)
        # Coarse cells flatten the slopes.
        facing = (sun[1] * southward - sun[0] * eastward) * max(cell_m / 100, 1) ** 0.5
        light = np.tanh(2 * np.nan_to_num(facing)) * ~ground.sea
    return np.rint(128 + np.maximum(light, 0) * 96 + np.minimum(light, 0) * 128).astype(np.uint8)


def shaded(colours: list[str], classes: Integers, levels: NDArray[np.uint8]) -> Packed:
    """Toward white in the sun and toward black in shade, so relief shows under any colour."""
    rgba, light = 255 * to_rgba_array(colours)[:, None], _LIGHTS[:, None]
    table = np.rint(rgba + light * np.where(light > 0, 255 - rgba, rgba)).astype(np.uint8)
    table[..., 3] = 255
    return table.view(np.uint32).take(classes * len(_LIGHTS) + levels)


@dataclass(frozen=True)
class Backdrop:
    """A page's cells at a printed size. Most may be sea, which is resized only once."""

    colours: Packed
    mapped: Mask
    size: tuple[int, int]

    def painted(self, colours: Packed) -> Rgba:
        """With these colours in its mapped cells."""
        cells, pixels = self.colours.copy(), self._blank.copy()
        cells[self.mapped] = colours
        for left, top, right, bottom in self._strips:
            pixels[top:bottom, left:right] = self._resized(cells, left, top, right, bottom)
        return pixels

    @cached_property
    def _blank(self) -> Rgba:
        return self._resized(self.colours, 0, 0, *self.size)

    @cached_property
    def _strips(self) -> list[tuple[int, int, int, int]]:
        """Boxes that hold every pixel that a mapped cell can tint."""
        weights = Image.fromarray(self.mapped.astype(np.float32))
        tinted = np.asarray(weights.resize(self.size, Image.Resampling.BILINEAR)) > 0
        boxes = []
        for top in range(0, len(tinted), _STRIP):
            columns = np.flatnonzero(tinted[top : top + _STRIP].any(axis=0))
            for run in np.split(columns, 1 + np.flatnonzero(np.diff(columns) > _STRIP)):
                if len(run):
                    boxes.append(
                        (int(run[0]), top, int(run[-1]) + 1, min(top + _STRIP, len(tinted)))
                    )
        return boxes

    def _resized(self, cells: Packed, left: int, top: int, right: int, bottom: int) -> Rgba:
        (height, width), (across, down) = cells.shape, self.size
        image = Image.frombuffer("RGBX", (width, height), cells, "raw", "RGBX", 0, 1)
        box = (
            left * width / across,
            top * height / down,
            right * width / across,
            bottom * height / down,
        )
        return np.asarray(
            image.resize((right - left, bottom - top), Image.Resampling.BILINEAR, box)
        )


def hatch(pixels: Rgba, where: Mask) -> None:
    """Lays white stripes over these cells of the page."""
    height, width, _ = pixels.shape
    area = np.asarray(Image.fromarray(where).resize((width, height), Image.Resampling.NEAREST))
    diagonals = np.lib.stride_tricks.sliding_window_view(
        np.arange(height + width - 1) % 6 < 2, width
    )
    striped = np.nonzero(area & diagonals)
    pixels[striped] = 170 + pixels[striped] // 3
