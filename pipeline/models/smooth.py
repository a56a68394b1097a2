"""Smooth surfaces through station values: kriging, with its settings chosen by leave-one-out error.

The covariance is Matérn's of order 3/2 with a nugget. So a surface has no cusp at a station and
need not pass through it: there are no bull's-eyes. Broad terrain may enter as a linear trend.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from pipeline.models.residuals import InverseDistance, Neighbourhood
from terrain.compiled import Floats

FEWEST_STATIONS = 4
_RANGES_IN_SPACINGS = (1.5, 3, 6, 12)
_NUGGETS = (0.01, 0.03, 0.1, 0.3)
_TERRAIN_VARIANCE, _STATIONS_FOR_TERRAIN = 0.05, 30
# So wide a prior that the mean is in effect estimated.
_MEAN_VARIANCE = 1000
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True)
class Points:
    positions: Floats
    """Rows of (x, y) in metres."""
    terrain: Floats
    """A row of features each, standardised over the stations."""


@dataclass(frozen=True)
class Covariance:
    range_m: float
    nugget: float
    terrain: float


@dataclass(frozen=True)
class Surface:
    """Several fields that share their settings, such as one month's thresholds."""

    covariance: Covariance
    mean: Floats
    coefficients: Floats
    """A row for each station, 0 where it has no value; a column for each field."""
    left_out: Floats
    """At each station, with that station out of both the fit and the choice of settings."""
    inverse_distance: Floats
    """The same from the four nearest stations by 1 / distance, as a baseline."""


def fit_surfaces(
    stations: Points, values: Sequence[Floats], weights: Sequence[Floats]
) -> list[Surface]:
    """A surface for each array of ``values``. A station's weight is 0 where it has none."""
    distances = cdist(stations.positions, stations.positions)
    spacing_m = np.median(np.where(distances > 100, distances, np.inf).min(axis=1))
    alike = defaultdict(list)
    surfaces: dict[int, Surface] = {}
    for i, each in enumerate(weights):
        alike[each.tobytes()].append(i)
    for members in alike.values():
        fit = _Fit(stations, distances, weights[members[0]], float(min(spacing_m, 1e7)))
        surfaces |= dict(zip(members, fit.best([values[i] for i in members]), strict=True))
    return [surfaces[i] for i in range(len(values))]


def predict(stations: Points, surfaces: Sequence[Surface], points: Points) -> Floats:
    """float32, by point, surface and field."""
    terrain = points.terrain.clip(stations.terrain.min(axis=0), stations.terrain.max(axis=0))
    slopes = [each.covariance.terrain * stations.terrain.T @ each.coefficients for each in surfaces]
    result = np.empty((len(terrain), len(surfaces), len(surfaces[0].mean)), np.float32)
    for start in range(0, len(terrain), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        distances = cdist(points.positions[part], stations.positions)
        ranges = {each.covariance.range_m for each in surfaces}
        likeness = {range_m: _matern(distances / range_m) for range_m in ranges}
        for i, each in enumerate(surfaces):
            trend = each.mean + terrain[part] @ slopes[i]
            result[part, i] = trend + likeness[each.covariance.range_m] @ each.coefficients
    return result


def _matern(scaled: Floats) -> Floats:
    return (1 + scaled) * np.exp(-scaled)


class _Fit:
    """For the stations that have weight."""

    def __init__(
        self, stations: Points, distances: Floats, weights: Floats, spacing_m: float
    ) -> None:
        self._used = used = weights > 0
        self._weights, self._distances = weights[used], distances[np.ix_(used, used)]
        self._near = Neighbourhood(stations.positions[used], InverseDistance.neighbours)
        self._alike = stations.terrain[used] @ stations.terrain[used].T
        terrains = (0, _TERRAIN_VARIANCE) if used.sum() >= _STATIONS_FOR_TERRAIN else (0,)
        self._choices = [
            Covariance(round(spacing_m * spacings), nugget, terrain)
            for spacings, nugget, terrain in product(_RANGES_IN_SPACINGS, _NUGGETS, terrains)
        ]

    def best(self, groups: Sequence[Floats]) -> list[Surface]:
        values = np.stack([each[self._used] for each in groups], axis=1)
        mean = values.mean(axis=0)
        trials = [self._tried(choice, values - mean) for choice in self._choices]
        coefficients, errors, scores_without = (
            np.array(each) for each in zip(*trials, strict=True)
        )
        scores = np.einsum("cngk,n->cg", errors**2, self._weights)
        surfaces, rows = [], np.arange(len(values))
        for g, chosen in enumerate(scores.argmin(axis=0)):
            own, solved = values[:, g], coefficients[chosen, :, g]
            left_out = own - errors[scores_without[:, :, g].argmin(axis=0), rows, g]
            surfaces.append(
                Surface(
                    self._choices[chosen],
                    mean[g] + _MEAN_VARIANCE * solved.sum(axis=0),
                    self._for_all(solved, 0),
                    self._for_all(left_out, np.nan),
                    self._for_all(self._inverse_distance(own), np.nan),
                )
            )
        return surfaces

    def _tried(self, choice: Covariance, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The coefficients; each station's left-out error; and the score without that station."""
        matrix = _matern(self._distances / choice.range_m) + choice.terrain * self._alike
        matrix += _MEAN_VARIANCE + np.diag(choice.nugget / self._weights)
        inverse = cho_solve(cho_factor(matrix), np.eye(len(matrix)))
        pivots, solved = inverse.diagonal(), np.tensordot(inverse, values, 1)
        # Without station i, the left-out error of j is (solved[j] - shift[i, j] solved[i]) / rest.
        shift = inverse / pivots[:, None]
        rest = pivots - shift * inverse
        np.fill_diagonal(rest, np.inf)
        gain, squares = self._weights / rest**2, (solved**2).sum(axis=2)
        cross = (np.tensordot(gain * shift, solved, 1) * solved).sum(axis=2)
        without = gain @ squares - 2 * cross + (gain * shift**2).sum(axis=1)[:, None] * squares
        return solved, solved / pivots[:, None, None], without

    def _inverse_distance(self, values: Floats) -> Floats:
        return np.column_stack([self._near.estimates(each, InverseDistance()) for each in values.T])

    def _for_all(self, values: Floats, blank: float) -> Floats:
        result = np.full((len(self._used), values.shape[1]), blank, float)
        result[self._used] = values
        return result
