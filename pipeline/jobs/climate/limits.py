"""Tells whether a quantity can be negative, from its name, its unit and its values."""

import re
import unicodedata

import pandas as pd

_SIGNED = re.compile(
    r"temp|anomal|trend|change|diff|balance|dew|celsius|気温|温度|偏差|平年差|°|\bdeg|\b[cf]\b"
)
_NEVER_NEGATIVE = re.compile(
    r"sun|rain|precip|prcp|snow|radia|humid|wind|speed|cloud|evap|nieder|schnee|lluvia|pluie"
    r"|日照|日射|降水|雨|雪|湿度|風速|雲|日数|\b(mm|cm|in|h|hours?|days?|mj|kwh|m/s|knots?)\b|%"
)
# No place's mean is warmer, in °C.
_WARMEST = 45


def is_never_negative(values: pd.Series, *labels: str) -> bool:
    """``labels`` are the texts that may name the quantity, the most telling first.

    >>> is_never_negative(pd.Series([3.0, 9]), "annual", "rain_mm.csv")
    True
    >>> is_never_negative(pd.Series([55.0, 70]), "temp (°F)", "rain_and_temp.csv")
    False
    """
    if values.min() < 0:
        return False
    for label in labels:
        words = unicodedata.normalize("NFKC", label).lower().replace("_", " ")
        if _SIGNED.search(words):
            return False
        if _NEVER_NEGATIVE.search(words):
            return True
    return bool((values == 0).sum() > 1 or values.max() > _WARMEST)
