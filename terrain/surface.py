"""What every factor reads: a surface, and the cells of it that are asked for."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from terrain.compiled import Floats, Integers, Mask

_Result = TypeVar("_Result")


def whole_cells(length_m: float, cell_m: float) -> int:
    """The nearest whole number of cells; a half rounds up."""
    return int(length_m / cell_m + 0.5)


class Cells:
    """The true cells of a mask, in reading order. Factors return one value for each.

    Kernels walk ``runs``, the (row, first column, length) of each unbroken stretch. So one
    kernel serves a whole grid, the land of a tile and a handful of stations.
    """

    def __init__(self, mask: Mask) -> None:
        rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
        self.top, self.bottom = int(rows[0]), int(rows[-1]) + 1
        self.left, self.right = int(columns[0]), int(columns[-1]) + 1
        self._boxed = mask[self.around(0)]
        edges = np.flatnonzero(np.diff(self._boxed, axis=1, prepend=False, append=False))
        row, column = np.divmod(edges[::2], self.right - self.left + 1)
        lengths = edges[1::2] - edges[::2]
        self.runs = np.column_stack([row + self.top, column + self.left, lengths])
        self.count = int(lengths.sum())

    @cached_property
    def rows(self) -> Integers:
        return np.repeat(self.runs[:, 0], self.runs[:, 2])

    @cached_property
    def columns(self) -> Integers:
        return self.pick(np.broadcast_to(np.arange(self.left, self.right), self._boxed.shape))

    def pick(self, box: NDArray[Any]) -> NDArray[Any]:
        """The cells' values, from a grid that spans their bounding box."""
        return box[self._boxed]

    def around(self, margin: int) -> tuple[slice, slice]:
        """The cells' bounding box, grown by ``margin`` cells."""
        rows = slice(self.top - margin, self.bottom + margin)
        return rows, slice(self.left - margin, self.right + margin)


@dataclass(frozen=True, eq=False)
class Surface:
    """Heights on square cells, north up, with the cells at which factors are wanted."""

    height_m: Floats
    """float32; 0 on the sea and NaN where unknown."""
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


def _centre_heights(surface: Surface) -> Floats:
    return surface.cells.pick(surface.height_m[surface.cells.around(0)])
