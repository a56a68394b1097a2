"""Ridge regression that learns how far to trust each group of terms.

It is Bayesian linear regression with one prior variance for each group, set by maximising the
evidence. So height can carry a temperature map while it counts for little in a wind map.
"""

from dataclasses import dataclass

import numpy as np

from terrain.compiled import Floats, Integers

_ROUNDS = 12
# Keeps an exact fit from making the equations singular.
_LEAST_NOISE = 1e-8


@dataclass(frozen=True)
class RidgeFit:
    coefficients: Floats
    deviations: Floats
    """Of the coefficients."""
    left_out: Floats
    """Each row's residual had it been left out, at the same penalties."""


def fit_ridge(matrix: Floats, target: Floats, groups: Integers, pooling: Floats) -> RidgeFit:
    """Both are centred here; the columns should have like spreads.

    Args:
        groups: each column's group, counting from 0.
        pooling: for each group, how many terms' weight draws its variance toward the others'.
    """
    matrix, target = matrix - matrix.mean(axis=0), target - target.mean()
    (count, width), scale = matrix.shape, max(float(target.var()), 1e-300)
    gram, moments = matrix.T @ matrix, matrix.T @ target
    noise, priors = scale / 2, np.full(groups.max() + 1, scale / 2 / width)
    for _ in range(_ROUNDS):
        penalties = noise / priors[groups]
        inverse = np.linalg.inv(gram + np.diag(penalties))
        coefficients = inverse @ moments
        residuals = target - matrix @ coefficients
        # How far the data, and not the prior, settle each coefficient.
        settled = 1 - penalties * inverse.diagonal()
        noise = max(residuals @ residuals / max(count - 1 - settled.sum(), 1), _LEAST_NOISE * scale)
        sizes = np.bincount(groups, coefficients**2) + pooling * np.exp(np.log(priors).mean())
        priors = sizes / (np.bincount(groups, settled) + pooling)
    leverages = 1 / count + ((matrix @ inverse) * matrix).sum(axis=1)
    left_out = residuals / np.maximum(1 - leverages, 1e-9)
    return RidgeFit(coefficients, np.sqrt(noise * inverse.diagonal()), left_out)
