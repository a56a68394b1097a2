"""Fits a statistic that each station has for each month and for the year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.mapping.broad_terrain import BroadTerrain
from pipeline.models.smooth import FEWEST_STATIONS, Points, Surface, fit_surfaces, predict
from pipeline.models.sun.calendar import YEAR
from pipeline.notes import note
from pipeline.periods import ANNUAL, MONTHS
from pipeline.run.map_context import MapContext
from terrain.compiled import Floats

PERIODS = (*MONTHS, ANNUAL)
"""Arrays here are by point, by these periods, and by field; NaN for a period that is not mapped."""


@dataclass(frozen=True)
class SmoothFit:
    terrain: BroadTerrain
    stations: Points
    station_ids: pd.Index
    observed: Floats
    surfaces: Mapping[int, Surface]
    """By the period's place."""
    finish: Callable[[Floats], Floats]
    """Holds values to what is possible, and may derive a period from the others."""

    def at(self, positions: Floats) -> Floats:
        return self.finished(
            predict(self.stations, [*self.surfaces.values()], self.terrain.at(positions))
        )

    def finished(self, values: Floats) -> Floats:
        """From values by point, surface and field."""
        result = np.full((len(values), *self.observed.shape[1:]), np.nan, np.float32)
        result[:, list(self.surfaces)] = values
        return self.finish(result)

    def at_stations(self) -> tuple[Floats, Floats, Floats]:
        """As fitted; with each station left out; and the same by inverse distance."""
        left_out = np.stack([each.left_out for each in self.surfaces.values()], axis=1)
        baseline = np.stack([each.inverse_distance for each in self.surfaces.values()], axis=1)
        return self.at(self.stations.positions), self.finished(left_out), self.finished(baseline)

    def details(self, place: int) -> Mapping[str, object] | None:
        """What the fit chose for a period; None for one that is derived from the others."""
        return vars(self.surfaces[place].covariance) if place in self.surfaces else None

    @cached_property
    def places(self) -> list[int]:
        """Of the periods that are mapped."""
        return np.flatnonzero(np.isfinite(self.at(self.stations.positions[:1])[0, :, 0])).tolist()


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
    points = terrain.at(positions)
    surfaces = fit_surfaces(
        points, [observed[:, i] for i in places], [weight[:, i] for i in places]
    )
    return SmoothFit(
        terrain, points, stations.index, observed, dict(zip(places, surfaces, strict=True)), finish
    )


def note_unmapped(what: str, fit: SmoothFit | None) -> None:
    lacking = [period.name for i, period in enumerate(PERIODS) if not fit or i not in fit.places]
    if lacking:
        which = f" for {', '.join(lacking)}" if fit else ""
        note("warning", f"No map of {what}{which}: under {FEWEST_STATIONS} stations have values.")
