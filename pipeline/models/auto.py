"""The default method: regression-kriging on a wide catalogue, with variances set from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline.models.basis import BUMPS, PRIOR, Basis
from pipeline.models.corrections import HeightScale, KrigedResiduals, best_damped
from pipeline.models.cover import COVER_TERMS
from pipeline.models.kriging import Pattern, Trend
from pipeline.models.model import Equation, Model, Residuals
from pipeline.models.quantity import Quantity
from pipeline.models.sites import Sites, one_for_each_site
from pipeline.models.terms import is_usable
from pipeline.models.variances import Hyperprior, Sample, Variances, estimate_variances
from pipeline.models.wide_catalogue import CLIMATE_TERMS, ELEVATION, WIND_TERMS
from terrain.compiled import Floats

# As a share of the mean. Lets a calm or dry station have a logarithm.
LOG_OFFSET = 0.1
# As multiples of the least station's value and, for a speed, of the greatest.
_BOUNDS = (0.5, 1.25)
# A covariate whose logarithm has this slope is itself a speed, as a wind atlas is. It may lead the
# map this many times past the stations' range.
_SLOPE_OF_A_SPEED, _PAST_THE_STATIONS = 0.3, 1.5
# A slope with height of this many standard errors is real, and goes on above the stations.
_REAL_LAPSE = 4
# In log-likelihood over all stations: what the logarithm must gain to be preferred.
_CLEAR_GAIN = 2


@dataclass(frozen=True)
class AutoMethod:
    quantity: Quantity
    residuals: Literal["idw", "kriging"] = "kriging"

    @property
    def factor_names(self) -> set[str]:
        return {ELEVATION} | {
            term.factor for terms in self.quantity.catalogue.values() for term in terms
        }

    def fit(self, stations: Sites, observed: Floats) -> Model:
        return self.fit_each(stations, [observed])[0]

    def fit_each(self, stations: Sites, fields: Sequence[Floats]) -> list[Model]:
        """NaN where a station has no value. The equations share their terms, and so map quickly."""
        averaged = [one_for_each_site(stations, observed) for observed in fields]
        sites, models = averaged[0][0], []
        basis = Basis.of(self.quantity, sites)
        for _, observed in averaged:
            known = np.isfinite(observed)
            models.append(self._fit(basis and basis.only(known), sites[known], observed[known]))
        return models

    def _fit(self, basis: Basis | None, stations: Sites, observed: Floats) -> Model:
        if basis is None or not is_usable(observed):
            return Model(Equation(float(observed.mean())))
        heights_m = stations.factors[ELEVATION]
        scale = HeightScale() if self.quantity.is_speed else HeightScale.of(heights_m)
        columns, weights = basis.centred, np.ones(len(observed))
        sample = Sample(stations.positions, scale(heights_m), columns, observed[:, None], weights)
        offset, variances = self._best_scale(sample, basis)
        trend = Trend(sample, variances)
        # The pattern's mean goes into the equation, which must also stand alone as a stored model.
        level = trend.residuals.mean()
        spread: Residuals | None
        details: dict[str, object] = {"logarithm": offset is not None, "nugget": variances.nugget}
        if self.residuals == "kriging":
            pattern, errors = (
                Pattern(sample, variances, trend),
                trend.left_out()[1][:, 0],
            )
            spread = KrigedResiduals(pattern, scale, level)
            details["residuals"] = vars(variances.covariance)
        else:
            spread, errors = best_damped(
                stations.positions, trend.residuals[:, 0] - level, trend.left_out()[0][:, 0] - level
            )
            details["residuals"] = vars(spread.weighting) if spread else None
        intercept = trend.intercept[0] + level
        if offset is not None:
            # The exponential of a mean logarithm is a median, and we want the mean.
            intercept += min(float(np.mean(errors**2)), float(variances.values.var())) / 2
        equation = replace(basis.equation(intercept, trend.coefficients[:, 0]), log_offset=offset)
        equation = self._bounded(equation, trend, observed)
        return Model(equation, spread, lambda: details, bounds_trend=False)

    def _best_scale(self, sample: Sample, basis: Basis) -> tuple[float | None, Variances]:
        """The values as they are; or with an offset, their logarithm, if that is likelier."""
        observed, low = sample.values, self.quantity.low
        offset = LOG_OFFSET * float(observed.mean())
        if self.quantity.is_speed:
            logarithms = np.log(observed + offset) - basis.expected[:, None]
            hyperprior = speed_hyperprior(basis.groups)
            if self.quantity.prior:
                # Most of the terrain's part is then taken out, and what is left is mostly noise.
                hyperprior = replace(hyperprior, trend=0.15, nugget=0.5, sd=1)
            logged_sample = replace(sample, values=logarithms)
            return offset, estimate_variances(
                logged_sample, hyperprior, self.residuals == "kriging"
            )
        hyperprior = _climate_hyperprior(basis.groups)
        if low is not None and (observed == low).sum() > 1:
            return None, estimate_variances(sample, hyperprior, censored=observed[:, 0] == low)
        plain = estimate_variances(sample, hyperprior)
        if low is None or low < 0:
            return None, plain
        logarithms = np.log(observed + offset)
        logged = estimate_variances(replace(sample, values=logarithms), hyperprior)
        gain = logged.log_likelihood - logarithms[logged.rows].sum() - plain.log_likelihood
        return (offset, logged) if gain > _CLEAR_GAIN else (None, plain)

    def _bounded(self, equation: Equation, trend: Trend, observed: Floats) -> Equation:
        if self.quantity.is_speed:
            return _near_the_stations(equation, observed)
        # A logarithm's slope would compound above the stations.
        is_clear = np.abs(trend.coefficients[:, 0]) > _REAL_LAPSE * trend.deviations
        terms = [
            replace(term, low=None, high=None)
            if term.factor == ELEVATION and is_clear[i] and equation.log_offset is None
            else term
            for i, term in enumerate(equation.terms)
        ]
        low = self.quantity.low
        if low == 0:  # sunshine that falls with height does not fall to nothing
            low = _BOUNDS[0] * float(observed.min())
        return replace(equation, terms=terms, low=low, high=self.quantity.high)


def speed_hyperprior(groups: Sequence[str]) -> Hyperprior:
    """Wind answers a little to every kind of terrain and cover, so their variances stay alike."""
    names, numbers = np.unique(groups, return_inverse=True)
    alike = np.isin(names, [BUMPS, PRIOR, *WIND_TERMS, *COVER_TERMS])
    return Hyperprior(numbers, np.where(alike, 1.2, 3))


def _climate_hyperprior(groups: Sequence[str]) -> Hyperprior:
    """Height or a covariate may carry a map alone."""
    names, numbers = np.unique(groups, return_inverse=True)
    alike = np.isin(names, [BUMPS, *CLIMATE_TERMS]) & (names != "elevation")
    return Hyperprior(numbers, np.where(alike, 1.0, 3))


def _near_the_stations(equation: Equation, speeds: Floats) -> Equation:
    low, high = (np.array([speeds.min(), speeds.max()]) * _BOUNDS).tolist()
    if sum(term.coefficient for term in equation.terms if not term.power) < _SLOPE_OF_A_SPEED:
        return replace(equation, low=low, high=high)
    terms = [
        term
        if term.power or term.high is None
        else replace(term, high=term.high * _PAST_THE_STATIONS)
        for term in equation.terms
    ]
    return replace(equation, terms=terms, low=low, high=high * _PAST_THE_STATIONS)
