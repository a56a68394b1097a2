"""Spreads the stations' residuals over the map."""

import numpy as np
from scipy.spatial import KDTree

from terrain.compiled import Floats

_AT_STATION_M = 1e-6


class InverseDistance:
    """The mean of the nearest stations' values, each weighted by 1 / distance.

    >>> spread = InverseDistance(np.array([[0.0, 0], [4, 0]]), np.array([1.0, 5]))
    >>> spread.predict(np.array([[0.0, 0], [1, 0]])).round(3).tolist()
    [1.0, 2.0]
    """

    def __init__(self, positions: Floats, values: Floats, neighbours: int = 4) -> None:
        self._tree, self._values = KDTree(positions), values
        self._ranks = list(range(1, min(neighbours, len(values)) + 1))

    def predict(self, positions: Floats) -> Floats:
        distances, nearest = self._tree.query(positions, self._ranks)
        weights = 1 / np.maximum(distances, _AT_STATION_M)
        return (weights * self._values[nearest]).sum(axis=1) / weights.sum(axis=1)
