"""From distributions of clearness to days at or above each threshold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pipeline.jobs.radiation.station_months import DARK_CLEARNESS, Record
from radiation.arrays import Floats
from radiation.indexes import Indexes

Exceedance = Callable[[Floats], Floats]
"""From a clearness, with rows along the last axis, to the chance of reaching it."""


@dataclass(frozen=True)
class Levels:
    """What days are counted against: amounts of radiation in MJ/m², or else of clearness."""

    values: Floats
    are_clearness: bool = False

    def scale(self, top_mj: Floats) -> Floats:
        """What a level is divided by to give a clearness, for H0 with rows along the last axis."""
        return np.ones(top_mj.shape[-1:]) if self.are_clearness else np.maximum(top_mj, 1e-9)


CLEARNESS = Levels(np.arange(1, 36) / 40, are_clearness=True)
"""Days at or above each of these give a month's whole distribution. No day reaches the next."""


@dataclass(frozen=True)
class Counts:
    """A row for each month, by its label, and a column for each level."""

    days: pd.DataFrame
    variance: pd.DataFrame
    """Of the true count about that."""

    def where(self, rows: pd.Index) -> "Counts":
        return Counts(self.days.reindex(rows), self.variance.reindex(rows))


def count_by_month(
    months: pd.DataFrame, exceedance: Exceedance, top_mj: Floats, levels: Levels
) -> Counts:
    """``top_mj`` has a row of H0 for each month: its mean, or its days'."""
    scale, length = np.atleast_2d(levels.scale(top_mj.T)), months["length"].to_numpy()[:, None]
    chances = (exceedance(level / scale) for level in levels.values)
    dated = ~np.isnan(scale)
    means = [[np.mean(each, axis=0, where=dated) for each in (p, p * (1 - p))] for p in chances]
    return Counts(
        *(pd.DataFrame(each * length, months.index) for each in np.transpose(means, (1, 2, 0)))
    )


def count_by_day(
    record: Record, days: pd.DataFrame, exceedance: Exceedance, levels: Levels
) -> Counts:
    scale = levels.scale(days["extraterrestrial_mj"].to_numpy())
    chances = exceedance(levels.values[:, None] / scale).T
    return Counts(*(_a_month(record, days, each) for each in (chances, chances * (1 - chances))))


def count_phrases(record: Record, indexes: Indexes, levels: Levels) -> Counts:
    """Each day adds its chance of reaching the threshold, which allows for the scatter."""
    days = record.days_with("has_phrase")
    mean, sd = (
        days["shares"].map(each).to_numpy(float) for each in (indexes.clearness, indexes.sd)
    )
    return count_by_day(record, days, lambda k: ndtr((mean - k) / sd) * (k < 1), levels)


def count_observed(record: Record, levels: Levels) -> pd.DataFrame:
    """NaN for a month that is not measured."""
    days = record.days_with("has_radiation")
    own = days["measured"].fillna(DARK_CLEARNESS) if levels.are_clearness else days["radiation_mj"]
    reached = own.to_numpy()[:, None] >= levels.values - 1e-9
    return _a_month(record, days, 1.0 * reached).reindex(record.months.index)


def mean_radiation_mj(months: pd.DataFrame, days: pd.DataFrame) -> pd.Series:
    """From the days at or above each of ``CLEARNESS``: H0 times the area under their shares."""
    shares = days.sum(axis=1, skipna=False) / months["length"]
    return ((shares + 0.5) * CLEARNESS.values[0] * months["extraterrestrial_mj"]).loc[days.index]


def _a_month(record: Record, days: pd.DataFrame, values: Floats) -> pd.DataFrame:
    means = pd.DataFrame(values).groupby(days["row"].to_numpy()).mean()
    return means.mul(record.months["length"].loc[means.index], axis=0).round(9)
