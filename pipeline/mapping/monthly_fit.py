"""Fits a statistic that each station has for each month and for the year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from pipeline.mapping.broad_terrain import BroadTerrain
from pipeline.models.corrections import HeightScale
from pipeline.models.residuals import InverseDistance, Neighbourhood
from pipeline.models.smooth_fields import SmoothFields, left_out
from pipeline.models.sun.calendar import YEAR
from pipeline.models.variances import Sample
from pipeline.notes import note
from pipeline.periods import ANNUAL, MONTHS
from pipeline.run.map_context import MapContext
from terrain.compiled import Floats

PERIODS = (*MONTHS, ANNUAL)
"""Arrays here are by point, by these periods, and by field; NaN for a period that is not mapped."""


FEWEST_STATIONS = 4


@dataclass(frozen=True)
class SmoothFit:
    terrain: BroadTerrain
    stations: Sample
    """All of them, with their heights but no values."""
    station_ids: pd.Index
    observed: Floats
    weights: Floats
    """By station and period; 0 for a value that is not fitted."""
    fields: Mapping[int, SmoothFields]
    """By the period's place."""
    finish: Callable[[Floats], Floats]
    """Holds values to what is possible, and may derive a period from the others."""

    def at(self, positions: Floats) -> Floats:
        columns, values = self.terrain.at(positions), self._blank(len(positions))
        for place, fields in self.fields.items():
            values[:, place] = fields.at(positions, columns)
        return self.finish(values)

    def at_stations(self) -> tuple[Floats, Floats, Floats]:
        """As fitted; with each station left out; and the same by inverse distance."""
        return (
            self.at(self.stations.positions),
            self._each(left_out),
            self._each(_by_inverse_distance),
        )

    def kriged_with_height(self) -> Floats:
        """With each station left out, by the textbook method."""
        heights = self.stations.heights[:, None]
        plain = replace(self, stations=replace(self.stations, columns=heights))
        return plain._each(partial(left_out, folds=1, elongate=False))

    def details(self, place: int) -> Mapping[str, object] | None:
        """What the fit chose for a period; None for one that is derived from the others."""
        if place not in self.fields:
            return None
        return vars(self.fields[place].pattern.covariance) | {"nugget": self.fields[place].nugget}

    @cached_property
    def places(self) -> list[int]:
        """Of the periods that are mapped."""
        return np.flatnonzero(np.isfinite(self.at(self.stations.positions[:1])[0, :, 0])).tolist()

    def sample(self, place: int) -> Sample:
        weights = self.weights[:, place]
        whole = replace(
            self.stations, heights=0 * weights, values=self.observed[:, place], weights=weights
        )
        return whole[weights > 0]

    def _each(self, predict: Callable[[Sample], Floats]) -> Floats:
        values = self._blank(len(self.stations))
        for place in self.fields:
            values[self.weights[:, place] > 0, place] = predict(self.sample(place))
        return self.finish(values)

    def _blank(self, count: int) -> Floats:
        return np.full((count, *self.observed.shape[1:]), np.nan, np.float32)


def fit_smooth(
    context: MapContext,
    stations: pd.DataFrame,
    values: pd.DataFrame,
    weights: pd.Series,
    finish: Callable[[Floats], Floats],
) -> SmoothFit | None:
    """None if no period has enough stations. A station with no weight is scored but not fitted.

    Args:
        stations: x and y, by station_id.
        values: a column for each field; like ``weights``, by station_id and month.
    """
    full = pd.MultiIndex.from_product([stations.index, range(1, YEAR + 1)])
    observed = values.reindex(full).to_numpy(float).reshape(len(stations), YEAR, -1)
    weight = weights.reindex(full).fillna(0).to_numpy(float).reshape(len(stations), YEAR)
    weight = weight * np.isfinite(observed[..., 0])
    places = [i for i in range(YEAR) if np.count_nonzero(weight[:, i]) >= FEWEST_STATIONS]
    if not places:
        return None
    positions = stations[["x", "y"]].to_numpy()
    terrain = BroadTerrain.of(context.area, positions)
    dem, ones = context.area.dem, np.ones(len(positions))
    heights_m = np.nan_to_num(
        dem.raster.at(
            *dem.position(positions[:, 0], positions[:, 1], context.area.grid.lattice.crs)
        )
    )
    points = Sample(
        positions, HeightScale.of(heights_m)(heights_m), terrain.at(positions), ones, ones
    )
    fit = SmoothFit(terrain, points, stations.index, observed, weight, {}, finish)
    fitted = context.workers.map("Fits", SmoothFields.fit, [fit.sample(i) for i in places])
    return replace(fit, fields=dict(zip(places, fitted, strict=True)))


def _by_inverse_distance(sample: Sample) -> Floats:
    near = Neighbourhood(sample.positions, InverseDistance.neighbours)
    return np.column_stack([near.estimates(each, InverseDistance()) for each in sample.values.T])


def note_unmapped(what: str, fit: SmoothFit | None) -> None:
    lacking = [period.name for i, period in enumerate(PERIODS) if not fit or i not in fit.places]
    if lacking:
        which = f" for {', '.join(lacking)}" if fit else ""
        note("warning", f"No map of {what}{which}: under {FEWEST_STATIONS} stations have values.")
