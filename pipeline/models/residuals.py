"""Spreads the stations' residuals over the map, as a weighted sum of the nearest."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.models.nearest import Nearest
from terrain.compiled import Floats, Integers

_AT_STATION_M = 1e-6
_POINTS_AT_ONCE = 16_000


class Weighting(Protocol):
    @property
    def neighbours(self) -> int: ...

    def weights(self, distances_m: Floats) -> Floats:
        """A row for each point, nearest neighbour first."""


@dataclass(frozen=True)
class InverseDistance:
    """The paper's weights, 1 / distance. They sum to 1, so the map passes through each station."""

    neighbours: int = 4

    def weights(self, distances_m: Floats) -> Floats:
        weights = 1 / np.maximum(distances_m, _AT_STATION_M)
        return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class DampedDistance:
    """Inverse distance whose weights sum to less than 1: much of a residual is its own site's."""

    neighbours: int
    power: float
    damping_m: float
    """A lone station this far away passes on half of its residual."""
    softening_m: float
    """Rounds off the peak at a station, which would be a bull's-eye."""

    def weights(self, distances_m: Floats) -> Floats:
        weights = self.damping_m**2 / (distances_m**2 + self.softening_m**2)
        weights **= self.power / 2
        # The last neighbour weighs nothing, so the surface has no step where another replaces it.
        weights -= weights[:, -1:].copy()
        weights *= 1 / (weights.sum(axis=1, keepdims=True) + 1)
        return weights


class Spread:
    """
    >>> spread = Spread(np.array([[0.0, 0], [4, 0]]), np.array([1.0, 5]), InverseDistance())
    >>> spread.predict(np.array([[0.0, 0], [1, 0]])).round(3).tolist()
    [1.0, 2.0]
    """

    def __init__(self, positions: Floats, values: Floats, weighting: Weighting) -> None:
        self._stations, self._values, self._weighting = Nearest(positions), values, weighting

    def predict(self, positions: Floats, heights_m: Floats | None = None) -> Floats:
        sums = np.empty(len(positions))
        for start in range(0, len(positions), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            distances, nearest = self._stations.to(positions[part], self._weighting.neighbours)
            weights = self._weighting.weights(distances)
            sums[part] = _weighted_sums(weights.T, nearest.T, self._values)
        return sums


class Neighbourhood:
    """Each site's nearest others, for trying weightings with that site left out."""

    def __init__(self, positions: Floats, most: int) -> None:
        distances, nearest = Nearest(positions).to(positions, most + 1)
        self._distances = distances[:, 1:]
        self._nearest = nearest[:, 1:]
        self.spacing_m = float(np.median(self._distances[:, 0]))

    def estimates(self, values: Floats, weighting: Weighting) -> Floats:
        """Of each station's value, from the others'."""
        count = weighting.neighbours
        nearest = self._nearest[:, :count]
        weights = weighting.weights(self._distances[:, :count])
        return _weighted_sums(weights.T, nearest.T, values)


def _weighted_sums(weights: Floats, nearest: Integers, values: Floats) -> Floats:
    return np.einsum("ij,ij->j", weights, values.take(nearest))
