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
from terrain.compiled import Floats

_SEA = -np.inf  # how a stored block marks the sea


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
        heights = np.empty(grid.shape, np.float32)
        for block in self.blocks(grid):
            stored = np.frombuffer(self._stored(block)["heights"], np.float32)
            part = grid.overlap(block)
            heights[part.within(grid)] = (
                stored if stored.size == 1 else stored.reshape(block.shape)[part.within(block)]
            )
        sea = heights == _SEA
        heights[sea] = 0
        return Ground(heights, sea)

    def filled_voids(self, block: Grid) -> Floats:
        """Rows of (x, y) for the DEM cells that were filled on the way to one of the blocks."""
        return np.frombuffer(self._stored(block)["voids"]).reshape(-1, 2)

    def blocks(self, grid: Grid) -> list[Grid]:
        # At most about 2,048 DEM cells a side, however fine the DEM is.
        return grid.blocks(int(np.clip(2048 * self.source.cell_m / grid.cell_m, 4, 256)))

    def _stored(self, block: Grid) -> Mapping[str, bytes]:
        return self._kept(block, lambda: self._resampled(block))

    def _kept(self, key: object, make: Callable[[], Mapping[str, bytes]]) -> Mapping[str, bytes]:
        return self.cache.fetch((self.key, key), ["heights", "voids"], lambda _: make())

    def _resampled(self, block: Grid) -> dict[str, bytes]:
        ground, voids = self.source.on_grid(block, self._kept)
        heights = np.where(ground.sea, np.float32(_SEA), ground.height_m)
        uniform = ground.sea.all() or np.isnan(heights).all()
        kept = heights[:1, :1] if uniform else heights
        return {"heights": kept.astype(np.float32).tobytes(), "voids": voids.tobytes()}
