"""Nearness to an airport, whose open ground makes its wind stronger than its terrain suggests."""

from functools import cache
from importlib.resources import files

import numpy as np
from pyarrow import csv
from scipy.spatial import KDTree

from pipeline.grid import LONLAT, transformer
from terrain.compiled import Floats

_WIDTH_M = 2000
_REACH_M = 3 * _WIDTH_M


def airport_nearness(x: Floats, y: Floats, crs: str) -> Floats:
    """exp(-(d / 2 km)²), with d the distance to the nearest airport that has an IATA code."""
    places, nearness = _airports(crs), np.zeros(len(x), np.float32)
    low, high = np.array([x.min(), y.min()]) - _REACH_M, np.array([x.max(), y.max()]) + _REACH_M
    places = places[((low < places) & (places < high)).all(axis=1)]
    if len(places):
        points = np.column_stack([x, y])
        distances_m = KDTree(places).query(points, distance_upper_bound=_REACH_M)[0]
        nearness[:] = np.exp(-((distances_m / _WIDTH_M) ** 2))
    return nearness


@cache
def _airports(crs: str) -> Floats:
    """Rows of (x, y)."""

    # The package's own loader takes ten times as long.
    wanted = csv.ConvertOptions(include_columns=["iata", "lon", "lat"])
    with (files("airportsdata") / "airports.csv").open("rb") as file:
        table = csv.read_csv(file, convert_options=wanted).to_pandas()
    lon, lat = table.loc[table["iata"] != "", ["lon", "lat"]].to_numpy().T
    x, y = transformer(LONLAT, crs).transform(lon, lat)
    # Far from its centre, a projection may fold a place back onto the map.
    is_sound = np.abs(transformer(crs, LONLAT).transform(x, y)[1] - lat) < 1e-3
    return np.column_stack([x, y])[is_sound]
