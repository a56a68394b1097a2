"""The default method: ridge regression on a wide catalogue, plus a tuned residual correction."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pipeline.models.bumps import Bumps
from pipeline.models.model import Equation, Model
from pipeline.models.residuals import DampedDistance, Kriging, Neighbourhood, Spread, Weighting
from pipeline.models.ridge import fit_ridge
from pipeline.models.sites import Sites, one_for_each_site
from pipeline.models.terms import Term, design_matrix, is_usable, with_coefficients
from pipeline.models.wide_catalogue import ELEVATION, WIND_TERMS
from terrain.compiled import Floats

_MOST_NEIGHBOURS = 16
# As a share of the mean. Lets a calm station have a logarithm.
_LOG_OFFSET = 0.1
# As multiples of the slowest and the fastest station.
_SPEED_BOUNDS = (0.5, 1.25)
# A slope with height of this many standard errors is real, and goes on above the stations.
_REAL_LAPSE = 4
# Wind answers a little to every kind of terrain factor, so their penalties are kept alike. A
# covariate, or any factor of another quantity, may stand out alone.
_WIND_POOLING = 10
_NO_CORRECTION = DampedDistance(neighbours=1, power=1, damping_m=0, softening_m=1)


def damped_choices(spacing_m: float) -> Iterator[Weighting]:
    for count, power, reach in product((5, 9, _MOST_NEIGHBOURS), (1, 2), (0.25, 0.5, 1, 2, 4, 16)):
        yield DampedDistance(count, power, reach * spacing_m, spacing_m / 4)


def kriging_choices(spacing_m: float) -> Iterator[Weighting]:
    for reach, nugget in product((2, 6, 20), (0.05, 0.25, 0.5, 0.7, 0.85)):
        yield Kriging(_MOST_NEIGHBOURS, reach * spacing_m, nugget)


@dataclass(frozen=True)
class AutoMethod:
    catalogue: Mapping[str, Sequence[Term]]
    """Terms in groups that share a penalty."""
    is_speed: bool = False
    """A speed is fitted as its logarithm, and stays near the stations' range."""
    low: float | None = None
    high: float | None = None
    weightings: Callable[[float], Iterator[Weighting]] = damped_choices

    @property
    def factor_names(self) -> set[str]:
        return {term.factor for terms in self.catalogue.values() for term in terms}

    def fit(self, stations: Sites, observed: Floats) -> Model:
        stations, observed = one_for_each_site(stations, observed)
        terms, groups = self._usable_terms(stations)
        if not terms or not is_usable(observed):
            return Model(Equation(float(observed.mean())))
        equation = self._blank_equation(observed)
        offset = equation.log_offset
        target = observed if offset is None else np.log(observed + offset)
        matrix = design_matrix(terms, stations)
        means = np.nanmean(matrix, axis=0)
        deviations = np.nan_to_num(matrix - means)
        spreads, bumps = deviations.std(axis=0), Bumps.among(deviations)
        heights, whitening = bumps.heights(deviations), bumps.whitening()
        whitening /= max(np.sqrt((heights @ whitening).var(axis=0).mean()), 1e-9)

        columns = np.column_stack([deviations / spreads, heights @ whitening])
        names, numbers = np.unique(groups + [""] * whitening.shape[1], return_inverse=True)
        pooling = np.where(self.is_speed & np.isin(names, ["", *WIND_TERMS]), _WIND_POOLING, 1.0)
        ridge, count = fit_ridge(columns, target, numbers, pooling), len(terms)
        slopes, errors = ridge.coefficients[:count] / spreads, ridge.deviations[:count] / spreads
        residuals = target - columns @ ridge.coefficients
        weighting, variance = self._best_weighting(stations, ridge.left_out)
        # The exponential of a mean logarithm is a median, and we want the mean.
        lift = 0 if offset is None else variance / 2
        equation = replace(
            equation,
            intercept=float(residuals.mean() + lift - means @ slopes),
            terms=self._with_lapse_free(with_coefficients(terms, slopes, means), errors),
            bumps=bumps.weighted(whitening @ ridge.coefficients[count:]),
        )
        spread = Spread(stations.positions, residuals - residuals.mean(), weighting)
        return Model(equation, spread, {"residuals": vars(weighting)})

    def _blank_equation(self, observed: Floats) -> Equation:
        if not self.is_speed:
            return Equation(0, low=self.low, high=self.high)
        low, high = (np.array([observed.min(), observed.max()]) * _SPEED_BOUNDS).tolist()
        return Equation(0, log_offset=_LOG_OFFSET * float(observed.mean()), low=low, high=high)

    def _usable_terms(self, stations: Sites) -> tuple[list[Term], list[str]]:
        """Those known at half the stations or more and not constant, held to their range there."""
        terms, groups = [], []
        for group, candidates in self.catalogue.items():
            for term in candidates:
                known = stations.factors[term.factor][~np.isnan(stations.factors[term.factor])]
                if 2 * len(known) >= len(stations) and is_usable(known):
                    terms.append(replace(term, low=float(known.min()), high=float(known.max())))
                    groups.append(group)
        return terms, groups

    def _best_weighting(self, stations: Sites, residuals: Floats) -> tuple[Weighting, float]:
        """By leave-one-out error, and with the variance that it leaves."""
        near = Neighbourhood(stations.positions, _MOST_NEIGHBOURS)
        choices = [_NO_CORRECTION, *self.weightings(near.spacing_m)]
        variances = [
            np.mean((residuals - near.estimates(residuals, each)) ** 2) for each in choices
        ]
        return choices[int(np.argmin(variances))], float(min(variances))

    def _with_lapse_free(self, terms: Sequence[Term], errors: Floats) -> list[Term]:
        def is_lapse(term: Term, error: float) -> bool:
            is_clear = abs(term.coefficient) > _REAL_LAPSE * error
            return term.factor == ELEVATION and is_clear and not self.is_speed

        return [
            replace(term, low=None, high=None) if is_lapse(term, error) else term
            for term, error in zip(terms, errors, strict=True)
        ]
