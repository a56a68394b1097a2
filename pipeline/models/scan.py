"""The paper's scan of radius and height for the strongest simple correlation."""

from dataclasses import dataclass

import numpy as np

from pipeline.models.catalogue import coarse
from pipeline.models.sites import Columns, FactorMatrix
from pipeline.models.stepwise import first_best
from terrain.compiled import Floats

_RADII_KM, _HEIGHTS_M = range(1, 41), range(0, 501, 50)

# The sea ratio is left out: it is 100 minus the land ratio, and would tie with it.
SCANNED = {
    **{
        kind: [coarse(kind, (km,)) for km in _RADII_KM]
        for kind in ("land_ratio", "relief", "rms", "exposure")
    },
    **{
        kind: [coarse(kind, (km, height)) for km in _RADII_KM for height in _HEIGHTS_M]
        for kind in ("shelter", "flow_coast_angle")
    },
}


@dataclass(frozen=True)
class Winner:
    factor: str
    r: float


def scan(stations: Columns, observed: Floats) -> list[Winner]:
    """Of each kind, the factor with the greatest |r|. A tie goes to the smaller window."""
    winners, table = [], FactorMatrix.of(stations)
    deviations = observed - observed.mean()
    for names in SCANNED.values():
        values = table.matrix[table.rows(names)].astype(float, copy=False)
        values -= values.mean(axis=1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            r = values @ deviations / (np.linalg.norm(values, axis=1) * np.linalg.norm(deviations))
        r = np.nan_to_num(r, posinf=0, neginf=0)
        best = first_best(np.abs(r))
        if r[best]:
            winners.append(Winner(names[best], float(r[best])))
    return winners
