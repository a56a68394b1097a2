"""Synthetic land cover: towns and fields low down, forest above them, and grass on the tops."""

import numpy as np
import xarray as xr
from scipy import ndimage

from terrain.compiled import Floats

_TREES, _GRASS, _CROP, _BUILT, _WATER = 10, 30, 40, 50, 80


def synthetic_cover(island: xr.DataArray, seed: int = 1992) -> xr.DataArray:
    """In WorldCover's codes."""
    random, heights = np.random.default_rng(seed), island.to_numpy()
    woods, towns = (ndimage.gaussian_filter(random.normal(size=heights.shape), 6) for _ in range(2))
    woods, towns = woods / woods.std(), towns / towns.std()
    kinds = {
        _WATER: np.isnan(heights),
        _GRASS: heights > 1100 + 100 * woods,
        _BUILT: (heights < 150) & (towns > 1.2),
        _TREES: heights > 200 + 250 * woods,
    }
    cover = island.copy(data=np.select(list(kinds.values()), list(kinds), _CROP).astype("float32"))
    return cover.assign_attrs(units="", long_name="Synthetic land cover", legend="WorldCover codes")


def slowing(cover: xr.DataArray) -> Floats:
    """What the wind of open ground is multiplied by, among trees and buildings."""
    return 1 - 0.3 * ndimage.uniform_filter(
        cover.isin([_TREES, _BUILT]).to_numpy().astype(float), 5
    )
