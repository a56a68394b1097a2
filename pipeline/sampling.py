"""Factors at points. Stations and map cells both come through here, so they agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.grid import LONLAT, Grid, transformer
from pipeline.surfaces import Surfaces
from terrain.compiled import Floats, Integers
from terrain.names import Factor
from terrain.surface import Cells, Surface


@dataclass(frozen=True)
class Sampler:
    surfaces: Surfaces
    factors: Sequence[Factor]
    cell_m: float
    """The grid for factors whose name gives none."""

    def at(self, x: Floats, y: Floats) -> dict[str, Floats]:
        """Each factor, at the cell of its own grid that holds each point.

        The ground between the points is read whole, so pass a tile's worth at a time.
        """
        values: dict[str, Floats] = {}
        for cell_m in {factor.cell_m or self.cell_m for factor in self.factors}:
            factors = [each for each in self.factors if (each.cell_m or self.cell_m) == cell_m]
            halo = max(factor.halo(cell_m) for factor in factors)
            surface, owners = self._surface(x, y, cell_m, halo)
            values |= {factor.name: factor.compute(surface)[owners] for factor in factors}
        return values

    def _surface(self, x: Floats, y: Floats, cell_m: float, halo: int) -> tuple[Surface, Integers]:
        """The ground round the points, and which of its wanted cells holds each point."""
        core, rows, columns = self.surfaces.lattice.locate(x, y, cell_m)
        wanted = np.zeros(core.shape, bool)
        wanted[rows, columns] = True
        owners = wanted.cumsum().reshape(core.shape)[rows, columns] - 1
        grid = core.grown(halo)
        ground, cells = self.surfaces.read(grid), Cells(np.pad(wanted, halo))
        corner = (grid.top, grid.left)
        return Surface(*ground, cell_m, cells, corner, partial(_latitude, grid)), owners


def _latitude(grid: Grid, rows: Integers, columns: Integers) -> Floats:
    x, y = grid.centres(rows - grid.top, columns - grid.left)
    return np.asarray(transformer(grid.lattice.crs, LONLAT).transform(x, y)[1], float).reshape(
        x.shape
    )
