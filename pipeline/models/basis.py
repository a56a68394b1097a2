"""The columns that the default method regresses on, and the equation that their slopes make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.models.bumps import Bumps
from pipeline.models.model import Equation
from pipeline.models.quantity import Quantity
from pipeline.models.sites import Sites
from pipeline.models.terms import Term, design_matrix, is_usable, with_coefficients
from terrain.compiled import Floats, Mask

BUMPS, PRIOR = "bumps", "prior"
# The prior's sum is a column too, so that the stations may strengthen or weaken it as a whole.
_PRIOR_GAIN = 20
_FEW_STATIONS = 10
# So much more is expected of these terms. The pattern would else take over its part, and could
# carry it neither above the stations nor into a stored model.
_GAINS, _SPEED_GAINS = {"elevation": 10, "globe": 10}, {"elevation": 4, "airport": 2}


@dataclass(frozen=True)
class Basis:
    terms: Sequence[Term]
    groups: Sequence[str]
    """Of each column: the terms, then the bumps, then the prior's own sum."""
    columns: Floats
    expected: Floats
    """At each station, the prior's sum about its mean; 0 without a prior."""
    means: Floats
    spreads: Floats
    prior_slopes: Floats
    bumps: Bumps
    whitening: Floats

    @classmethod
    def of(cls, quantity: Quantity, stations: Sites) -> "Basis | None":
        """None if no term is of use. It depends on the stations' terrain, not on their values."""
        prior, gains = quantity.prior, _SPEED_GAINS if quantity.is_speed else _GAINS
        learned = prior.terms if prior else {}
        terms, groups = usable_terms(quantity.catalogue, stations, learned)
        if not terms:
            return None
        matrix = design_matrix(terms, stations)
        means = np.nanmean(matrix, axis=0)
        deviations = np.nan_to_num(matrix - means)
        spreads, slopes = deviations.std(axis=0), np.zeros(len(terms))
        for i, term in enumerate(terms):
            if prior and term.factor in learned:
                # A few stations' own spread would make much of a small difference between them.
                wider = prior.spreads[term.factor] * _FEW_STATIONS / len(stations)
                spreads[i] = np.hypot(spreads[i], wider)
                slopes[i] = learned[term.factor].coefficient
        bumps = Bumps.among(deviations, spreads)
        spreads = spreads / [gains.get(group, 1) for group in groups]
        heights, whitening = bumps.heights(deviations), bumps.whitening()
        whitening /= max(np.sqrt((heights @ whitening).var(axis=0).mean()), 1e-9)
        columns = [deviations / spreads, heights @ whitening]
        groups += [BUMPS] * whitening.shape[1]
        expected = deviations @ slopes
        if prior:
            columns.append(expected[:, None] * _PRIOR_GAIN)
            groups.append(PRIOR)
        return cls(
            terms, groups, np.hstack(columns), expected, means, spreads, slopes, bumps, whitening
        )

    def only(self, rows: Mask) -> "Basis":
        return replace(self, columns=self.columns[rows], expected=self.expected[rows])

    @property
    def centred(self) -> Floats:
        return self.columns - self.columns.mean(axis=0)

    def equation(self, intercept: float, coefficients: Floats) -> Equation:
        """From a regression on the centred columns."""
        own, curved, rest = np.split(
            coefficients, [len(self.terms), len(self.terms) + self.whitening.shape[1]]
        )
        slopes = own / self.spreads + self.prior_slopes * (1 + _PRIOR_GAIN * rest.sum())
        intercept -= self.columns.mean(axis=0) @ coefficients + self.means @ slopes
        terms = with_coefficients(self.terms, slopes, self.means)
        return Equation(float(intercept), terms, self.bumps.weighted(self.whitening @ curved))


def usable_terms(
    catalogue: Mapping[str, Sequence[Term]], stations: Sites, learned: Mapping[str, Term]
) -> tuple[list[Term], list[str]]:
    """Those known at half the stations or more, each with its group.

    A term is held to its range at these stations and, if it is ``learned``, at the prior's.
    """
    terms, groups = [], []
    for group, candidates in catalogue.items():
        values = stations.factors.matrix[stations.factors.rows(term.factor for term in candidates)]
        counts = np.isfinite(values).sum(axis=1)
        lows, highs = (
            np.fmin.reduce(values, axis=1).tolist(),
            np.fmax.reduce(values, axis=1).tolist(),
        )
        for term, count, low, high in zip(candidates, counts, lows, highs, strict=True):
            if 2 * count < len(stations) or (not term.power and low <= 0):
                continue
            if known := learned.get(term.factor):
                low, high = min(low, known.low or 0), max(high, known.high or 0)
            if is_usable(np.array([low, high])):
                terms.append(replace(term, low=low, high=high))
                groups.append(group)
    return terms, groups
