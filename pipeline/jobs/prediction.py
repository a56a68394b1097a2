"""Fitted models, applied to a tile of the map."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.grid import Grid
from pipeline.jobs.site import Site
from pipeline.models.catalogue import FINE_M
from pipeline.models.paper import PaperModel, Sites
from pipeline.sampling import Sampler
from terrain.compiled import Floats
from terrain.names import Factor

ELEVATION = f"elevation_c{FINE_M}"


@dataclass(frozen=True)
class Predictor:
    """A cell's value is the mean over its land, taken at points no more than 250 m apart.

    The fine factors change within a kilometre, so one point would not stand for a coarser cell.
    """

    site: Site
    models: Mapping[str, PaperModel]
    highest_station_m: float

    @property
    def parts(self) -> int:
        """Points along a cell's side."""
        return math.ceil(self.site.grid.cell_m / FINE_M)

    def __call__(self, tile: Grid) -> tuple[dict[str, Floats], Counter[str]]:
        """Each stem's values, and counts of the points: all, "high" and "unknown"."""
        fine = tile.split(self.parts)
        rows, columns = np.nonzero(self.site.mapped(fine))
        if not len(rows):
            return {}, Counter()
        points = self._sites(*fine.centres(rows, columns))
        owners = rows // self.parts * tile.width + columns // self.parts
        shares = np.bincount(owners)
        cells = np.flatnonzero(shares)
        centres = np.column_stack(tile.centres(*np.divmod(cells, tile.width)))
        maps = {}
        for stem, model in self.models.items():
            trend = np.bincount(owners, model.trend(points))[cells] / shares[cells]
            maps[stem] = np.full(tile.shape, np.nan, np.float32)
            maps[stem].flat[cells] = model.corrected(trend, centres)
        high = points.factors[ELEVATION] > self.highest_station_m
        unknown = np.isnan(sum(points.factors.values()))
        return maps, Counter(all=len(points), high=int(high.sum()), unknown=int(unknown.sum()))

    def _sites(self, x: Floats, y: Floats) -> Sites:
        names = {ELEVATION}.union(*(model.factor_names for model in self.models.values()))
        sampler = Sampler(self.site.surfaces, [Factor.named(name) for name in names], FINE_M)
        return Sites(np.column_stack([x, y]), sampler.at(x, y))
