"""Fitted models, applied to a tile of the map."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pipeline.grid import Grid
from pipeline.ground.feature_sampler import FeatureSampler
from pipeline.models.catalogue import FINE_M
from pipeline.models.height import WindProfile
from pipeline.models.model import Model
from pipeline.models.nearest import Nearest
from pipeline.models.power import PowerDensity
from pipeline.models.sites import Sites
from pipeline.models.uncertainty import Domain, ErrorCurve
from pipeline.models.wide_catalogue import ELEVATION
from pipeline.writers.style import Layer
from terrain.compiled import Floats, Integers


class PowerMap(NamedTuple):
    layer: Layer
    density: PowerDensity


@dataclass(frozen=True)
class FieldModel:
    """All that it takes to map one layer, with its deviation and its flag."""

    layer: Layer
    model: Model
    errors: ErrorCurve
    domain: Domain
    stations: Floats
    """Rows of (x, y); none for a stored model."""
    profile: WindProfile = field(default_factory=WindProfile)
    power: PowerMap | None = None

    @property
    def deviation(self) -> Layer:
        title = f"{self.layer.title}: standard deviation"
        return replace(self.layer, stem=f"{self.layer.stem}_sd", title=title)

    @property
    def flag(self) -> Layer:
        title = f"{self.layer.title}: extrapolated"
        return Layer(f"{self.layer.stem}_extrapolated", title, "", can_average=False)

    @property
    def factor_names(self) -> set[str]:
        factors = self.model.equation.factor_names
        return {ELEVATION, *factors, *self.domain.ranges, *self.profile.factor_names}

    @property
    def layers(self) -> list[Layer]:
        return [self.layer, self.deviation, self.flag, *([self.power.layer] if self.power else [])]

    def on_cells(self, points: Sites, owners: Integers, centres: Floats) -> dict[Layer, Floats]:
        """``owners`` numbers the cell that holds each point, and ``centres`` are the cells'."""
        counts = np.bincount(owners)
        is_one_each = np.array_equal(owners, np.arange(len(owners)))

        def means(values: Floats) -> Floats:
            return values if is_one_each else np.bincount(owners, values) / counts

        at_points, excess = self.model.trend(points), self.domain.excess(points)
        trend, ground_m = means(at_points), means(points.factors[ELEVATION])
        values = self.model.corrected(trend, centres, ground_m)
        distance_m = 0 * trend
        if len(self.stations):
            distance_m = Nearest(self.stations).to(centres, 1)[0][:, 0]
        error = self.errors.at(values, distance_m) * self.domain.widening(means(excess))
        # A site also differs from the mean of its cell.
        deviation = np.sqrt(error**2 + means((at_points - trend[owners]) ** 2))
        gain = means(self.profile.ratios(points))
        maps = {
            self.layer: gain * values,
            self.deviation: gain * deviation,
            self.flag: 1.0 * (means(1.0 * (excess > 0)) >= 0.5),
        }
        if self.power:
            maps[self.power.layer] = self.power.density.at(maps[self.layer], centres, ground_m)
        return maps


@dataclass(frozen=True)
class Predictor:
    """A cell's value is the mean over its land, taken at points no more than 250 m apart.

    The fine factors change within a kilometre, so one point would not stand for a coarser cell.
    """

    sampler: FeatureSampler
    fields: Sequence[FieldModel]

    @property
    def parts(self) -> int:
        """Points along a cell's side."""
        return math.ceil(self.sampler.area.grid.cell_m / FINE_M)

    def __call__(self, tile: Grid) -> tuple[dict[str, Floats], Counter[str]]:
        """Each stem's values, and counts of the points: "all", and with a factor "unknown"."""
        fine = tile.split(self.parts)
        rows, columns = np.nonzero(self.sampler.area.mapped(fine))
        if not len(rows):
            return {}, Counter()
        names = set[str]().union(*(each.factor_names for each in self.fields))
        points = self.sampler.at(names, *fine.centres(rows, columns), keep=True)
        cells, owners = np.unique(
            rows // self.parts * tile.width + columns // self.parts, return_inverse=True
        )
        centres = np.column_stack(tile.centres(*np.divmod(cells, tile.width)))
        maps = {}
        for each in self.fields:
            for layer, values in each.on_cells(points, owners, centres).items():
                maps[layer.stem] = np.full(tile.shape, np.nan, np.float32)
                maps[layer.stem].ravel()[cells] = values
        unknown = np.isnan(points.factors.matrix.sum(axis=0))
        return maps, Counter(all=len(points), unknown=int(unknown.sum()))
