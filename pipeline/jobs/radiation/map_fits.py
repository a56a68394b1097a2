"""The surfaces through the stations' normals, all for open and level ground."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline.jobs.radiation.estimator import Estimator
from pipeline.jobs.radiation.mean_radiation import MeanFit, mean_clearness
from pipeline.jobs.radiation.normals import FEWEST_YEARS_FOR_SD, years_behind
from pipeline.mapping.monthly_fit import SmoothFit, fit_smooth, note_unmapped
from pipeline.models.sun.calendar import YEAR, reliability
from pipeline.models.sun.screening import MOST_CLEARNESS
from pipeline.notes import note
from pipeline.run.map_context import MapContext
from pipeline.settings.sun_jobs import RadiationJob
from terrain.compiled import Floats


@dataclass(frozen=True)
class MapFits:
    lengths: Floats
    """Of the twelve months."""
    normal: SmoothFit
    sd: SmoothFit | None
    mean: MeanFit
    clearness: SmoothFit | None
    """The days at or above each level of ``CLEARNESS``; fitted only for real ground."""


@dataclass(frozen=True)
class MapFitter:
    context: MapContext
    stations: pd.DataFrame
    lengths: Floats
    left_out: Sequence[tuple[str, int]] = ()
    """The stations and months that are to have no weight."""

    def all_fits(
        self, job: RadiationJob, estimator: Estimator, normals: pd.DataFrame
    ) -> MapFits | None:
        """None if there are too few stations."""
        normal = self.days(normals)
        note_unmapped("the normal", normal)
        sd = self._sd(normals)
        clearness = fit_smooth(
            self.context,
            self.stations,
            mean_clearness(estimator.mean_mj(), self.stations),
            self._weights(normals),
            partial(np.clip, a_min=0, a_max=MOST_CLEARNESS),
        )
        if normal is None or clearness is None:
            return None
        mean = MeanFit(clearness, self.stations, self.context.summary["crs"], job.unit)
        whole = None if job.is_open_and_level else self.days(estimator.clearness_normals())
        return MapFits(self.lengths, normal, sd, mean, whole)

    def days(self, normals: pd.DataFrame) -> SmoothFit | None:
        finish = partial(possible_days, self.lengths)
        return fit_smooth(
            self.context, self.stations, normals["normal"], self._weights(normals), finish
        )

    def _sd(self, normals: pd.DataFrame) -> SmoothFit | None:
        # A few long records among many short ones would be stretched over the whole map.
        has_sd = normals["sd"].iloc[:, 0].notna()
        common = has_sd[normals["years"] > 0].groupby("month").transform("mean") >= 0.5
        sd = fit_smooth(
            self.context,
            self.stations,
            normals["sd"],
            self._kept(reliability(normals["years"]) * common),
            partial(np.clip, a_min=0, a_max=None),
        )
        if not normals["years"].any():
            note("method", "Normals alone show no change from year to year, so there is no sd/.")
        elif not common.any():
            fewest = FEWEST_YEARS_FOR_SD
            note("method", f"Most stations have under {fewest} years, so there is no sd/.")
        else:
            note_unmapped("the standard deviation", sd)
        return sd

    def _weights(self, normals: pd.DataFrame) -> pd.Series:
        weights = reliability(years_behind(normals))
        return self._kept(weights.drop(YEAR, level="month", errors="ignore"))

    def _kept(self, weights: pd.Series) -> pd.Series:
        return weights.mask(weights.index.isin(self.left_out), 0)


def possible_days(lengths: Floats, days: Floats) -> Floats:
    """Within the month, never rising with the threshold, and the year their sum."""
    months = np.minimum.accumulate(np.clip(days[:, :12], 0, lengths[:, None]), axis=2)
    return np.concatenate([months, months.sum(axis=1, keepdims=True)], axis=1, dtype=np.float32)
