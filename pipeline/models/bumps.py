"""The curved part of a regression: broad Gaussian bumps in the space of its terms.

They let one factor's effect depend on the others; a sea fetch, say, counts for less behind a hill.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist

from terrain.compiled import Floats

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
    def among(cls, deviations: Floats) -> "Bumps":
        """Centres taken evenly from the rows of term minus mean, with weights of 0."""
        picked = deviations[
            np.unique(np.linspace(0, len(deviations) - 1, _MOST_CENTRES).astype(int))
        ]
        spreads = deviations.std(axis=0)
        apart = pdist(picked / spreads)
        scales = spreads * _WIDTH * (np.median(apart[apart > 0]) if apart.any() else 1)
        return cls(scales.tolist(), (picked / scales).round(4).tolist(), [0] * len(picked))

    def heights(self, deviations: Floats) -> Floats:
        """A row for each point and a column for each bump."""
        return _gaussians(deviations / self.scales, np.array(self.centres))

    def whitening(self) -> Floats:
        """Turns the bumps, which are nearly alike, into terms that deserve one penalty."""
        centres = np.array(self.centres)
        sizes, axes = np.linalg.eigh(_gaussians(centres, centres))
        return axes[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6])

    def weighted(self, weights: Floats) -> "Bumps":
        return replace(self, weights=weights.tolist())


def _gaussians(points: Floats, centres: Floats) -> Floats:
    exponents = points @ (2 * centres.T)
    exponents -= (points**2).sum(axis=1, keepdims=True)
    exponents -= (centres**2).sum(axis=1)
    return np.exp(exponents, out=exponents)
