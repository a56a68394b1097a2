"""The DEM on the metric grids, resampled on demand and kept on disk.

Resampling works in blocks that are fixed by the DEM and the cell size. So a cell's height does
not depend on the tile that asks for it, and halos cost no second resampling.
"""

import threading
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from pipeline.grid import Grid, Lattice
from terrain.compiled import Floats, Mask

_SEA = -np.inf  # how a stored block marks the sea
# Threads that want the same block take turns. Other processes merely repeat the work.
_LOCKS = [threading.Lock() for _ in range(64)]


class Ground(NamedTuple):
    height_m: Floats
    """float32; 0 on the sea and NaN where unknown."""
    sea: Mask

    @property
    def land(self) -> Mask:
        return ~self.sea & ~np.isnan(self.height_m)


class Source(Protocol):
    @property
    def cell_m(self) -> float: ...

    def on_grid(self, grid: Grid) -> tuple[Ground, Floats]:
        """The ground on a grid, and rows of (x, y) for the voids that were filled there."""


@dataclass(frozen=True)
class Surfaces:
    source: Source
    lattice: Lattice
    folder: Path

    def read(self, grid: Grid) -> Ground:
        heights = np.empty(grid.shape, np.float32)
        for block in self._blocks(grid):
            stored = np.broadcast_to(np.load(self._stored(block), mmap_mode="r"), block.shape)
            part = grid.overlap(block)
            heights[part.within(grid)] = stored[part.within(block)]
        sea = heights == _SEA
        heights[sea] = 0
        return Ground(heights, sea)

    def filled_voids(self, cell_m: float) -> Floats:
        """Rows of (x, y) for the DEM cells filled so far on the way to the grid of this size."""
        found = [np.load(path) for path in self.folder.glob(f"{cell_m:g}_*_voids.npy")]
        return np.concatenate([np.empty((0, 2)), *found])

    def _blocks(self, grid: Grid) -> list[Grid]:
        # At most about 2,048 DEM cells a side, however fine the DEM is.
        return grid.blocks(int(np.clip(2048 * self.source.cell_m / grid.cell_m, 4, 256)))

    def _stored(self, block: Grid) -> Path:
        stem = f"{block.cell_m:g}_{block.top}_{block.left}"
        path = self.folder / f"{stem}.npy"
        with _LOCKS[hash(stem) % len(_LOCKS)]:
            if not path.exists():
                ground, voids = self.source.on_grid(block)
                if len(voids):
                    _save(self.folder / f"{stem}_voids.npy", voids)
                heights = np.where(ground.sea, np.float32(_SEA), ground.height_m)
                uniform = ground.sea.all() or np.isnan(heights).all()
                _save(path, heights[:1, :1] if uniform else heights)
        return path


def _save(path: Path, values: Floats) -> None:
    partial = path.with_name(f"{uuid.uuid4().hex}.npy")
    np.save(partial, values)
    partial.replace(path)
