"""What every factor reads: a surface, and the cells of it that are asked for."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from terrain.compiled import Floats, Integers, Mask, kernel

_Result = TypeVar("_Result")


def whole_cells(length_m: float, cell_m: float) -> int:
    """The nearest whole number of cells; a half rounds up."""
    return int(length_m / cell_m + 0.5)


class Cells:
    """Some cells of a grid, in reading order. Factors return one value for each.

    Kernels walk ``runs``, the (row, first column, length) of each unbroken stretch. So one
    kernel serves a whole grid, the land of a tile and a handful of stations.
    """

    def __init__(self, runs: Integers) -> None:
        self.runs, self.count = runs, int(runs[:, 2].sum())
        self.top, self.bottom = int(runs[0, 0]), int(runs[-1, 0]) + 1
        self.left, self.right = int(runs[:, 1].min()), int((runs[:, 1] + runs[:, 2]).max())

    @classmethod
    def where(cls, mask: Mask, margin: int) -> "Cells":
        """The true cells of a mask that lies ``margin`` cells inside the grid."""
        edges = np.flatnonzero(np.diff(mask, axis=1, prepend=False, append=False))
        row, column = np.divmod(edges[::2], mask.shape[1] + 1)
        return cls(np.column_stack([row + margin, column + margin, edges[1::2] - edges[::2]]))

    @classmethod
    def box(cls, shape: tuple[int, ...], margin: int) -> "Cells":
        height, width = shape
        return cls(np.column_stack(np.broadcast_arrays(margin + np.arange(height), margin, width)))

    @cached_property
    def rows(self) -> Integers:
        return np.repeat(self.runs[:, 0], self.runs[:, 2])

    @cached_property
    def columns(self) -> Integers:
        firsts, lengths = self.runs[:, 1], self.runs[:, 2]
        return np.arange(self.count) + np.repeat(firsts + lengths - lengths.cumsum(), lengths)

    def pick(self, grid: Floats, top: int = 0, left: int = 0) -> Floats:
        """The cells' values, from a grid whose first cell is at this row and column."""
        return _gather(grid, self.runs, top, left, self.count)

    def around(self, margin: int) -> tuple[slice, slice]:
        """The cells' bounding box, grown by ``margin`` cells."""
        rows = slice(self.top - margin, self.bottom + margin)
        return rows, slice(self.left - margin, self.right + margin)


@dataclass(frozen=True, eq=False)
class Surface:
    """Heights on square cells, north up, with the cells at which factors are wanted."""

    height_m: Floats
    """float32; the water's level on the sea and NaN where unknown."""
    sea: Mask
    cell_m: float
    cells: Cells
    corner: tuple[int, int]
    """Row and column of the first cell in the whole grid, of which this may be a tile."""
    latitude: Callable[[Integers, Integers], Floats]
    """Degrees north, given rows and columns of the whole grid."""
    _shared: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @property
    def centre_m(self) -> Floats:
        return self.shared(_centre_heights)

    @property
    def known(self) -> Mask:
        return self.shared(_known)

    @property
    def has_unknown(self) -> bool:
        return self.shared(_has_unknown)

    def steps(self, length_m: float) -> int:
        return whole_cells(length_m, self.cell_m)

    def margin(self) -> int:
        """How many cells lie between the wanted cells and the nearest edge."""
        cells, (height, width) = self.cells, self.height_m.shape
        return min(cells.top, cells.left, height - cells.bottom, width - cells.right)

    def shared(self, work: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """``work(self, *arguments)``, done once however many factors need it."""
        key = (work, *arguments)
        if key not in self._shared:
            self._shared[key] = work(self, *arguments)
        return self._shared[key]


def _known(surface: Surface) -> Mask:
    return ~np.isnan(surface.height_m)


def _has_unknown(surface: Surface) -> bool:
    return bool(np.isnan(surface.height_m.min()))


def _centre_heights(surface: Surface) -> Floats:
    return surface.cells.pick(surface.height_m)


@kernel
def _gather(grid: Floats, runs: Integers, top: int, left: int, count: int) -> Floats:
    values, done = np.empty(count, grid.dtype), 0
    for run in range(len(runs)):
        line, out = grid[runs[run, 0] - top, runs[run, 1] - left :], values[done:]
        for j in range(runs[run, 2]):
            out[j] = line[j]
        done += runs[run, 2]
    return values
