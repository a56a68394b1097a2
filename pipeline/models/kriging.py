"""Regression-kriging: the regression by generalised least squares, and the pattern that it leaves.

Up to a thousand stations, this is the mean of the Gaussian process exactly. Past that, the work is
done in overlapping patches, so that time and memory follow the number of stations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from pipeline.models.covariance import Covariance
from pipeline.models.lattice import interpolated
from pipeline.models.sites import compact_groups
from pipeline.models.variances import Sample, Variances, inverse_of
from terrain.compiled import Floats, Integers

_MOST_AT_ONCE = 1000
_PATCH_CORE, _PATCH_SIZE = 250, 600
# As a share of the usual distance between patches.
_BLENDED_MARGIN = 0.25
# In the shortest range. Interpolation then errs by under 1 % of that range's part of the pattern.
_NODES_A_RANGE = 6
_PAIRS_AT_ONCE = 2**15
# As a multiple of the values' variance: so wide that the mean is in effect estimated.
_MEAN_VARIANCE = 1e4


@dataclass(frozen=True)
class Trend:
    """Arrays have a column for each field."""

    intercept: Floats
    coefficients: Floats
    deviations: Floats
    """Of the coefficients."""
    residuals: Floats
    left_out: Floats
    """Each station's residual from the regression, had it been left out at the same variances."""
    left_out_errors: Floats
    """The same from the regression and the kriged pattern together."""


def fit_trend(sample: Sample, variances: Variances) -> Trend:
    mean = variances.values.mean(axis=0)
    values = variances.values - mean
    scales = np.sqrt(
        np.r_[_MEAN_VARIANCE * (values.var() + variances.nugget), variances.coefficients]
    )
    design = np.column_stack([np.ones(len(sample)), sample.columns]) * scales
    both, pivots = np.column_stack([design, values]), np.empty(len(sample))
    numbers = compact_groups(sample.positions, -(-len(sample) // _MOST_AT_ONCE))
    for number in range(numbers.max() + 1):
        rows = numbers == number
        inverse = inverse_of(_covariances(sample[rows], variances))[0]
        both[rows], pivots[rows] = inverse @ both[rows], inverse.diagonal()
    weighted, weighted_values = np.hsplit(both, [len(scales)])
    posterior = inverse_of(design.T @ weighted + np.eye(len(scales)))[0]
    estimates, pulls = posterior @ (weighted.T @ values), weighted @ posterior
    residuals = values - design @ estimates
    # A left-out error is the kriging coefficient over the inverse's diagonal.
    pivots -= (pulls * weighted).sum(axis=1)
    errors = (weighted_values - weighted @ estimates) / np.maximum(pivots, 1e-300)[:, None]
    left_out = residuals + (pulls * design).sum(axis=1, keepdims=True) * errors
    estimates *= scales[:, None]
    deviations = scales * np.sqrt(posterior.diagonal())
    return Trend(mean + estimates[0], estimates[1:], deviations[1:], residuals, left_out, errors)


@dataclass(frozen=True)
class _Patch:
    positions: Floats
    heights: Floats
    coefficients: Floats


class Pattern:
    """The kriged residuals of a regression, with a column for each field."""

    def __init__(self, sample: Sample, variances: Variances, residuals: Floats) -> None:
        self.covariance: Covariance = variances.covariance
        count = 1 if len(sample) <= _MOST_AT_ONCE else -(-len(sample) // _PATCH_CORE)
        numbers = compact_groups(sample.positions, count)
        self._centres = np.array(
            [sample.positions[numbers == i].mean(axis=0) for i in range(count)]
        )
        apart = np.sort(cdist(self._centres, self._centres), axis=1)[:, min(1, count - 1)]
        self._margin_m = max(_BLENDED_MARGIN * float(np.median(apart)), 1)
        self._patches = []
        for outside_m in self._outside_m(sample.positions).T:
            size = max(_PATCH_SIZE, int((outside_m < 1.5 * self._margin_m).sum()))
            rows: Integers = np.argsort(outside_m, kind="stable")[:size]
            part = sample[rows]
            solved = cho_solve(
                cho_factor(_covariances(part, variances), check_finite=False), residuals[rows]
            )
            self._patches.append(_Patch(part.positions, part.heights, solved))

    def at(self, positions: Floats, heights: Floats) -> Floats:
        """``heights`` are standardised as the sample's were."""
        step_m = self.covariance.ranges_m[0] / _NODES_A_RANGE
        both = interpolated(self.exactly, np.ascontiguousarray(positions, float), step_m)
        if not self.covariance.slopes.any():
            return both
        levels, slopes = np.hsplit(both, 2)
        return levels + heights[:, None] * slopes

    def exactly(self, positions: Floats) -> Floats:
        """Each field's level and then, if they vary, each field's slope with height."""
        width = self._patches[0].coefficients.shape[1] * (1 + bool(self.covariance.slopes.any()))
        shares = np.maximum(1 - self._outside_m(positions) / self._margin_m, 0)
        shares = shares**2 * (3 - 2 * shares)
        total = np.zeros((len(positions), width))
        for patch, share in zip(
            self._patches, (shares / shares.sum(axis=1)[:, None]).T, strict=True
        ):
            near, step = np.flatnonzero(share), _PAIRS_AT_ONCE // len(patch.positions) + 1
            for start in range(0, len(near), step):
                rows = near[start : start + step]
                levels, slopes = self.covariance.between(positions[rows], patch.positions)
                parts = [levels @ patch.coefficients]
                if slopes is not None:
                    parts.append(slopes @ (patch.heights[:, None] * patch.coefficients))
                total[rows] += share[rows, None] * np.hstack(parts)
        return total

    def _outside_m(self, positions: Floats) -> Floats:
        """How much farther each patch's centre is than the nearest one."""
        distances = cdist(positions, self._centres)
        return distances - distances.min(axis=1, keepdims=True)


def _covariances(sample: Sample, variances: Variances) -> Floats:
    matrix = variances.covariance.among(sample.positions, sample.heights)
    matrix[np.diag_indices_from(matrix)] += variances.nugget / sample.weights
    return matrix
