"""What every method produces: an equation in the terrain, and residuals to spread over it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.models.bumps import Bumps, Gaussians
from pipeline.models.regional import Regional
from pipeline.models.sites import Sites
from pipeline.models.terms import Design, Term
from pipeline.models.wide_catalogue import ELEVATION, GLOBE
from terrain.compiled import Floats

# Their terms and bumps stay in cache.
_POINTS_AT_ONCE = 512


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
        return self.bounded(unbounded([self], sites)[0])

    def corrected(self, trend: Floats, residuals: Floats) -> Floats:
        """The residuals are in the equation's own scale, so a log's are ratios."""
        if self.log_offset is None:
            return self.bounded(trend + residuals)
        return self.bounded((trend + self.log_offset) * np.exp(residuals) - self.log_offset)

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
        return self.corrected(trends([self], sites)[0], sites.positions, heights_m)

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


def trends(models: Sequence[Model], sites: Sites) -> list[Floats]:
    """Each model's regression at the sites, as its residuals are to be added to it."""
    values = zip(models, unbounded([model.equation for model in models], sites), strict=True)
    return [model.equation.bounded(each) if model.bounds_trend else each for model, each in values]


def unbounded(equations: Sequence[Equation], sites: Sites) -> Floats:
    """A row for each. Those that differ only in their coefficients share most of the work."""
    alike, values = defaultdict(list), np.empty((len(equations), len(sites)))
    for i, each in enumerate(equations):
        terms = tuple((t.factor, t.power, t.centre, t.low, t.high, t.mean) for t in each.terms)
        alike[terms, id(each.bumps and each.bumps.centres)].append(i)
    for rows in alike.values():
        values[rows] = _sums([equations[i] for i in rows], sites)
    for row, each in zip(values, equations, strict=True):
        if each.log_offset is not None:
            row[:] = np.exp(row) - each.log_offset
    return values


def _sums(equations: Sequence[Equation], sites: Sites) -> Floats:
    terms, bumps = equations[0].terms, equations[0].bumps
    means = np.array([term.mean for term in terms], float)
    slopes = np.array([[term.coefficient for term in each.terms] for each in equations], float)
    weights = np.array([each.bumps.weights for each in equations if each.bumps], float)
    design, sums = Design(terms, sites, means), np.empty((len(equations), len(sites)))
    gaussians = Gaussians(bumps.centres, bumps.scales) if bumps else None
    for start in range(0, len(sites), _POINTS_AT_ONCE):
        part, deviations = (
            slice(start, start + _POINTS_AT_ONCE),
            design.part(start, _POINTS_AT_ONCE),
        )
        sums[:, part] = slopes @ deviations
        if gaussians:
            sums[:, part] += weights @ gaussians.at(deviations)
        for row, each in zip(sums, equations, strict=True):
            if each.regional:
                row[part] += each.regional.at(sites[part])
    return sums + (np.array([each.intercept for each in equations]) + slopes @ means)[:, None]


class Method(Protocol):
    @property
    def factor_names(self) -> set[str]:
        """What ``fit`` needs at the stations."""

    def fit(self, stations: Sites, observed: Floats) -> Model: ...
