"""Efroymson's stepwise selection, by sweeping the correlation matrix."""

import numpy as np

from terrain.compiled import Floats

# A candidate needs this share of its variance free of the terms already in.
_TOLERANCE = 1e-6
# Below this share of the variance, what is left to explain is rounding error.
_EXACT = 1e-10


def select_stepwise(
    candidates: Floats, observed: Floats, f_enter: float, f_remove: float, most_terms: int
) -> list[int]:
    """The columns of ``candidates`` that end up in the regression, in order of entry.

    Each step drops the weakest term if its partial F is below ``f_remove``, or else adds the
    strongest candidate if its partial F is at least ``f_enter``. No column may be constant.
    """
    if not candidates.size or not np.ptp(observed):
        return []
    matrix = np.corrcoef(np.column_stack([candidates, observed]), rowvar=False)
    chosen: list[int] = []
    seen: set[frozenset[int]] = set()
    # Rounding at the very threshold could otherwise let a term come and go for ever.
    while frozenset(chosen) not in seen:
        seen.add(frozenset(chosen))
        freedom = len(observed) - len(chosen) - 1
        unexplained, pivots = max(matrix[-1, -1], _EXACT), matrix.diagonal()[:-1]
        # What each column adds to, or takes from, the unexplained share by leaving or entering.
        change = matrix[:-1, -1] ** 2 / np.maximum(np.abs(pivots), _TOLERANCE)
        if chosen and change[chosen].min() * freedom < f_remove * unexplained:
            _sweep(matrix, chosen.pop(int(change[chosen].argmin())))
            continue
        change[pivots < _TOLERANCE] = 0  # those already in have negative pivots
        best = first_best(change)
        f = change[best] * (freedom - 1) / max(unexplained - change[best], _EXACT)
        if f >= f_enter and len(chosen) < most_terms:
            _sweep(matrix, best)
            chosen.append(best)
    return chosen


def first_best(scores: Floats) -> int:
    """The first of the top scores, so that rounding does not choose between equals."""
    return int(np.argmax(scores >= scores.max() * (1 - 1e-6)))


def _sweep(matrix: Floats, k: int) -> None:
    """Bring column k into the regression, or take it out if it is in."""
    pivot, column = matrix[k, k], matrix[:, k].copy()
    matrix -= np.outer(column, column) / pivot
    matrix[k] = matrix[:, k] = column / abs(pivot)
    matrix[k, k] = -1 / pivot
