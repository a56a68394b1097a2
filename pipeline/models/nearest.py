"""The nearest stations to very many points.

A map's cells lie close together, and so share their few candidates. A k-d tree is asked once for
each square of points, and each point then ranks just its square's candidates.
"""

import numpy as np
from scipy.spatial import KDTree

from terrain.compiled import Floats, Integers, kernel

_POINTS_A_SQUARE = 256


class Nearest:
    def __init__(self, positions: Floats) -> None:
        self.positions, self._tree = np.ascontiguousarray(positions, float), KDTree(positions)

    def to(self, points: Floats, count: int) -> tuple[Floats, Integers]:
        """Distances and indices: a row for each point, nearest first, and of equals the earlier.

        >>> Nearest(np.array([[0, 4], [3, 0], [9, 9]])).to(np.zeros((1, 2)), 2)[1].tolist()
        [[1, 0]]
        """
        points, count = np.ascontiguousarray(points, float), min(count, len(self.positions))
        squares, centres, reach = _squares(points, _POINTS_A_SQUARE)
        candidates, lengths = self._candidates(centres, reach, count)
        distances, nearest = _rank(points, squares, self.positions, candidates, lengths, count)
        # A rank's values lie together, which makes sums over a point's neighbours quick.
        return np.sqrt(distances, out=distances).T, nearest.T

    def _candidates(self, centres: Floats, reach: float, count: int) -> tuple[Integers, Integers]:
        """For each square, a row of stations, and how many of them can be among a point's own."""
        asked = count
        while True:
            asked = min(2 * asked + 4, len(self.positions))
            distances, stations = self._tree.query(centres, np.arange(1, asked + 1))
            in_reach = distances <= (distances[:, count - 1, None] + 2 * reach) * (1 + 1e-9)
            if asked == len(self.positions) or not in_reach[:, -1].any():
                return stations, in_reach.sum(axis=1)


@kernel
def _squares(points: Floats, each: int) -> tuple[Integers, Floats, float]:
    """Each point's square, the squares' centres, and how far a point can be from its centre."""
    west = east = points[0, 0]
    south = north = points[0, 1]
    for i in range(len(points)):
        west, east = min(west, points[i, 0]), max(east, points[i, 0])
        south, north = min(south, points[i, 1]), max(north, points[i, 1])
    width, height, wanted = east - west, north - south, max(len(points) / each, 1)
    side = max(np.sqrt(width * height / wanted), max(width, height) / wanted, 1e-9)
    across = int(width / side) + 1
    numbers = np.full(across * (int(height / side) + 1), -1)
    squares, centres, found = np.empty(len(points), np.int64), np.empty((len(numbers), 2)), 0
    for i in range(len(points)):
        column, row = int((points[i, 0] - west) / side), int((points[i, 1] - south) / side)
        if numbers[row * across + column] < 0:
            centres[found, 0] = west + (column + 0.5) * side
            centres[found, 1] = south + (row + 0.5) * side
            numbers[row * across + column], found = found, found + 1
        squares[i] = numbers[row * across + column]
    return squares, centres[:found], side / np.sqrt(2)


@kernel
def _rank(
    points: Floats,
    squares: Integers,
    stations: Floats,
    candidates: Integers,
    lengths: Integers,
    count: int,
) -> tuple[Floats, Integers]:
    """Squared distances. Candidates come nearest to the square's centre first, so nearly sorted."""
    distances, nearest = np.empty((count, len(points))), np.empty((count, len(points)), np.int64)
    best, held = np.empty(count), np.empty(count, np.int64)
    for i in range(len(points)):
        x, y, square = points[i, 0], points[i, 1], np.uint64(squares[i])
        for k in range(lengths[square]):
            station = candidates[square, k]
            at = np.uint64(station)
            squared = (stations[at, 0] - x) ** 2 + (stations[at, 1] - y) ** 2
            place = min(k, count)
            while place and (squared, station) < (best[place - 1], held[place - 1]):
                if place < count:
                    best[place], held[place] = best[place - 1], held[place - 1]
                place -= 1
            if place < count:
                best[place], held[place] = squared, station
        for k in range(count):
            distances[k, i], nearest[k, i] = best[k], held[k]
    return distances, nearest
