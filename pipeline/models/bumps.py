"""The curved part of a regression: broad Gaussian bumps in the space of its terms.

They let one factor's effect depend on the others; a sea fetch, say, counts for less behind a hill.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist

from terrain.compiled import Floats, decay, kernel

_MOST_CENTRES = 96
# As a multiple of the median distance between centres.
_WIDTH = 2.0


@dataclass(frozen=True)
class Bumps:
    """The sum of ``weight * exp(-|u - centre|^2)``, where u is (term - its mean) / its scale."""

    scales: Sequence[float]
    centres: Sequence[Sequence[float]]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        if np.shape(self.centres) != (len(self.weights), len(self.scales)) or min(self.scales) <= 0:
            raise ValueError("each centre needs a weight, and a number for each positive scale")

    @classmethod
    def among(cls, deviations: Floats, spreads: Floats) -> "Bumps":
        """Centres taken evenly from the rows of term minus mean, with weights of 0."""
        picked = deviations[
            np.unique(np.linspace(0, len(deviations) - 1, _MOST_CENTRES).astype(int))
        ]
        apart = pdist(picked / spreads)
        scales = spreads * _WIDTH * (np.median(apart[apart > 0]) if apart.any() else 1)
        return cls(scales.tolist(), (picked / scales).round(4).tolist(), [0] * len(picked))

    def heights(self, deviations: Floats) -> Floats:
        """A row for each point and a column for each bump."""
        return Gaussians(self.centres, self.scales).at(deviations.T.copy()).T

    def whitening(self) -> Floats:
        """Turns the bumps, which are nearly alike, into terms that deserve one penalty."""
        sizes, axes = np.linalg.eigh(self.heights(np.multiply(self.centres, self.scales)))
        return axes[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6])

    def weighted(self, weights: Floats) -> "Bumps":
        return replace(self, weights=weights.tolist())


class Gaussians:
    """|u - centre|^2 is multiplied out, so that most of the work is one matrix product."""

    def __init__(self, centres: Sequence[Sequence[float]], scales: Sequence[float]) -> None:
        places, per_scale = np.array(centres), 1 / np.array(scales)
        self._doubled, self._squares = 2 * places * per_scale, (places**2).sum(axis=1)
        self._per_square = per_scale**2

    def at(self, deviations: Floats) -> Floats:
        """From a row for each term, a row for each bump."""
        products = self._doubled @ deviations
        _to_heights(products, self._squares, self._per_square @ (deviations * deviations))
        return products


@kernel
def _to_heights(products: Floats, of_centres: Floats, of_points: Floats) -> None:
    """In place, from twice each centre's product with each point, and their squared lengths."""
    for i in range(len(of_centres)):
        row, square = products[i], of_centres[i]
        for j in range(len(of_points)):
            row[j] = decay(square + of_points[j] - row[j])
