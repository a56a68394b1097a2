"""What every method produces: an equation in the terrain, and residuals to spread over it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pipeline.models.bumps import Bumps
from pipeline.models.residuals import Spread
from pipeline.models.sites import Sites
from pipeline.models.terms import Design, Term
from terrain.compiled import Floats, kernel

# Their terms and bumps stay in cache.
_POINTS_AT_ONCE = 1000


@dataclass(frozen=True)
class Equation:
    intercept: float
    terms: Sequence[Term] = ()
    bumps: Bumps | None = None
    log_offset: float | None = None
    """If set, the terms sum to log(value + log_offset)."""
    low: float | None = None
    high: float | None = None
    """No prediction lies beyond these."""

    def __post_init__(self) -> None:
        if self.bumps is not None and len(self.bumps.scales) != len(self.terms):
            raise ValueError("the bumps need a scale for each term")

    def predict(self, sites: Sites) -> Floats:
        total = self._sum(sites)
        return self._bounded(total if self.log_offset is None else np.exp(total) - self.log_offset)

    def corrected(self, trend: Floats, residuals: Floats) -> Floats:
        """The residuals are in the equation's own scale, so a log's are ratios."""
        if self.log_offset is None:
            return self._bounded(trend + residuals)
        return self._bounded((trend + self.log_offset) * np.exp(residuals) - self.log_offset)

    def _sum(self, sites: Sites) -> Floats:
        means = np.array([term.mean for term in self.terms], float)
        slopes = np.array([term.coefficient for term in self.terms], float)
        design, total = Design(self.terms, sites), np.empty(len(sites))
        curve = None if self.bumps is None else self.bumps.summer()
        for start in range(0, len(sites), _POINTS_AT_ONCE):
            deviations = design.part(start, _POINTS_AT_ONCE)
            line = _centre_and_sum(deviations, means, slopes)
            total[start : start + len(line)] = line if curve is None else line + curve(deviations)
        return total + (self.intercept + means @ slopes)

    def _bounded(self, values: Floats) -> Floats:
        return values.clip(-np.inf if self.low is None else self.low, self.high)


@dataclass(frozen=True)
class Model:
    equation: Equation
    residuals: Spread | None = None
    details: Callable[[], dict[str, Any]] = dict
    """What the fit found and chose, for the summary; a fold's is never asked for."""

    def predict(self, sites: Sites) -> Floats:
        return self.corrected(self.equation.predict(sites), sites.positions)

    def corrected(self, trend: Floats, positions: Floats) -> Floats:
        if self.residuals is None:
            return trend
        return self.equation.corrected(trend, self.residuals.predict(positions))

    def correction(self, values: Floats, positions: Floats) -> Floats:
        """How much of these corrected values the residuals account for."""
        if self.residuals is None:
            return np.zeros(len(values))
        residuals, offset = self.residuals.predict(positions), self.equation.log_offset
        return residuals if offset is None else (values + offset) * -np.expm1(-residuals)


class Method(Protocol):
    @property
    def factor_names(self) -> set[str]:
        """What ``fit`` needs at the stations."""

    def fit(self, stations: Sites, observed: Floats) -> Model: ...


@kernel
def _centre_and_sum(rows: Floats, means: Floats, slopes: Floats) -> Floats:
    """Takes each term's mean from its row, leaving 0 where unknown; returns the linear part."""
    total = np.zeros(rows.shape[1])
    for i in range(len(rows)):
        row, mean, slope = rows[i], means[i], slopes[i]
        for j in range(len(row)):
            deviation = row[j] - mean if row[j] == row[j] else 0.0
            row[j] = deviation
            total[j] += slope * deviation
    return total
