"""The sun of each station-month, and the rule for a month that lacks days."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from radiation.arrays import Dates, Floats
from radiation.sun import Orbit, day_length_h, extraterrestrial_mj, noon_height_deg

YEAR = 13
"""The month number of the annual total."""

FULL_RECORD_YEARS = 12


NORMAL = 0
"""The year of a row that is a normal."""
KEYS = ["station_id", "year", "month"]
LEAST_SHARE = 0.9
"""A month counts if it has this share of its days. Those stand for the whole of it."""
_ORDINARY_YEAR = 2001


@dataclass(frozen=True)
class Calendar:
    """Of a table of months, with ``lat``, ``year`` and ``month``."""

    months: pd.DataFrame
    orbit: Orbit

    def columns(self) -> dict[str, Floats]:
        lat, middle = self.months["lat"].to_numpy(), self._first() + np.timedelta64(14, "D")
        is_mean_february = (self.months["year"] == NORMAL) & (self.months["month"] == 2)
        length = self._lengths() + 0.25 * is_mean_february.to_numpy()
        return {
            "length": length,
            "extraterrestrial_mj": np.nanmean(self.daily_extraterrestrial_mj(), axis=1),
            "possible_h": length * np.nanmean(self._each_day(day_length_h), axis=1),
            "sun_height_deg": noon_height_deg(lat, middle, self.orbit),
            "earlier_sun_height_deg": noon_height_deg(
                lat, middle - np.timedelta64(30, "D"), self.orbit
            ),
        }

    def daily_extraterrestrial_mj(self) -> Floats:
        """31 columns; NaN past the month's end."""
        return self._each_day(extraterrestrial_mj)

    def _each_day(self, quantity: Callable[[Floats, Dates, Orbit], Floats]) -> Floats:
        # The sun's path is worked out once for each month, not once for each station.
        values, lat = np.empty((len(self.months), 31)), self.months["lat"].to_numpy()
        for first, rows in pd.Series(lat).groupby(self._first()).indices.items():
            dates = np.datetime64(first, "D") + np.arange(31).astype("timedelta64[D]")
            values[rows] = quantity(lat[rows, None], dates, self.orbit)
        values[np.arange(31) >= self._lengths()[:, None]] = np.nan
        return values

    def _first(self) -> Dates:
        years = self.months["year"].replace(NORMAL, _ORDINARY_YEAR).to_numpy(int)
        since_1970 = (years - 1970) * 12 + self.months["month"].to_numpy(int) - 1
        return since_1970.astype("datetime64[M]").astype("datetime64[D]")

    def _lengths(self) -> Floats:
        first = self._first()
        return (
            (first.astype("datetime64[M]") + np.timedelta64(1, "M")).astype("datetime64[D]") - first
        ).astype(float)


def with_sun(daily: pd.DataFrame, orbit: Orbit) -> pd.DataFrame:
    """Days with ``lat`` and ``date`` gain their year, month, H0 and day length."""
    lat, dates = daily["lat"].to_numpy(), daily["date"].to_numpy()
    return daily.assign(
        year=daily["date"].dt.year.astype(int),
        month=daily["date"].dt.month.astype(int),
        extraterrestrial_mj=extraterrestrial_mj(lat, dates, orbit),
        possible_h=day_length_h(lat, dates, orbit),
    )


def month_means(days: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """By station, year and month; NaN where a column is known on too few of the days."""
    keys = [days[key] for key in KEYS]
    lengths, groups = days["date"].dt.days_in_month.groupby(keys).first(), values.groupby(keys)
    return groups.mean().where(groups.count().ge(LEAST_SHARE * lengths, axis=0))


def reliability(years: pd.Series) -> pd.Series:
    """By station_id and month, the weight in a map: less as a record is shorter than most."""
    usual = years.groupby("month").transform("median")
    return 1 / np.maximum(np.round(usual / years.clip(lower=1)), 1)
