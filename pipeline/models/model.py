"""What every method produces: an equation in the terrain, and residuals to spread over it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from pipeline.models.bumps import Bumps
from pipeline.models.residuals import Spread
from pipeline.models.sites import Sites
from pipeline.models.terms import Term, design_matrix
from terrain.compiled import Floats

_POINTS_AT_ONCE = 8192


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
        starts = range(0, len(sites), _POINTS_AT_ONCE)
        total = np.concatenate([self._sum(sites[i : i + _POINTS_AT_ONCE]) for i in starts])
        return self._bounded(total if self.log_offset is None else np.exp(total) - self.log_offset)

    def corrected(self, trend: Floats, residuals: Floats) -> Floats:
        """The residuals are in the equation's own scale, so a log's are ratios."""
        if self.log_offset is None:
            return self._bounded(trend + residuals)
        return self._bounded((trend + self.log_offset) * np.exp(residuals) - self.log_offset)

    def _sum(self, sites: Sites) -> Floats:
        deviations = design_matrix(self.terms, sites) - [term.mean for term in self.terms]
        deviations[np.isnan(deviations)] = 0
        total = deviations @ [term.coefficient for term in self.terms]
        total += self.intercept + sum(term.coefficient * term.mean for term in self.terms)
        if self.bumps is not None:
            total += self.bumps.heights(deviations) @ self.bumps.weights
        return total

    def _bounded(self, values: Floats) -> Floats:
        return values.clip(-np.inf if self.low is None else self.low, self.high)


@dataclass(frozen=True)
class Model:
    equation: Equation
    residuals: Spread | None = None
    details: dict[str, Any] = field(default_factory=dict)
    """What the fit found and chose, for the summary."""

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
