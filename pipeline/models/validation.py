"""Error at stations that the fit has not seen. Each fold refits the whole method."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from pipeline.models.model import Method
from pipeline.models.sites import Sites, compact_groups, site_numbers
from terrain.compiled import Floats, Integers

FOLDS = 10
# In the mean square; 2 % of the RMSE. Less would not show in the two figures that are printed.
_LEAST_GAIN = 0.04


@dataclass(frozen=True)
class HeldOut:
    """For each station, from the folds that it is not in."""

    predicted: Floats
    trend: Floats
    """Without the residual correction."""
    distance_m: Floats
    """To the nearest station that the fit did see."""


def held_out(method: Method, stations: Sites, observed: Floats, folds: Integers) -> HeldOut:
    result = HeldOut(*np.empty((3, len(observed))))
    needed = Sites(
        stations.positions,
        {name: stations.factors[name] for name in method.factor_names},
    )
    for fold in np.unique(folds):
        test = folds == fold
        seen, unseen = needed[~test], needed[test]
        model = method.fit(seen, observed[~test])
        result.trend[test], result.predicted[test] = (
            model.equation.predict(unseen),
            model.predict(unseen),
        )
        result.distance_m[test] = KDTree(seen.positions).query(unseen.positions)[0]
    return result


def random_folds(positions: Floats) -> Integers:
    """Every tenth site, so that each fold is scattered among the others.

    A site's stations stay together: apart, each would give the other away.
    """
    return site_numbers(positions) % FOLDS


def block_folds(positions: Floats) -> Integers:
    """Ten compact areas with like numbers of sites."""
    _, first, owners = np.unique(site_numbers(positions), return_index=True, return_inverse=True)
    return compact_groups(positions[first], FOLDS)[owners]


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def is_clearly_less(these: Floats, those: Floats) -> bool:
    """Whether errors at the same stations are less beyond chance, by a paired t-test."""
    gains = those**2 - these**2
    if gains.mean() <= _LEAST_GAIN * np.mean(those**2):
        return False
    return bool(
        gains.mean() * np.sqrt(len(gains)) > stdtrit(len(gains) - 1, 0.975) * gains.std(ddof=1)
    )
