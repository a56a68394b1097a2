"""Fine days, usability, and radiation against cloud: Sekihara and Murayama (1957)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import stdtrit

from radiation.arrays import Floats

FINE_CLOUD_TENTHS = 7.0
CONFIDENCE = 0.7
BLACK = Polynomial([0.803, -0.340, -0.458])
"""Black's Q / H0, against cloud as a fraction."""
_FEWEST_CLASSES = 4


def mean_with_limits(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean, and half the width of its 70 % confidence interval, with days as independent."""
    if not len(values):
        return np.nan, np.nan
    mean, count = np.average(values, weights=weights), weights.sum() ** 2 / (weights**2).sum()
    if len(values) < 2:
        return float(mean), np.nan
    error = np.sqrt(np.average((values - mean) ** 2, weights=weights) / (count - 1))
    return float(mean), float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error)


def usability(mean_radiation: Floats, fine_days_a_month: Floats) -> Floats:
    """In the radiation's unit. The paper divides by 30, whatever the month's length."""
    return mean_radiation * fine_days_a_month / 30


@dataclass(frozen=True)
class CloudCurve:
    centres: Floats
    """Of the classes of cloud that occur, in tenths."""
    ratios: Floats
    """The mean of each."""
    counts: Floats
    quadratic: Polynomial
    """Through those means, against cloud as a fraction; NaN with under four classes."""


def cloud_curve(cloud_tenths: Floats, ratios: Floats) -> CloudCurve:
    """In the classes 0 to 1.0, 1.1 to 2.0 … 9.1 to 10.0."""
    classes = np.clip(np.ceil(cloud_tenths.round(1)) - 1, 0, 9).astype(int)
    counts = np.bincount(classes, minlength=10)
    present = np.flatnonzero(counts)
    centres, means = present + 0.5, np.bincount(classes, ratios, 10)[present] / counts[present]
    coefficients = np.full(3, np.nan)
    if len(present) >= _FEWEST_CLASSES:
        coefficients = np.polynomial.polynomial.polyfit(centres / 10, means, 2)
    return CloudCurve(centres, means, counts[present].astype(float), Polynomial(coefficients))
