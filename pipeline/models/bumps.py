"""The curved part of a regression: broad Gaussian bumps in the space of its terms.

They let one factor's effect depend on the others; a sea fetch, say, counts for less behind a hill.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist

from terrain.compiled import Floats, kernel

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
        return _Gaussians(self.centres, self.scales).at(deviations.T.copy()).T

    def summer(self) -> Callable[[Floats], Floats]:
        """The weighted sum, as a function of deviations that have a row for each term."""
        gaussians, weights = _Gaussians(self.centres, self.scales), np.array(self.weights, float)
        return lambda deviations: weights @ gaussians.at(deviations)

    def whitening(self) -> Floats:
        """Turns the bumps, which are nearly alike, into terms that deserve one penalty."""
        sizes, axes = np.linalg.eigh(self.heights(np.multiply(self.centres, self.scales)))
        return axes[:, sizes > 1e-6] / np.sqrt(sizes[sizes > 1e-6])

    def weighted(self, weights: Floats) -> "Bumps":
        return replace(self, weights=weights.tolist())


class _Gaussians:
    """|u - centre|^2 is multiplied out, so that most of the work is one matrix product."""

    def __init__(self, centres: Sequence[Sequence[float]], scales: Sequence[float]) -> None:
        places, self._per_scale = np.array(centres), 1 / np.array(scales)
        self._doubled, self._squares = 2 * places * self._per_scale, (places**2).sum(axis=1)

    def at(self, deviations: Floats) -> Floats:
        """From a row for each term, a row for each bump."""
        exponents = self._doubled @ deviations
        _less_squares(exponents, self._squares, deviations, self._per_scale)
        return np.exp(exponents, out=exponents)


@kernel
def _less_squares(
    exponents: Floats, squares: Floats, deviations: Floats, per_scale: Floats
) -> None:
    own = np.zeros(deviations.shape[1])
    for i in range(len(deviations)):
        row, scale = deviations[i], per_scale[i]
        for j in range(len(own)):
            own[j] += (row[j] * scale) ** 2
    for i in range(len(exponents)):
        row, square = exponents[i], squares[i]
        for j in range(len(own)):
            row[j] -= own[j] + square
