"""The default method: ridge regression on a wide catalogue, plus a tuned residual correction."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pipeline.models.bumps import Bumps
from pipeline.models.model import Equation, Model
from pipeline.models.quantity import Quantity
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
_BUMPS = "bumps"


def damped_choices(spacing_m: float) -> Iterator[Weighting]:
    for count, power, reach in product((5, 9, _MOST_NEIGHBOURS), (1, 2), (0.25, 0.5, 1, 2, 4, 16)):
        yield DampedDistance(count, power, reach * spacing_m, spacing_m / 4)


def kriging_choices(spacing_m: float) -> Iterator[Weighting]:
    for reach, nugget in product((2, 6, 20), (0.05, 0.25, 0.5, 0.7, 0.85)):
        yield Kriging(_MOST_NEIGHBOURS, reach * spacing_m, nugget)


@dataclass(frozen=True)
class AutoMethod:
    quantity: Quantity
    weightings: Callable[[float], Iterator[Weighting]] = damped_choices

    @property
    def factor_names(self) -> set[str]:
        return {term.factor for terms in self.quantity.catalogue.values() for term in terms}

    def fit(self, stations: Sites, observed: Floats) -> Model:
        stations, observed = one_for_each_site(stations, observed)
        terms, groups = self._usable_terms(stations)
        if not terms or not is_usable(observed):
            return Model(Equation(float(observed.mean())))
        equation = self._blank_equation(observed)
        offset = equation.log_offset
        target = observed if offset is None else np.log(observed + offset)
        equation, residuals, left_out = self._regress(equation, terms, groups, stations, target)
        weighting, variance = self._best_weighting(stations, left_out)
        if offset is not None:
            # The exponential of a mean logarithm is a median, and we want the mean.
            equation = replace(equation, intercept=equation.intercept + variance / 2)
        if weighting is None:
            return Model(equation, None, lambda: {"residuals": None})
        spread = Spread(stations.positions, residuals, weighting)
        return Model(equation, spread, lambda: {"residuals": vars(weighting)})

    def _regress(
        self, blank: Equation, terms: list[Term], groups: list[str], stations: Sites, target: Floats
    ) -> tuple[Equation, Floats, Floats]:
        """The equation, its residuals, and each station's residual had it been left out."""
        matrix = design_matrix(terms, stations)
        means = np.nanmean(matrix, axis=0)
        deviations = np.nan_to_num(matrix - means)
        spreads, bumps = deviations.std(axis=0), Bumps.among(deviations)
        heights, whitening = bumps.heights(deviations), bumps.whitening()
        whitening /= max(np.sqrt((heights @ whitening).var(axis=0).mean()), 1e-9)

        columns = np.column_stack([deviations / spreads, heights @ whitening])
        names, numbers = np.unique(groups + [_BUMPS] * whitening.shape[1], return_inverse=True)
        ridge = fit_ridge(
            columns, target, numbers, np.array([self._pooling(name) for name in names])
        )
        count, residuals = len(terms), target - columns @ ridge.coefficients
        slopes, errors = ridge.coefficients[:count] / spreads, ridge.deviations[:count] / spreads
        equation = replace(
            blank,
            intercept=float(residuals.mean() - means @ slopes),
            terms=self._with_lapse_free(with_coefficients(terms, slopes, means), errors),
            bumps=bumps.weighted(whitening @ ridge.coefficients[count:]),
        )
        return equation, residuals - residuals.mean(), ridge.left_out

    def _pooling(self, group: str) -> float:
        """Wind answers a little to every kind of terrain factor, so their penalties stay alike.

        Any other group may stand out alone, and height most of all.
        """
        if self.quantity.is_speed:
            return 10 if group in (_BUMPS, *WIND_TERMS) else 1
        return 0.1 if group == "elevation" else 1

    def _blank_equation(self, observed: Floats) -> Equation:
        if not self.quantity.is_speed:
            return Equation(0, low=self.quantity.low, high=self.quantity.high)
        low, high = (np.array([observed.min(), observed.max()]) * _SPEED_BOUNDS).tolist()
        return Equation(0, log_offset=_LOG_OFFSET * float(observed.mean()), low=low, high=high)

    def _usable_terms(self, stations: Sites) -> tuple[list[Term], list[str]]:
        """Those known at half the stations or more and not constant, held to their range there."""
        terms, groups = [], []
        for group, candidates in self.quantity.catalogue.items():
            for term in candidates:
                known = stations.factors[term.factor][~np.isnan(stations.factors[term.factor])]
                if 2 * len(known) >= len(stations) and is_usable(known):
                    terms.append(replace(term, low=float(known.min()), high=float(known.max())))
                    groups.append(group)
        return terms, groups

    def _best_weighting(self, stations: Sites, residuals: Floats) -> tuple[Weighting | None, float]:
        """By leave-one-out error, and with the variance that it leaves. None may be best."""
        near = Neighbourhood(stations.positions, _MOST_NEIGHBOURS)
        variances: dict[Weighting | None, float] = {None: float(np.mean(residuals**2))}
        for each in self.weightings(near.spacing_m):
            variances[each] = float(np.mean((residuals - near.estimates(residuals, each)) ** 2))
        return min(variances.items(), key=lambda choice: choice[1])

    def _with_lapse_free(self, terms: Sequence[Term], errors: Floats) -> list[Term]:
        def is_lapse(term: Term, error: float) -> bool:
            is_clear = abs(term.coefficient) > _REAL_LAPSE * error
            return term.factor == ELEVATION and is_clear and not self.quantity.is_speed

        return [
            replace(term, low=None, high=None) if is_lapse(term, error) else term
            for term, error in zip(terms, errors, strict=True)
        ]
