"""Several fields kriged together, such as one month's thresholds, with their left-out errors."""

from dataclasses import dataclass

import numpy as np

from pipeline.models.kriging import Pattern, Trend
from pipeline.models.sites import site_numbers
from pipeline.models.variances import Hyperprior, Sample, estimate_variances
from terrain.compiled import Floats

_FOLDS = 5


@dataclass(frozen=True)
class SmoothFields:
    intercept: Floats
    coefficients: Floats
    limits: tuple[Floats, Floats]
    """Each term is held to its range at the stations."""
    pattern: Pattern
    nugget: float

    @classmethod
    def fit(cls, sample: Sample) -> "SmoothFields":
        variances = estimate_variances(sample, _hyperprior(sample))
        trend, limits = (
            Trend(sample, variances),
            (sample.columns.min(axis=0), sample.columns.max(axis=0)),
        )
        pattern = Pattern(sample, variances, trend)
        return cls(trend.intercept, trend.coefficients, limits, pattern, variances.nugget)

    def at(self, positions: Floats, columns: Floats) -> Floats:
        """A row for each point and a column for each field."""
        trend = self.intercept + columns.clip(*self.limits) @ self.coefficients
        return trend + self.pattern.at(positions, np.zeros(len(positions)))


def left_out(sample: Sample, folds: int = _FOLDS, elongate: bool = True) -> Floats:
    """Each station's values as kriged from all the others.

    The variances come from the other folds, so its own values decide nothing. With one fold they
    come from all stations, which flatters the method a little.
    """
    numbers, predicted = site_numbers(sample.positions) % folds, sample.values.copy()
    for fold in np.unique(numbers):
        own = numbers == fold
        seen = sample if own.all() else sample[~own]
        variances = estimate_variances(seen, _hyperprior(sample), elongate)
        predicted[own] -= Trend(sample, variances.for_values(sample.values)).left_out()[1][own]
    return predicted


def _hyperprior(sample: Sample) -> Hyperprior:
    return Hyperprior(np.zeros(sample.columns.shape[1], np.int64), np.ones(1))
