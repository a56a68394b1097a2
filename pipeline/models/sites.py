"""Points, with the terrain at each."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from terrain.compiled import Floats, Integers, Mask

_SAME_SITE_M = 100

Columns = Mapping[str, Floats]
"""Each factor's values at some points, by name."""


@dataclass(frozen=True)
class Sites:
    positions: Floats
    """Rows of (x, y) in metres."""
    factors: Columns

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Mask | Integers | slice) -> "Sites":
        factors = {name: values[rows] for name, values in self.factors.items()}
        return Sites(self.positions[rows], factors)


def site_numbers(positions: Floats) -> Integers:
    """Counted in the order of the rows; stations within 100 m share a number."""
    tree = KDTree(positions)
    close = tree.sparse_distance_matrix(tree, _SAME_SITE_M, output_type="coo_matrix")
    close.data[:] = 1  # a distance of 0 is a link too
    return connected_components(close, directed=False)[1]


def one_for_each_site(stations: Sites, observed: Floats) -> tuple[Sites, Floats]:
    """Each site's first station, with the mean of the values there."""
    numbers = site_numbers(stations.positions)
    first = np.unique(numbers, return_index=True)[1]
    return stations[first], np.bincount(numbers, observed) / np.bincount(numbers)
