"""Covariance matrices inverted by NumPy alone. SciPy's routines would hold up the other threads."""

import numpy as np
from scipy.linalg import lapack

from terrain.compiled import Floats

_SMALL = 64


def inverse_root(matrix: Floats) -> Floats:
    """R such that R' R is the inverse of a positive definite matrix: that of its Cholesky factor.

    >>> inverse_root(np.array([[4.0, 2], [2, 5]])).tolist()
    [[0.5, 0.0], [-0.25, 0.5]]
    """
    root = np.zeros(matrix.shape)
    _fill(matrix, root)
    return root


def _fill(matrix: Floats, root: Floats) -> None:
    """By halves, so that nearly all the work is matrix products."""
    if len(matrix) <= _SMALL:
        root[:] = lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
        return
    first, second = slice(len(matrix) // 2), slice(len(matrix) // 2, None)
    _fill(matrix[first, first], root[first, first])
    below = matrix[second, first] @ root[first, first].T
    _fill(matrix[second, second] - below @ below.T, root[second, second])
    root[second, first] = -(root[second, second] @ (below @ root[first, first]))
