"""Textbook methods. A map has to beat them to be worth its detail."""

from dataclasses import dataclass

import numpy as np

from pipeline.models.corrections import KrigedResiduals
from pipeline.models.kriging import Pattern, Trend
from pipeline.models.model import Equation, Model
from pipeline.models.residuals import InverseDistance, Spread
from pipeline.models.sites import Sites, one_for_each_site
from pipeline.models.terms import Term, is_usable
from pipeline.models.variances import Hyperprior, Sample, estimate_variances
from pipeline.models.wide_catalogue import ELEVATION
from terrain.compiled import Floats


@dataclass(frozen=True)
class Baseline:
    """The stations' mean or, with ``interpolate``, inverse distance from the four nearest."""

    interpolate: bool

    @property
    def factor_names(self) -> set[str]:
        return set()

    def fit(self, stations: Sites, observed: Floats) -> Model:
        mean = float(observed.mean())
        if not self.interpolate:
            return Model(Equation(mean))
        return Model(Equation(mean), Spread(stations.positions, observed - mean, InverseDistance()))


class KrigingWithHeight:
    """Textbook kriging with an external drift: one slope with height, and no favoured direction."""

    @property
    def factor_names(self) -> set[str]:
        return {ELEVATION}

    def fit(self, stations: Sites, observed: Floats) -> Model:
        stations, observed = one_for_each_site(stations, observed)
        heights_m, ones = stations.factors[ELEVATION].astype(float), np.ones(len(observed))
        if not is_usable(observed):
            return Model(Equation(float(observed.mean())))
        mean_m, spread_m = heights_m.mean(), max(heights_m.std(), 1)
        column = (heights_m[:, None] - mean_m) / spread_m
        sample = Sample(stations.positions, 0 * ones, column, observed[:, None], ones)
        variances = estimate_variances(
            sample, Hyperprior(np.zeros(1, np.int64), np.ones(1)), elongate=False
        )
        trend = Trend(sample, variances)
        slope = trend.coefficients.item() / spread_m
        term = Term(ELEVATION, coefficient=slope, mean=mean_m)
        equation = Equation(trend.intercept.item() - slope * mean_m, [term])
        return Model(equation, KrigedResiduals(Pattern(sample, variances, trend)))
