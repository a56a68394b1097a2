"""Synthetic daily weather: dull winters in the west, a rainy June everywhere."""

import numpy as np
import pandas as pd
from scipy.special import expit

from radiation.sun import day_length_h, extraterrestrial_mj

# From bright to dark, and the gloom at which each gives way to the next.
_SKIES, _LIMITS = np.array(["快晴", "晴", "薄曇", "曇", "雨"]), (0.08, 0.3, 0.42, 0.85)


def synthetic_days(stations: pd.DataFrame, years: range, seed: int = 1985) -> pd.DataFrame:
    """Every element, at each station on each day."""
    random = np.random.default_rng(seed)
    dates = pd.DataFrame({"date": pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")})
    west = 0.5 - (stations["lon"] - stations["lon"].min()) / max(np.ptp(stations["lon"]), 1e-9)
    days = stations[["station_id", "lat"]].assign(west=west).merge(dates, how="cross")
    season = 2 * np.pi * (days["date"].dt.day_of_year.to_numpy() - 15) / 365
    winter = np.maximum(np.cos(season), 0)
    usual = 2.4 * days["west"].to_numpy() * winter + 0.9 * np.exp(-(((season - 2.7) / 0.3) ** 2))
    weather = np.tile(random.normal(0, 1.4, len(dates)), len(stations))
    halves = expit(usual + weather - 0.2 + random.normal(0, 0.8, (2, len(days))))
    gloom, lat, when = halves.mean(axis=0), days["lat"].to_numpy(), days["date"].to_numpy()
    clearness = (0.74 - 0.35 * gloom - 0.32 * gloom**2) * random.lognormal(0, 0.05, len(days))
    sunshine = np.clip(1 - 1.25 * gloom + random.normal(0, 0.06, len(days)), 0, 0.97)
    cloud = np.clip(13 * gloom + random.normal(0, 1, len(days)), 0, 10)
    morning, afternoon = _SKIES[np.searchsorted(_LIMITS, halves)]
    return days[["station_id", "date"]].assign(
        radiation_mj=(clearness * extraterrestrial_mj(lat, when)).round(2),
        sunshine_h=(sunshine * day_length_h(lat, when)).round(1),
        cloud_tenths=cloud.round(1),
        vapour_hpa=(15 - 9 * np.sign(lat) * np.cos(season - 0.3) + 3 * gloom).round(1),
        weather_day=[
            am if am == pm else f"{am}後{pm}" for am, pm in zip(morning, afternoon, strict=True)
        ],
    )


def monthly_sunshine(days: pd.DataFrame) -> pd.DataFrame:
    dates = days["date"].dt
    groups = days.groupby(["station_id", dates.year.rename("year"), dates.month.rename("month")])
    return groups["sunshine_h"].sum().round(1).reset_index()
