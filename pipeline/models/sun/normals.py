"""Each station's mean and standard deviation over the years."""

import numpy as np
import pandas as pd

from pipeline.models.sun.calendar import KEYS, NORMAL
from pipeline.models.sun.counting import Counts

YEAR = 13
"""The month number of the annual total."""
FULL_RECORD_YEARS = 12
FEWEST_YEARS_FOR_SD = 3
_YEARS_OF_A_NORMAL = 30


def station_normals(months: pd.DataFrame, counts: Counts) -> pd.DataFrame:
    """By station_id and month: ``years``, and ``normal`` and ``sd`` with a column a threshold.

    A month with no year of record takes the count made from its normals, and has 0 ``years``.
    """
    index = pd.MultiIndex.from_frame(months[KEYS])
    days, variance = (each.set_axis(index).dropna() for each in (counts.days, counts.variance))
    dated = days.index.get_level_values("year") != NORMAL
    normal = days[dated].groupby(["station_id", "month"]).mean()
    normal = normal.combine_first(days[~dated].droplevel("year"))
    normal = pd.concat([normal, _totals(normal, ["station_id"])])
    days, variance = (
        pd.concat([each[dated], _totals(each[dated], KEYS[:2])]).groupby(["station_id", "month"])
        for each in (days, variance)
    )
    years = days.size().reindex(normal.index, fill_value=0)
    # Modelled counts vary less than true ones, by the variance of their error.
    sd = np.sqrt(days.var(ddof=0) + variance.mean()).reindex(normal.index)
    table = pd.concat(
        {"normal": normal, "sd": sd.where(years >= FEWEST_YEARS_FOR_SD, axis=0)}, axis=1
    )
    table["years", ""] = years
    return table.sort_index()


def reliability(years: pd.Series) -> pd.Series:
    """A station's weight in a map: less as its record is shorter than that of most."""
    years = years.replace(0, _YEARS_OF_A_NORMAL)
    usual = years.median()
    return 1 / np.maximum(np.round(usual / years), 1)


def _totals(counts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of those that have all twelve months."""
    totals = counts.groupby(keys).sum(min_count=12).dropna()
    return totals.assign(month=YEAR).set_index("month", append=True)
