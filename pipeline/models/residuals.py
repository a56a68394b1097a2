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

    def weights(self, distances_m: Floats, nearest: Integers, positions: Floats) -> Floats:
        """A row for each point, nearest neighbour first; ``nearest`` indexes ``positions``."""


@dataclass(frozen=True)
class InverseDistance:
    """The paper's weights, 1 / distance. They sum to 1, so the map passes through each station."""

    neighbours: int = 4

    def weights(self, distances_m: Floats, nearest: Integers, positions: Floats) -> Floats:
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

    def weights(self, distances_m: Floats, nearest: Integers, positions: Floats) -> Floats:
        weights = self.damping_m**2 / (distances_m**2 + self.softening_m**2)
        weights **= self.power / 2
        # The last neighbour weighs nothing, so the surface has no step where another replaces it.
        weights -= weights[:, -1:].copy()
        weights *= 1 / (weights.sum(axis=1, keepdims=True) + 1)
        return weights


@dataclass(frozen=True)
class Kriging:
    """Simple kriging with an exponential covariance."""

    neighbours: int
    range_m: float
    nugget: float
    """The share of the variance that is each site's own."""

    def weights(self, distances_m: Floats, nearest: Integers, positions: Floats) -> Floats:
        order = nearest.argsort(axis=1)
        sets = np.take_along_axis(nearest, order, axis=1)
        # Cells side by side mostly have the same neighbours, and so share an inverse.
        is_new = np.r_[True, (sets[1:] != sets[:-1]).any(axis=1)]
        places = (positions[:, 0] + 1j * positions[:, 1])[sets[is_new]]
        between = self._covariance(np.abs(places[:, :, None] - places[:, None, :]))
        inverses = np.linalg.inv(between + self.nugget * np.eye(nearest.shape[1]))
        to_point = self._covariance(np.take_along_axis(distances_m, order, axis=1))
        weights = np.empty_like(distances_m)
        solved = np.einsum("ijk,ik->ij", inverses[is_new.cumsum() - 1], to_point)
        np.put_along_axis(weights, order, solved, axis=1)
        return weights

    def _covariance(self, distances_m: Floats) -> Floats:
        return (1 - self.nugget) * np.exp(-distances_m / self.range_m)


class Spread:
    """
    >>> spread = Spread(np.array([[0.0, 0], [4, 0]]), np.array([1.0, 5]), InverseDistance())
    >>> spread.predict(np.array([[0.0, 0], [1, 0]])).round(3).tolist()
    [1.0, 2.0]
    """

    def __init__(self, positions: Floats, values: Floats, weighting: Weighting) -> None:
        self._stations, self._values, self._weighting = Nearest(positions), values, weighting

    def predict(self, positions: Floats) -> Floats:
        sums = np.empty(len(positions))
        for start in range(0, len(positions), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            distances, nearest = self._stations.to(positions[part], self._weighting.neighbours)
            weights = self._weighting.weights(distances, nearest, self._stations.positions)
            sums[part] = _weighted_sums(weights.T, nearest.T, self._values)
        return sums


class Neighbourhood:
    """Each site's nearest others, for trying weightings with that site left out."""

    def __init__(self, positions: Floats, most: int) -> None:
        distances, nearest = Nearest(positions).to(positions, most + 1)
        self._positions = positions
        self._distances = distances[:, 1:]
        self._nearest = nearest[:, 1:]
        self.spacing_m = float(np.median(self._distances[:, 0]))

    def estimates(self, values: Floats, weighting: Weighting) -> Floats:
        """Of each station's value, from the others'."""
        count = weighting.neighbours
        nearest = self._nearest[:, :count]
        weights = weighting.weights(self._distances[:, :count], nearest, self._positions)
        return _weighted_sums(weights.T, nearest.T, values)


def _weighted_sums(weights: Floats, nearest: Integers, values: Floats) -> Floats:
    return np.einsum("ij,ij->j", weights, values.take(nearest))
