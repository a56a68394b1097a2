"""Points, with the terrain at each."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from terrain.compiled import Floats, Integers, Mask

_SAME_SITE_M = 100

Columns = Mapping[str, Floats]
"""Each factor's values at some points, by name."""


class FactorMatrix(Mapping[str, Floats]):
    """Columns that are the rows of one matrix, so that a kernel can read them all."""

    def __init__(self, rows: Mapping[str, int], matrix: Floats) -> None:
        self._rows, self.matrix = rows, matrix

    @classmethod
    def of(cls, columns: Columns) -> "FactorMatrix":
        if isinstance(columns, FactorMatrix):
            return columns
        matrix = np.array(list(columns.values()), ndmin=2)
        return cls({name: row for row, name in enumerate(columns)}, matrix)

    def rows(self, names: Iterable[str]) -> Integers:
        return np.array([self._rows[name] for name in names], np.int64)

    def at(self, points: Mask | Integers | slice) -> "FactorMatrix":
        return (
            FactorMatrix(self._rows, np.ascontiguousarray(self.matrix[:, points])) if self else self
        )

    def __getitem__(self, name: str) -> Floats:
        return self.matrix[self._rows[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class Sites:
    def __init__(self, positions: Floats, factors: Columns) -> None:
        """``positions`` are rows of (x, y) in metres."""
        self.positions, self.factors = positions, FactorMatrix.of(factors)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, points: Mask | Integers | slice) -> "Sites":
        return Sites(self.positions[points], self.factors.at(points))


def site_numbers(positions: Floats) -> Integers:
    """Counted in the order of the rows; stations within 100 m share a number."""
    tree = KDTree(positions)
    close = tree.sparse_distance_matrix(tree, _SAME_SITE_M, output_type="coo_matrix")
    close.data[:] = 1  # a distance of 0 is a link too
    return connected_components(close, directed=False)[1]


def one_for_each_site(stations: Sites, observed: Floats) -> tuple[Sites, Floats]:
    """Each site's first station, with the mean of the values there; NaN if it has none."""
    numbers = site_numbers(stations.positions)
    first = np.unique(numbers, return_index=True)[1]
    with np.errstate(invalid="ignore"):
        means = np.bincount(numbers, np.nan_to_num(observed)) / np.bincount(
            numbers, np.isfinite(observed)
        )
    return stations[first], means


def compact_groups(positions: Floats, count: int) -> Integers:
    """Each point's number among areas of like size, found by cutting across the longer side."""
    numbers = np.zeros(len(positions), np.int64)
    pending = [(np.arange(len(positions)), 0, min(count, len(positions)))]
    while pending:
        members, first, count = pending.pop()
        numbers[members] = first
        if count > 1:
            along = positions[members, np.ptp(positions[members], axis=0).argmax()]
            members, half = members[np.argsort(along, kind="stable")], count // 2
            cut = len(members) * half // count
            pending += [(members[:cut], first, half), (members[cut:], first + half, count - half)]
    return numbers
