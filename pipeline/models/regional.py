"""The broad outline of a kriged pattern, which a stored model keeps in place of its stations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pipeline.models.sites import Sites, compact_groups
from pipeline.models.wide_catalogue import GLOBE
from terrain.compiled import Floats

# So few numbers can't give any one station's value away.
_STATIONS_A_CENTRE, _MOST_CENTRES = 5, 150
_PENALTY = 0.03


@dataclass(frozen=True)
class Regional:
    """The sum of ``weight * exp(-(d / width)^2)``, d being the chord on a globe of radius 1."""

    centres: Sequence[tuple[float, float, float]]
    width: float
    weights: Sequence[float]

    def __post_init__(self) -> None:
        if not 0 < len(self.centres) == len(self.weights) or self.width <= 0:
            raise ValueError("each centre needs a weight, and the width must be positive")

    @classmethod
    def of(cls, stations: Sites, pattern: Floats) -> "Regional":
        """From the pattern's value at each station."""
        count = int(np.clip(len(stations) // _STATIONS_A_CENTRE, 2, _MOST_CENTRES))
        places, numbers = _on_globe(stations), compact_groups(stations.positions, count)
        centres = np.array([places[numbers == i].mean(axis=0) for i in range(count)])
        width = max(1.5 * float(np.median(np.sort(cdist(centres, centres))[:, 1])), 1e-6)
        bumps = np.exp(-cdist(places, centres, "sqeuclidean") / width**2)
        weights = np.linalg.solve(bumps.T @ bumps + _PENALTY * np.eye(count), bumps.T @ pattern)
        return cls(centres.tolist(), width, weights.tolist())

    def at(self, sites: Sites) -> Floats:
        squares = cdist(_on_globe(sites), self.centres, "sqeuclidean") / self.width**2
        return np.exp(-np.minimum(squares, 50)) @ self.weights


def _on_globe(sites: Sites) -> Floats:
    lat, sine, cosine = (sites.factors[name].astype(float) for name in GLOBE)
    return np.column_stack([np.cos(lat) * cosine, np.cos(lat) * sine, np.sin(lat)])
