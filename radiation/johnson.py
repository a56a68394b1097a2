"""The Johnson SB distribution of a month's daily clearness (Kikuchihara and others, 1985)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from radiation.arrays import Floats

LOWER = 0.04
_FEWEST_DAYS = 5


@dataclass(frozen=True)
class JohnsonSB:
    """Z = a + b ln((K − L) / (U − K)) is standard normal. Arrays hold many distributions."""

    a: Floats | float
    b: Floats | float
    upper: Floats | float
    lower: float = LOWER

    def exceedance(self, clearness: Floats) -> Floats:
        """The share of days at or above a clearness: all of them below L, and none above U.

        >>> JohnsonSB(0, 1, 0.76).exceedance(np.array([0, 0.4, 0.9])).round(6).tolist()
        [1.0, 0.5, 0.0]
        """
        return ndtr(-self.a - self.b * log_odds(clearness, self.lower, self.upper))


def log_odds(clearness: Floats, lower: float, upper: Floats | float) -> Floats:
    """The paper's Z′; infinite at and beyond the bounds."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(clearness - lower, 0)) - np.log(np.maximum(upper - clearness, 0))


def fit_johnson(clearness: Floats, upper: float, lower: float = LOWER) -> JohnsonSB:
    """Least squares of Z on Z′. a and b are NaN if too few days lie between the bounds.

    Each day's Z comes from its rank. Days beyond a bound count in the ranks, not in the fit.
    """
    odds = log_odds(np.sort(clearness), lower, upper)
    inside = np.isfinite(odds)
    if inside.sum() < _FEWEST_DAYS or not np.ptp(odds[inside]):
        return JohnsonSB(np.nan, np.nan, upper, lower)
    normal = ndtri((np.arange(len(odds)) + 0.5) / len(odds))
    b, a = np.polyfit(odds[inside], normal[inside], 1)
    return JohnsonSB(a, b, upper, lower)
