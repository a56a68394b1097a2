"""What every method produces: an equation in the terrain, and residuals to spread over it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.models.bumps import Bumps
from pipeline.models.regional import Regional
from pipeline.models.sites import Sites
from pipeline.models.terms import Design, Term
from pipeline.models.wide_catalogue import ELEVATION, GLOBE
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
    regional: Regional | None = None
    """Added to the terms, in a stored model."""

    def __post_init__(self) -> None:
        if self.bumps is not None and len(self.bumps.scales) != len(self.terms):
            raise ValueError("the bumps need a scale for each term")

    @property
    def factor_names(self) -> set[str]:
        return {*(term.factor for term in self.terms), *(GLOBE if self.regional else ())}

    def predict(self, sites: Sites) -> Floats:
        return self.bounded(self.unbounded(sites))

    def unbounded(self, sites: Sites) -> Floats:
        total = self._sum(sites)
        return total if self.log_offset is None else np.exp(total) - self.log_offset

    def corrected(self, trend: Floats, residuals: Floats) -> Floats:
        """The residuals are in the equation's own scale, so a log's are ratios."""
        if self.log_offset is None:
            return self.bounded(trend + residuals)
        return self.bounded((trend + self.log_offset) * np.exp(residuals) - self.log_offset)

    def _sum(self, sites: Sites) -> Floats:
        means = np.array([term.mean for term in self.terms], float)
        slopes = np.array([term.coefficient for term in self.terms], float)
        design, total = Design(self.terms, sites), np.empty(len(sites))
        curve = None if self.bumps is None else self.bumps.summer()
        for start in range(0, len(sites), _POINTS_AT_ONCE):
            deviations = design.part(start, _POINTS_AT_ONCE)
            line = _centre_and_sum(deviations, means, slopes)
            part = slice(start, start + len(line))
            total[part] = line if curve is None else line + curve(deviations)
            if self.regional is not None:
                total[part] += self.regional.at(sites[part])
        return total + (self.intercept + means @ slopes)

    def bounded(self, values: Floats) -> Floats:
        return values.clip(-np.inf if self.low is None else self.low, self.high)


class Residuals(Protocol):
    def predict(self, positions: Floats, heights_m: Floats) -> Floats: ...


@dataclass(frozen=True)
class Model:
    equation: Equation
    residuals: Residuals | None = None
    details: Callable[[], Mapping[str, object]] = dict
    """What the fit found and chose, for the summary; a fold's is never asked for."""
    bounds_trend: bool = True
    """Whether the residuals are those of the equation held to its bounds, as the paper's are."""

    def predict(self, sites: Sites) -> Floats:
        heights_m = sites.factors.get(ELEVATION, np.full(len(sites), np.nan))
        return self.corrected(self.trend(sites), sites.positions, heights_m)

    def trend(self, sites: Sites) -> Floats:
        return self.equation.predict(sites) if self.bounds_trend else self.equation.unbounded(sites)

    def corrected(self, trend: Floats, positions: Floats, heights_m: Floats) -> Floats:
        if self.residuals is None:
            return self.equation.bounded(trend)
        return self.equation.corrected(trend, self.residuals.predict(positions, heights_m))

    def correction(self, values: Floats, positions: Floats) -> Floats:
        """How much of these corrected values the residuals account for, at a usual height."""
        if self.residuals is None:
            return np.zeros(len(values))
        residuals = self.residuals.predict(positions, np.full(len(values), np.nan))
        offset = self.equation.log_offset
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
