"""Synthetic stations, which sample a known field of wind."""

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.grid import LONLAT, transformer
from pipeline.periods import MONTHS
from pipeline.synthetic.cover import slowing
from pipeline.synthetic.island import CELL_M
from terrain import factor
from terrain.compiled import Floats, Integers

_COUNT, _APART_M = 80, 3000
_SITE_NOISE, _MONTH_NOISE = 0.2, 0.08


def known_wind(island: xr.DataArray) -> Floats:
    """The true annual mean at 10 m, in m/s: stronger by the sea, in the open and high up."""
    heights, sea = island.to_numpy(), island.isnull().to_numpy()
    near_sea = factor("sea_ratio_r5000", heights, cell_m=CELL_M, sea=sea)
    openness = factor("shelter_r2000_h20", heights, cell_m=CELL_M, sea=sea)
    return 1.0 + 0.03 * near_sea + 0.018 * openness + 0.0018 * heights


def synthetic_stations(
    island: xr.DataArray, seed: int = 1980, cover: xr.DataArray | None = None
) -> pd.DataFrame:
    """Monthly means as measured: at the anemometer's height, with noise, strongest in January."""
    random = np.random.default_rng(seed)
    rows, columns = _sites(island.to_numpy(), random)
    x, y = island["x"].to_numpy()[columns], island["y"].to_numpy()[rows]
    lon, lat = transformer(island.rio.crs.to_string(), LONLAT).transform(x, y)
    mast_m = random.choice([6.5, 10, 10, 10, 15, 22], len(rows))
    wind = known_wind(island) * (1 if cover is None else slowing(cover))
    annual = wind[rows, columns] + random.normal(0, _SITE_NOISE, len(rows))
    table = {
        "station_id": [f"S{i + 1:02}" for i in range(len(rows))],
        "name": [f"Synthetic {i + 1}" for i in range(len(rows))],
        "lat": lat.round(5),
        "lon": lon.round(5),
        "elevation_m": island.to_numpy()[rows, columns].round().astype(int),
        "anemometer_height_m": mast_m,
    }
    for i, month in enumerate(MONTHS):
        speeds = annual * (1 + 0.22 * np.cos(2 * np.pi * i / 12)) * (mast_m / 10) ** 0.25
        table[month.name] = (speeds + random.normal(0, _MONTH_NOISE, len(rows))).round(1)
    return pd.DataFrame(table)


def _sites(heights: Floats, random: np.random.Generator) -> Integers:
    """Rows and columns; spaced out, and mostly low, as real stations are."""
    cells = np.argwhere(np.isfinite(heights))
    odds = 0.3 + np.exp(-heights[np.isfinite(heights)].astype(float) / 200)
    chosen: list[Integers] = []
    for cell in random.choice(cells, 20 * _COUNT, p=odds / odds.sum()):
        if all(np.hypot(*(cell - other)) * CELL_M >= _APART_M for other in chosen):
            chosen.append(cell)
        if len(chosen) == _COUNT:
            break
    return np.transpose(chosen)
