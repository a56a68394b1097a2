"""Small synthetic inputs."""

from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

import kazehi

ROOT = Path(__file__).parents[1]

UTM = Affine(250, 0, 500_000, 0, -250, 4_000_000)


def write_dem(path, heights, crs="EPSG:32654", transform=UTM, nodata=-9999, **properties):
    stored = np.where(np.isnan(heights), np.nan if nodata is None else nodata, heights)
    height, width = heights.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, crs, transform, "float32", nodata
    ) as file:
        file.write(stored.astype("float32"), 1)
        for name, value in properties.items():
            setattr(file, name, (value,))
    return path


def hills(shape=(60, 80), base=300):
    rows, columns = np.indices(shape)
    return np.round(base + 100 * np.sin(rows / 5) * np.cos(columns / 7) + columns)


def factor_map(dem, name="elevation", resolution=250, **options):
    result = kazehi.factors(dem=dem, factors=[name], resolution=resolution, **options)
    return result.maps[name], result.summary


def quick_wind(island, **options):
    """One period, without the pictures."""
    usual = {"dem": island.dem, "stations": island.stations, "period": "annual"}
    return kazehi.wind(**usual | {"pictures": False} | options)
