"""How alike two places are, by the distance and the direction between them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from terrain.compiled import Floats, kernel

_MOST_RANGES = 5
# Each range is three times the last, so that one exponential serves them all.
_RANGE_STEP = 3


@dataclass(frozen=True)
class Covariance:
    """The sum over ranges L of (v + s h h') (1 + d / L) exp(-d / L): Matérn's of order 3/2.

    v is the variance of the level, and s that of the slope with the standardised height h. The
    surface has no cusp at a station, and no range is shorter than the stations' spacing: so a
    map has no bull's-eyes.
    """

    ranges_m: Floats
    levels: Floats
    slopes: Floats
    bearing_deg: float = 0
    elongation: float = 1
    """How many times farther the likeness reaches along the bearing than across it."""

    def distances(self, these: Floats, those: Floats) -> Floats:
        """Between rows of (x, y), shortened along the bearing and lengthened across it."""
        sine, cosine = np.sin(np.radians(self.bearing_deg)), np.cos(np.radians(self.bearing_deg))
        axes = np.array([[sine, cosine], [cosine, -sine]]) * self.elongation ** np.array(
            [-0.5, 0.5]
        )
        return cdist(these @ axes, those @ axes)

    def correlations(self, positions: Floats) -> Floats:
        """A matrix for each range."""
        distances = self.distances(positions, positions)
        return np.array([self._summed(distances, each) for each in np.eye(len(self.ranges_m))])

    def between(self, these: Floats, those: Floats) -> tuple[Floats, Floats | None]:
        """That of the levels and, if they vary, that of the slopes."""
        distances = self.distances(these, those)
        slopes = self._summed(distances, self.slopes) if self.slopes.any() else None
        return self._summed(distances, self.levels), slopes

    def among(self, positions: Floats, heights: Floats) -> Floats:
        levels, slopes = self.between(positions, positions)
        return levels if slopes is None else levels + slopes * np.outer(heights, heights)

    def _summed(self, distances: Floats, variances: Floats) -> Floats:
        count = int(np.flatnonzero(variances).max(initial=0)) + 1
        scaled = distances.ravel() * (-1 / self.ranges_m[count - 1])
        return _materns(scaled, np.exp(scaled), variances[:count]).reshape(distances.shape)


def spacing_m(positions: Floats) -> float:
    """The usual distance to the nearest station that is not on the same site."""
    apart = (
        KDTree(positions).query(positions, min(4, len(positions)))[0].reshape(len(positions), -1)
    )
    nearest = np.where(apart > 100, apart, np.inf).min(axis=1)
    return float(np.median(nearest[np.isfinite(nearest)])) if np.isfinite(nearest).any() else 100.0


def ranges_for(positions: Floats) -> Floats:
    """From half as much again as the stations' spacing, up to about the width of their area."""
    width_m = float(np.hypot(*np.ptp(positions, axis=0)))
    shortest_m = max(1.5 * spacing_m(positions), width_m / _RANGE_STEP**_MOST_RANGES)
    ranges_m = shortest_m * float(_RANGE_STEP) ** np.arange(_MOST_RANGES)
    return ranges_m[ranges_m <= max(width_m, shortest_m)]


@kernel
def _materns(exponents: Floats, powers: Floats, variances: Floats) -> Floats:
    """``exponents`` are -d / L for the longest range, and ``powers`` their exponentials."""
    total = np.zeros(len(exponents))
    for k in range(len(variances) - 1, -1, -1):
        for i in range(len(total)):
            total[i] += variances[k] * (1 - exponents[i]) * powers[i]
            exponents[i] *= _RANGE_STEP
            # Numbers near the least that a float can hold are very slow to work with.
            powers[i] = powers[i] * powers[i] * powers[i] if powers[i] > 1e-9 else 0.0
    return total
