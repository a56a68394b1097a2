"""Fills a month's missing elements: from the station's normal, or else from its sunshine."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.models.sun.calendar import NORMAL
from radiation.arrays import Floats
from radiation.linear import Equation, evaluate, ridge
from radiation.published import in_japan

_SEASON = ("one", "sunshine", "sunshine_squared", "sun_sine", "earlier_sun_sine", "latitude_cosine")
_SNOW = ("cold", "cold_and_dull")
# In the order of filling: each element's predictors, and its range.
_REGRESSIONS = {
    "sunshine_fraction": (("one", "measured", "sun_sine"), (0, 1)),
    "vapour_hpa": (_SEASON, (0.5, 35)),
    "humidity_pct": (_SEASON, (10, 100)),
    "cloud_tenths": (_SEASON, (0, 10)),
    "clear_fraction": (_SEASON, (0, 1)),
    "overcast_fraction": (_SEASON, (0, 1)),
    "sunless_fraction": (_SEASON, (0, 1)),
    "snow_cover": (_SNOW, (0, 1)),
    "snowy_fraction": (("snow_cover",), (0, 1)),
    "clearness": ((*_SEASON[:4], "vapour", "snow_cover", "sunless_fraction"), (0.05, 0.85)),
}
ELEMENTS = tuple(_REGRESSIONS)
_IN_FEATURES = ("sunshine_fraction", "vapour_hpa")
"""The elements from which ``features`` derives others."""
ENOUGH_STATIONS = 10
"""With fewer, a fit is drawn toward Japan's, since they can't tell place from season."""
_MOST_MONTHS = 36
_FULL_COVER_CM = 30

Regressions = Mapping[str, Equation]


def fit_regressions(months: pd.DataFrame, prior: Regressions) -> Regressions:
    known = _own(months).assign(clearness=months["measured"])
    values = features(known)
    fitted: dict[str, Equation] = {}
    for element, (names, _) in _REGRESSIONS.items():
        if element == "clearness":
            values = features(with_elements(months, fitted))
        design = np.column_stack([values[name] for name in names])
        rows = np.isfinite(design.sum(axis=1) + known[element] + known["sunshine_fraction"])
        rows &= ~known["is_dark"]
        stations = known["station_id"][rows]
        earlier = prior.get(element, {}) if stations.nunique() < ENOUGH_STATIONS else {}
        centre, pull = np.array([earlier.get(name, 0) for name in names]), 0.3 if earlier else 1e-4
        found = ridge(
            design[rows], known[element][rows].to_numpy(), weights(stations), centre, pull
        )
        fitted[element] = dict(zip(names, found.tolist(), strict=True))
    return fitted


def with_elements(months: pd.DataFrame, regressions: Regressions) -> pd.DataFrame:
    """``clearness`` is always the estimate from sunshine, and never the measured one."""
    own = _own(months)
    usual, values, filled = _usual(own), features(own), {}
    for element, equation in regressions.items():
        guess = np.clip(evaluate(equation, values), *_REGRESSIONS[element][1])
        known = [own[element].notna(), usual[element].notna()]
        values[element] = filled[element] = np.select(known, [own[element], usual[element]], guess)
        if element in _IN_FEATURES:
            values = features(own.assign(**filled))
    return own.assign(**filled)


def fallbacks(months: pd.DataFrame, regressions: Regressions) -> dict[str, pd.Series]:
    """For each element, where each month's value comes from: own, normal or regression."""
    own = _own(months)
    usual, regression = _usual(own), pd.Series("regression", months.index)
    return {
        element: regression.mask(usual[element].notna(), "normal").mask(own[element].notna(), "own")
        for element in regressions
    }


def features(rows: pd.DataFrame) -> dict[str, Floats]:
    """Of months or of days; each is of the order of 1."""
    columns = {name: rows[name].to_numpy(float) for name in rows.select_dtypes("number")}
    sunshine, measured = columns["sunshine_fraction"], columns["measured"]
    sine, earlier = (
        np.sin(np.radians(columns[f"{when}sun_height_deg"])) for when in ("", "earlier_")
    )
    # A low sun and a dull sky mean snow in Japan, but not in Ireland.
    cold = np.maximum(0.65 - earlier, 0) * in_japan(columns["lat"], columns["lon"])
    vapour = columns["vapour_hpa"] / 30
    return columns | {
        "one": np.ones(len(rows)),
        "sunshine": sunshine,
        "sunshine_root": np.sqrt(sunshine),
        "sunshine_squared": sunshine**2,
        "measured_squared": measured**2,
        "sun_sine": sine,
        "earlier_sun_sine": earlier,
        "latitude_cosine": np.cos(np.radians(columns["lat"])),
        "vapour": vapour,
        "sunshine_by_sun_sine": sunshine * sine,
        "sunshine_by_vapour": sunshine * vapour,
        "cold": cold,
        "cold_and_dull": cold * (1 - sunshine),
    }


def weights(stations: pd.Series, rows_a_month: float = 1) -> Floats:
    """So that one long record does not outweigh the rest of the network."""
    counts = stations.map(stations.value_counts()).to_numpy(float)
    return np.minimum(1, _MOST_MONTHS * rows_a_month / counts)


def _own(months: pd.DataFrame) -> pd.DataFrame:
    cover = (months["snow_depth_cm"] / _FULL_COVER_CM).clip(upper=1)
    return months.assign(snow_cover=cover, clearness=np.nan)


def _usual(own: pd.DataFrame) -> pd.DataFrame:
    """Each month's normal."""
    normals = own[own["year"] == NORMAL].set_index(["station_id", "month"])[list(ELEMENTS)]
    # Another period's sunshine would not fill a gap: it would invent the month.
    return own[["station_id", "month"]].join(
        normals.assign(sunshine_fraction=np.nan), ["station_id", "month"]
    )
