"""Spreads the stations' residuals over the map, as a weighted sum of the nearest."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from terrain.compiled import Floats, Integers

_AT_STATION_M = 1e-6
_POINTS_AT_ONCE = 8192


class Weighting(Protocol):
    @property
    def neighbours(self) -> int: ...

    def weights(self, distances_m: Floats, positions: Floats) -> Floats:
        """A row for each point; its neighbours come nearest first, each with its (x, y)."""


@dataclass(frozen=True)
class InverseDistance:
    """The paper's weights, 1 / distance. They sum to 1, so the map passes through each station."""

    neighbours: int = 4

    def weights(self, distances_m: Floats, positions: Floats) -> Floats:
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

    def weights(self, distances_m: Floats, positions: Floats) -> Floats:
        weights = (self.damping_m**2 / (distances_m**2 + self.softening_m**2)) ** (self.power / 2)
        # The last neighbour weighs nothing, so the surface has no step where another replaces it.
        weights -= weights[:, -1:]
        return weights / (weights.sum(axis=1, keepdims=True) + 1)


@dataclass(frozen=True)
class Kriging:
    """Simple kriging with an exponential covariance."""

    neighbours: int
    range_m: float
    nugget: float
    """The share of the variance that is each site's own."""

    def weights(self, distances_m: Floats, positions: Floats) -> Floats:
        places = positions[..., 0] + 1j * positions[..., 1]
        between = self._covariance(np.abs(places[:, :, None] - places[:, None, :]))
        between += self.nugget * np.eye(distances_m.shape[1])
        return np.linalg.solve(between, self._covariance(distances_m)[..., None])[..., 0]

    def _covariance(self, distances_m: Floats) -> Floats:
        return (1 - self.nugget) * np.exp(-distances_m / self.range_m)


class Spread:
    """
    >>> spread = Spread(np.array([[0.0, 0], [4, 0]]), np.array([1.0, 5]), InverseDistance())
    >>> spread.predict(np.array([[0.0, 0], [1, 0]])).round(3).tolist()
    [1.0, 2.0]
    """

    def __init__(self, positions: Floats, values: Floats, weighting: Weighting) -> None:
        self._tree, self._values, self._weighting = KDTree(positions), values, weighting

    def predict(self, positions: Floats) -> Floats:
        sums = np.empty(len(positions))
        for start in range(0, len(positions), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            distances, nearest = _nearest(self._tree, positions[part], self._weighting.neighbours)
            weights = self._weighting.weights(distances, self._tree.data[nearest])
            sums[part] = (weights * self._values[nearest]).sum(axis=1)
        return sums


class Neighbourhood:
    """Each site's nearest others, for trying weightings with that site left out."""

    def __init__(self, positions: Floats, most: int) -> None:
        distances, nearest = _nearest(KDTree(positions), positions, most + 1)
        self._positions, self._distances, self._nearest = (
            positions,
            distances[:, 1:],
            nearest[:, 1:],
        )
        self.spacing_m = float(np.median(self._distances[:, 0]))

    def estimates(self, values: Floats, weighting: Weighting) -> Floats:
        """Of each station's value, from the others'."""
        count = weighting.neighbours
        nearest = self._nearest[:, :count]
        weights = weighting.weights(self._distances[:, :count], self._positions[nearest])
        return (weights * values[nearest]).sum(axis=1)


def _nearest(tree: KDTree, positions: Floats, count: int) -> tuple[Floats, Integers]:
    return tree.query(positions, list(range(1, min(count, tree.n) + 1)))
