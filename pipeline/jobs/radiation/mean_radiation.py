"""Mean daily radiation on the map: kriged as clearness, times each place's own H0."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.grid import LONLAT, transformer
from pipeline.ground.sunlight import extraterrestrial_by_thirds
from pipeline.jobs.radiation.station_months import DARK_CLEARNESS
from pipeline.mapping.monthly_fit import SmoothFit
from pipeline.models.sun.screening import DARK_MJ
from pipeline.models.validation import rmse
from pipeline.periods import ANNUAL
from pipeline.run.map_context import MapContext
from pipeline.thresholds import MJ_PER
from radiation.sun_paths import by_month
from terrain.compiled import Floats

_DAYS = np.array(list(ANNUAL.days.values()))


@dataclass(frozen=True)
class MeanFit:
    """As a ``SmoothFit`` of one field."""

    clearness: SmoothFit
    stations: pd.DataFrame
    crs: str
    unit: str

    @property
    def station_ids(self) -> pd.Index:
        return self.clearness.station_ids

    @property
    def observed(self) -> Floats:
        return self._radiation(self.clearness.observed, self.stations["lat"].to_numpy())

    @property
    def places(self) -> list[int]:
        months = self.clearness.places
        return [*months, 12] if len(months) == 12 else months

    def at(self, positions: Floats) -> Floats:
        lat = transformer(self.crs, LONLAT).transform(*positions.T)[1]
        return self._radiation(self.clearness.at(positions), np.reshape(lat, -1))

    def at_stations(self) -> tuple[Floats, Floats, Floats]:
        lat = self.stations["lat"].to_numpy()
        fitted, left_out, baseline = (
            self._radiation(each, lat) for each in self.clearness.at_stations()
        )
        return fitted, left_out, baseline

    def kriged_with_height(self) -> Floats:
        return self._radiation(self.clearness.kriged_with_height(), self.stations["lat"].to_numpy())

    def details(self, place: int) -> Mapping[str, object] | None:
        return self.clearness.details(place)

    def _radiation(self, clearness: Floats, lat: Floats) -> Floats:
        return with_the_year(clearness[:, :12, 0] * _top_mj(lat) / MJ_PER[self.unit])


def with_the_year(months: Floats) -> Floats:
    """From means by place and month to means by place, period and the one field."""
    year = (months * _DAYS).sum(axis=1) / _DAYS.sum()
    return np.column_stack([months, year]).astype(np.float32)[..., None]


def mean_clearness(mean_mj: pd.Series, stations: pd.DataFrame) -> pd.DataFrame:
    """By station_id and month, as ``mean_mj`` is."""
    rows = stations.index.get_indexer(mean_mj.index.get_level_values("station_id"))
    months = mean_mj.index.get_level_values("month").to_numpy(int) - 1
    top_mj = _top_mj(stations["lat"].to_numpy())[rows, months]
    clearness = mean_mj / np.maximum(top_mj, DARK_MJ)
    return clearness.where(top_mj >= DARK_MJ, DARK_CLEARNESS).to_frame()


def score_measured_means(
    context: MapContext, columns: pd.DataFrame, measured_mj: pd.Series
) -> None:
    """The map's error at stations that measure radiation, each left out of the kriging.

    ``columns`` are those of stations.gpkg.
    """
    full = pd.MultiIndex.from_product([columns.index, range(1, 13)])
    truth = measured_mj.reindex(full).to_numpy(float).reshape(-1, 12)
    held_out = columns.reindex(columns=[f"mean_radiation_{name}_held_out" for name in ANNUAL.days])
    errors = held_out.to_numpy(float) - truth / MJ_PER[context.summary["unit"]]
    measured = np.isfinite(errors)
    if measured.any():
        scores = context.summary.setdefault("validation", {}).setdefault("mean_radiation", {})
        scores["map_stations"] = int(measured.any(axis=1).sum())
        scores |= {"map_rmse": rmse(errors[measured]), "map_bias": errors[measured].mean()}


def _top_mj(lat: Floats) -> Floats:
    """H0 by place and month."""
    return by_month(extraterrestrial_by_thirds(lat))
