"""The DEM on the metric grids, resampled on demand and kept on disk.

Resampling works in blocks that are fixed by the DEM and the cell size. So a cell's height does
not depend on the tile that asks for it, and halos cost no second resampling.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.grid import Grid, Ground, Keep, Lattice
from pipeline.ground.cache import Cache
from terrain.compiled import Floats, Mask


class Source(Protocol):
    @property
    def cell_m(self) -> float: ...

    def on_grid(self, grid: Grid, keep: Keep) -> tuple[Ground, Floats]:
        """The ground on a grid, and rows of (x, y) for the voids that were filled there."""


@dataclass(frozen=True)
class Resampler:
    source: Source
    lattice: Lattice
    cache: Cache
    key: str
    """Tells this source from any other in the cache."""

    def read(self, grid: Grid) -> Ground:
        ground = Ground(np.empty(grid.shape, np.float32), np.empty(grid.shape, bool))
        for block in self.blocks(grid):
            stored, part = self._stored(block), grid.overlap(block)
            for name, whole in zip(("heights", "sea"), ground, strict=True):
                cells = np.frombuffer(stored[name], whole.dtype)
                whole[part.within(grid)] = (
                    cells if cells.size == 1 else cells.reshape(block.shape)[part.within(block)]
                )
        return ground

    def filled_voids(self, block: Grid) -> Floats:
        """Rows of (x, y) for the DEM cells that were filled on the way to one of the blocks."""
        return np.frombuffer(self._stored(block)["voids"]).reshape(-1, 2)

    def blocks(self, grid: Grid) -> list[Grid]:
        # At most about 2,048 DEM cells a side, however fine the DEM is.
        return grid.blocks(int(np.clip(2048 * self.source.cell_m / grid.cell_m, 4, 256)))

    def _stored(self, block: Grid) -> Mapping[str, bytes]:
        names = ["heights", "sea", "voids"]
        return self.cache.fetch((self.key, block), names, lambda _: self._resampled(block))

    def _kept(self, key: object, make: Callable[[], Mapping[str, bytes]]) -> Mapping[str, bytes]:
        return self.cache.fetch((self.key, key), ["heights", "voids"], lambda _: make())

    def _resampled(self, block: Grid) -> dict[str, bytes]:
        ground, voids = self.source.on_grid(block, self._kept)
        heights, sea = _packed(ground.height_m.astype(np.float32)), _packed(ground.sea)
        return {"heights": heights, "sea": sea, "voids": voids.tobytes()}


def _packed(cells: Floats | Mask) -> bytes:
    """Just one cell, if all are alike."""
    content, first = cells.tobytes(), cells[0, 0].tobytes()
    return first if content == first * cells.size else content
