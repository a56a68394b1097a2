"""Error at stations that the fit has not seen."""

import numpy as np

from pipeline.models.paper import PaperMethod, Sites
from terrain.compiled import Floats

FOLDS = 10


def held_out(method: PaperMethod, stations: Sites, observed: Floats) -> Floats:
    """Each station's prediction from the other folds; the fold is the row number modulo ten.

    The scan, the selection and the residuals are all redone in each fold.
    """
    folds, predicted = np.arange(len(observed)) % FOLDS, np.empty(len(observed))
    for fold in np.unique(folds):
        test = folds == fold
        predicted[test] = method.fit(stations[~test], observed[~test]).predict(stations[test])
    return predicted


def held_out_mean(observed: Floats) -> Floats:
    """The guess to beat: the mean of the other folds."""
    folds = np.arange(len(observed)) % FOLDS
    return np.array([observed[folds != fold].mean() for fold in range(FOLDS)])[folds]


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
