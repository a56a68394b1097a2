"""Each station's mean and standard deviation over the years."""

import numpy as np
import pandas as pd

from pipeline.jobs.radiation.counting import Counts
from pipeline.models.sun.calendar import FULL_RECORD_YEARS, KEYS, NORMAL, YEAR

FEWEST_YEARS_FOR_SD = 3
_YEARS_OF_A_NORMAL = 30
_BY = ["station_id", "month"]


def station_normals(months: pd.DataFrame, counts: Counts, fewest_years: int) -> pd.DataFrame:
    """By station_id and month: ``normal`` and ``sd`` with a column a threshold, and their basis.

    A month with under ``fewest_years`` of record is counted from its normals, if it has them.
    """
    index = pd.MultiIndex.from_frame(months[KEYS])
    days, variance = (each.set_axis(index).dropna() for each in (counts.days, counts.variance))
    dated = days.index.get_level_values("year") != NORMAL
    usual, normal = days[~dated].droplevel("year"), days[dated].groupby(_BY).mean()
    days, variance = (
        pd.concat([each[dated], _totals(each[dated], KEYS[:2])]).groupby(_BY)
        for each in (days, variance)
    )
    usual = usual[days.size().reindex(usual.index, fill_value=0) < fewest_years]
    normal = usual.combine_first(normal)
    normal = pd.concat([normal, _totals(normal, ["station_id"])]).sort_index()
    years = days.size().reindex(normal.index, fill_value=0)
    # Modelled counts vary less than true ones, by the variance of their error.
    sd = np.sqrt(days.var(ddof=0) + variance.mean()).reindex(normal.index)
    table = pd.concat(
        {"normal": normal, "sd": sd.where(years >= FEWEST_YEARS_FOR_SD, axis=0)}, axis=1
    )
    table["years", ""] = years
    borrowed = pd.Series(normal.index.isin(usual.index), normal.index)
    table["from_normals", ""] = _for_the_year_too(borrowed, "all")
    table["short_record", ""] = _for_the_year_too(~borrowed & (years < FULL_RECORD_YEARS), "any")
    return table


def years_behind(normals: pd.DataFrame) -> pd.Series:
    """Each ``normal``."""
    return normals["years"].mask(normals["from_normals"], _YEARS_OF_A_NORMAL)


def _for_the_year_too(flags: pd.Series, how: str) -> pd.Series:
    """The year's is that of all its months, or of any."""
    is_year = flags.index.get_level_values("month") == YEAR
    of_stations = flags[~is_year].groupby("station_id").agg(how)
    return flags.mask(is_year, of_stations[flags.index.get_level_values("station_id")].to_numpy())


def _totals(counts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of those that have all twelve months."""
    totals = counts.groupby(keys).sum(min_count=12).dropna()
    return totals.assign(month=YEAR).set_index("month", append=True)
