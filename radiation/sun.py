"""Where the sun stands, and what it delivers above the atmosphere.

Latitudes are degrees north. Dates are anything that NumPy takes as ``datetime64``.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from radiation.arrays import Dates, Floats

SOLAR_CONSTANT_KW = 1.382
"""That of Nakagawa and others. Today's is 1.361; one value keeps all clearness on one scale."""
_MJ_PER_KW_DAY = 86.4

Orbit = Callable[[Dates], tuple[Floats, Floats]]
"""Gives the sun's declination in radians, and its distance as a share of the mean."""


def true_orbit(dates: Dates) -> tuple[Floats, Floats]:
    """Kepler's orbit to the second order in eccentricity, at noon in Greenwich."""
    days = (dates - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    centre = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    longitude = np.radians(280.460 + 0.9856474 * days + centre)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return np.arcsin(np.sin(np.radians(23.439)) * np.sin(longitude)), distance


def paper_orbit(dates: Dates) -> tuple[Floats, Floats]:
    """Equations (4) and (5) of Nakagawa and others. In October it is 1.5° too far south."""
    day = (dates - dates.astype("datetime64[Y]")) / np.timedelta64(1, "D") + 1
    turn = 2 * np.pi / 365
    return np.radians(23.45) * np.sin(turn * (day - 80)), 1 - 0.0167 * np.cos(turn * day)


def extraterrestrial_mj(lat: ArrayLike, date: ArrayLike, orbit: Orbit = true_orbit) -> Floats:
    """H0, the day's radiation on a level surface above the atmosphere, in MJ/m².

    H0 = S0 / ρ² × (cos φ cos δ sin ω + ω sin φ sin δ) / π, where ω is the hour angle of sunset.

    >>> extraterrestrial_mj([35, 80], "2026-12-21").round(1).tolist()
    [16.8, 0.0]
    """
    level, swing, distance = daily_course(lat, date, orbit)
    sunset = sunset_angle(level, swing)
    mean_height = (swing * np.sin(sunset) + level * sunset) / np.pi
    return _MJ_PER_KW_DAY * SOLAR_CONSTANT_KW / distance**2 * np.maximum(mean_height, 0)


def day_length_h(lat: ArrayLike, date: ArrayLike, orbit: Orbit = true_orbit) -> Floats:
    """Hours for which the sun's centre is above the horizon, with no refraction.

    >>> day_length_h([0, -80], "2026-12-21").tolist()
    [12.0, 24.0]
    """
    return sunset_angle(*daily_course(lat, date, orbit)[:2]) / np.pi * 24


def noon_height_deg(lat: ArrayLike, date: ArrayLike, orbit: Orbit = true_orbit) -> Floats:
    """0 in the polar night."""
    level, swing, _ = daily_course(lat, date, orbit)
    return np.degrees(np.arcsin(np.clip(level + swing, 0, 1)))


def daily_course(lat: ArrayLike, date: ArrayLike, orbit: Orbit) -> tuple[Floats, Floats, Floats]:
    """The sine of the sun's height is ``level + swing × cos(hour angle)``; then the distance."""
    declination, distance = orbit(np.asarray(date, "datetime64[D]"))
    latitude = np.radians(np.asarray(lat, float))
    return np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination), distance


def sunset_angle(level: Floats, swing: Floats) -> Floats:
    return np.arccos(np.clip(-level / swing, -1, 1))
