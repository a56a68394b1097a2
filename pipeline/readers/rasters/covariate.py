"""A user's own raster, as numbers or as classes, ready to be resampled as a DEM is."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.readers.rasters.dem import Dem
from pipeline.readers.rasters.dem_file import OVERVIEW_CELLS, as_ground
from pipeline.readers.rasters.raster_file import open_raster
from terrain.compiled import Floats

_MOST_CLASSES_GUESSED, _MOST_CLASSES = 24, 64
# The window means are exact to a thousandth, so values are brought up to the size of heights.
_USUAL_SIZE = 100


@dataclass(frozen=True)
class Covariate:
    ground: Dem
    classes: list[int]
    """Empty for a raster of numbers."""
    size: float
    """Of its larger values."""

    def band(self, code: int | None) -> tuple[Dem, float]:
        """The numbers, or one class's share; and what to divide the resampled values by."""
        gain = _USUAL_SIZE / self.size if code is None else _USUAL_SIZE
        raster = replace(self.ground.raster, convert=partial(_converted, code, gain))
        return replace(self.ground, raster=raster), gain


def open_covariate(path: Path, has_classes: bool | None) -> Covariate:
    """If ``has_classes`` is None, it has them if it holds just a few whole numbers."""
    raster = open_raster(path, "covariate")
    overview = raster.overview(OVERVIEW_CELLS)
    values = np.unique(overview[~np.isnan(overview)])
    if not len(values):
        raise InputError(f"{path}: the covariate holds only nodata. Check the file in QGIS.")
    most = _MOST_CLASSES if has_classes else _MOST_CLASSES_GUESSED
    fits = has_classes is not False and len(values) <= most and (values == values.round()).all()
    if has_classes and not fits:
        raise InputError(
            f"{path}: classes must be whole numbers, {most} at most, and it has {len(values)} "
            "values. Merge some classes, or leave out --classes."
        )
    size = float(np.quantile(np.abs(values), 0.99)) or 1
    return Covariate(as_ground(raster), values.astype(int).tolist() if fits else [], size)


def _converted(code: int | None, gain: float, values: Floats) -> Floats:
    if code is not None:
        values = np.where(np.isnan(values), values, values == code)
    return values * np.float32(gain)
