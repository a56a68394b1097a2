"""From distributions of clearness to days at or above each threshold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pipeline.jobs.radiation.record import Record
from radiation.arrays import Floats
from radiation.indexes import Indexes

Exceedance = Callable[[Floats], Floats]
"""From a clearness, with rows along the last axis, to the chance of reaching it."""


@dataclass(frozen=True)
class Counts:
    """A row for each month, by its label, and a column for each threshold."""

    days: pd.DataFrame
    variance: pd.DataFrame
    """Of the true count about that."""

    def where(self, rows: pd.Index) -> "Counts":
        return Counts(self.days.reindex(rows), self.variance.reindex(rows))


def count_by_month(
    months: pd.DataFrame, exceedance: Exceedance, top_mj: Floats, thresholds_mj: Floats
) -> Counts:
    """``top_mj`` has a row of H0 for each month: its mean, or its days'."""
    top_mj, length = np.maximum(top_mj.T, 1e-9), months["length"].to_numpy()[:, None]
    chances = (exceedance(mj / top_mj) for mj in thresholds_mj)
    past_end = np.isnan(top_mj)
    means = [np.ma.array([p, p * (1 - p)], mask=[past_end] * 2).mean(axis=1) for p in chances]
    return Counts(
        *(pd.DataFrame(each * length, months.index) for each in np.transpose(means, (1, 2, 0)))
    )


def count_by_day(
    record: Record, days: pd.DataFrame, exceedance: Exceedance, thresholds_mj: Floats
) -> Counts:
    top_mj = np.maximum(days["extraterrestrial_mj"].to_numpy(), 1e-9)
    chances = exceedance(thresholds_mj[:, None] / top_mj).T
    return Counts(*(_a_month(record, days, each) for each in (chances, chances * (1 - chances))))


def count_phrases(record: Record, indexes: Indexes, thresholds_mj: Floats) -> Counts:
    """Each day adds its chance of reaching the threshold, which allows for the scatter."""
    days = record.days_with("has_phrase")
    mean, sd = (
        days["shares"].map(each).to_numpy(float) for each in (indexes.clearness, indexes.sd)
    )
    return count_by_day(record, days, lambda k: ndtr((mean - k) / sd) * (k < 1), thresholds_mj)


def count_observed(record: Record, thresholds_mj: Floats) -> pd.DataFrame:
    """NaN for a month that is not measured."""
    days = record.days_with("has_radiation")
    reached = days["radiation_mj"].to_numpy()[:, None] >= thresholds_mj - 1e-9
    return _a_month(record, days, 1.0 * reached).reindex(record.months.index)


def _a_month(record: Record, days: pd.DataFrame, values: Floats) -> pd.DataFrame:
    means = pd.DataFrame(values).groupby(days["row"].to_numpy()).mean()
    return means.mul(record.months["length"].loc[means.index], axis=0).round(9)
