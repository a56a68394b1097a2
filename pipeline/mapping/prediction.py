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
from pipeline.models.model import Model, trends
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

    def on_cells(self, cells: "_Cells", at_points: Floats) -> dict[Layer, Floats]:
        """``at_points`` is the regression at the cells' points."""
        trend, (widening, is_extrapolated) = cells.means(at_points), cells.unlikeness(self.domain)
        values = self.model.corrected(trend, cells.centres, cells.ground_m)
        deviation = self.errors.at(values, cells.distance_m(self.stations)) * widening
        if not cells.is_one_each:  # a site also differs from the mean of its cell
            deviation = np.sqrt(deviation**2 + cells.means((at_points - trend[cells.owners]) ** 2))
        gain = cells.means(self.profile.ratios(cells.points))
        maps = {
            self.layer: gain * values,
            self.deviation: gain * deviation,
            self.flag: is_extrapolated,
        }
        if self.power:
            maps[self.power.layer] = self.power.density.at(
                maps[self.layer], cells.centres, cells.ground_m
            )
        return maps


class _Cells:
    """A tile's cells and their points, with what several maps ask of them worked out once."""

    def __init__(self, points: Sites, owners: Integers, centres: Floats) -> None:
        """``owners`` numbers the cell that holds each point."""
        self.points, self.owners, self.centres = points, owners, centres
        self.is_one_each, self._counts = len(points) == len(centres), np.bincount(owners)
        self.ground_m = self.means(points.factors[ELEVATION])
        self._distances: dict[bytes, Floats] = {}
        self._unlike: dict[str, tuple[Floats, Floats]] = {}

    def means(self, values: Floats) -> Floats:
        return np.bincount(self.owners, values) / self._counts

    def distance_m(self, stations: Floats) -> Floats:
        """To the nearest."""
        if not len(stations):
            return np.zeros(len(self.centres))
        if (key := stations.tobytes()) not in self._distances:
            self._distances[key] = Nearest(stations).to(self.centres, 1)[0][:, 0]
        return self._distances[key]

    def unlikeness(self, domain: Domain) -> tuple[Floats, Floats]:
        """What the deviation is multiplied by; and 1 where half the points are extrapolated."""
        if (key := repr(domain)) not in self._unlike:
            excess = domain.excess(self.points)
            is_extrapolated = self.means(1.0 * (excess > 0)) >= 0.5
            self._unlike[key] = domain.widening(self.means(excess)), 1.0 * is_extrapolated
        return self._unlike[key]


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
        numbers = rows // self.parts * tile.width + columns // self.parts
        is_mapped = np.bincount(numbers) > 0
        cells, owners = np.flatnonzero(is_mapped), is_mapped.cumsum()[numbers] - 1
        centres = np.column_stack(tile.centres(*np.divmod(cells, tile.width)))
        maps, shared = {}, _Cells(points, owners, centres)
        regressions = trends([each.model for each in self.fields], points)
        for each, at_points in zip(self.fields, regressions, strict=True):
            for layer, values in each.on_cells(shared, at_points).items():
                maps[layer.stem] = np.full(tile.shape, np.nan, np.float32)
                maps[layer.stem].ravel()[cells] = values
        unknown = np.isnan(points.factors.matrix.sum(axis=0))
        return maps, Counter(all=len(points), unknown=int(unknown.sum()))
