"""Error at stations that the fit has not seen. Each fold refits the whole method."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pipeline.models.model import Method
from pipeline.models.sites import Sites, site_numbers
from terrain.compiled import Floats, Integers

FOLDS = 10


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
        stations.positions, {name: stations.factors[name] for name in method.factor_names}
    )
    for fold in np.unique(folds):
        test = folds == fold
        seen, unseen = needed[~test], needed[test]
        model = method.fit(seen, observed[~test])
        result.trend[test] = model.equation.predict(unseen)
        result.predicted[test] = model.corrected(result.trend[test], unseen.positions)
        result.distance_m[test] = KDTree(seen.positions).query(unseen.positions)[0]
    return result


def random_folds(positions: Floats) -> Integers:
    """Every tenth site, so that each fold is scattered among the others.

    A site's stations stay together: apart, each would give the other away.
    """
    return site_numbers(positions) % FOLDS


def block_folds(positions: Floats) -> Integers:
    """Ten compact areas with like numbers of sites, by cutting across the longer side."""
    _, first, owners = np.unique(site_numbers(positions), return_index=True, return_inverse=True)
    places, folds = positions[first], np.zeros(len(first), int)
    pending = [(np.arange(len(first)), 0, min(FOLDS, len(first)))]
    while pending:
        members, fold, count = pending.pop()
        folds[members] = fold
        if count > 1:
            along = places[members, np.ptp(places[members], axis=0).argmax()]
            members, half = members[np.argsort(along, kind="stable")], count // 2
            cut = len(members) * half // count
            pending += [(members[:cut], fold, half), (members[cut:], fold + half, count - half)]
    return folds[owners]


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
