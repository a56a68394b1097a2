"""Synthetic heights at real places, and real DEMs, have water only where the world has."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.features import geometry_mask
from samples import factor_map, hills, write_dem

from pipeline.grid import LONLAT, Bounds, Lattice, transformer
from pipeline.readers.rasters.dem_file import open_dem
from pipeline.readers.rasters.land_mask import land_mask

SHAPE = (100, 100)
LAND, WATER, UNKNOWN = "land", "water", "unknown"


def square(west, south):
    """One degree: its transform, its longitudes and latitudes, and the world there."""
    transform = Affine(0.01, 0, west, 0, -0.01, south + 1)
    lon, lat = transform @ np.meshgrid(np.arange(100) + 0.5, np.arange(100) + 0.5)
    box = Bounds(west, south, west + 1, south + 1)
    return transform, lon, lat, land_mask(box, LONLAT, transform, SHAPE)


def ground_at(path, places, sea="auto"):
    """What is at each (lon, lat), and its height."""
    dem, found = open_dem(path, sea), []
    for lon, lat in places:
        crs = f"+proj=tmerc +lon_0={lon} +lat_0={lat}"
        grid = Lattice(crs).locate(
            *map(np.atleast_1d, transformer(LONLAT, crs).transform(lon, lat)), 500
        )[0]
        ground, _ = dem.on_grid(grid, lambda _, make: make())
        kind = WATER if ground.sea.all() else LAND if ground.land.all() else UNKNOWN
        found.append((kind, ground.height_m.item()))
    return found


def kinds_at(path, *places, sea="auto"):
    return [kind for kind, _ in ground_at(path, places, sea)]


@pytest.fixture(scope="module")
def holland():
    return square(4, 51.9)


@pytest.fixture(scope="module")
def michigan():
    return square(-87, 43)


@pytest.mark.parametrize("sea_value", [np.nan, 0, -20])
def test_a_polder_stays_land_though_no_dike_parts_it_from_the_sea(tmp_path, holland, sea_value):
    transform, *_, world = holland
    dem = write_dem(tmp_path / "a.tif", np.where(world.sea, sea_value, -4), 4326, transform)
    assert ground_at(dem, [(4.1, 52.6), (4.7, 52.1)]) == [(WATER, 0), (LAND, -4)]


def test_a_border_across_lowland_is_no_coast_unless_the_user_says_so(tmp_path, holland):
    transform, _, lat, world = holland
    heights = np.where(world.sea | (lat < 52.2), np.nan, 1)
    dem, places = (
        write_dem(tmp_path / "a.tif", heights, 4326, transform),
        [(4.1, 52.6), (4.7, 52.1)],
    )
    assert kinds_at(dem, *places) == [WATER, UNKNOWN]
    assert kinds_at(dem, *places, sea="nodata") == [WATER, WATER]
    assert "--sea nodata" in " ".join(factor_map(dem, resolution=2000)[1]["notes"])


def test_a_dry_depression_stays_land_unless_the_user_says_so(tmp_path):
    transform, lon, *_ = square(27, 29.3)  # Qattara
    dem = write_dem(tmp_path / "a.tif", 400 * (lon - 27.5), 4326, transform)
    assert kinds_at(dem, (27.1, 29.8)) == [LAND]
    assert kinds_at(dem, (27.1, 29.8), sea="depths") == [WATER]


@pytest.mark.parametrize("lake_value", [176, np.nan, 90], ids=["flat", "blank", "its bed"])
def test_a_great_lake_is_water_at_its_own_level(tmp_path, michigan, lake_value):
    transform, lon, _, world = michigan
    bed = lake_value + (lake_value == 90) * 40 * (lon + 87)
    heights = np.where(world.great_lake, bed, 177 + 2 * np.cumsum(~world.great_lake, axis=1))
    dem = write_dem(tmp_path / "a.tif", heights, 4326, transform)
    (lake, level), (shore, _) = ground_at(dem, [(-86.9, 43.5), (-86.1, 43.5)])
    assert (lake, shore, level) == (WATER, LAND, pytest.approx(176, abs=8 * (lake_value != 176)))
    relief = factor_map(dem, "relief_r5000", 1000)[0]
    assert relief.max() < 60
    assert kinds_at(dem, (-86.9, 43.5), sea="none") != [WATER]


def test_an_invented_coast_far_inland_is_still_a_coast(tmp_path):
    transform, lon, *_ = square(10, 49)
    heights = np.where(lon < 10.3, np.nan, 1 + 200 * (lon - 10.3))
    assert kinds_at(write_dem(tmp_path / "a.tif", heights, 4326, transform), (10.1, 49.5)) == [
        WATER
    ]


def test_a_lowland_border_of_an_invented_dem_is_no_coast(tmp_path):
    heights = np.pad(hills((60, 80)) / 20, 10, constant_values=np.nan)
    values, summary = factor_map(write_dem(tmp_path / "dem.tif", heights), "land_ratio_r2000")
    assert (summary["sea"], values.min(), values.count()) == ("none", 100, 4800)


def test_the_mask_is_found_across_180_from_a_projected_dem():
    x, y = transformer(LONLAT, "EPSG:3460").transform([178, 179.3, -179.5], [-17.8, -16.6, -16.9])
    cells = Affine(2000, 0, x[0] - 1000, 0, -2000, y[1] + 1000)
    sea = land_mask(Bounds(177, -19, 182, -16), "EPSG:3460", cells, (100, 150)).sea
    columns, rows = ~cells @ (np.array(x), np.array(y))
    assert sea[rows.astype(int), columns.astype(int)].tolist() == [False, False, True]


def test_real_borders_are_no_coasts(reference):
    north_sea, baltic, bohemia, poland = (7, 54.5), (12, 54.4), (13.5, 49.6), (14.9, 53)
    found = kinds_at(reference / "europe/germany_1km.tif", north_sea, baltic, bohemia, poland)
    assert found == [WATER, WATER, UNKNOWN, UNKNOWN]
    biscay, portugal, france = (-3, 43.7), (-7.7, 37.5), (2.7, 42.7)
    found = kinds_at(reference / "europe/spain_1km.tif", biscay, portugal, france)
    assert found == [WATER, UNKNOWN, UNKNOWN]


def test_a_real_prefecture_keeps_its_coast_and_gains_none(reference, tmp_path):
    outline = gpd.read_file(reference / "dem/prefectures.geojson", where="id = 6").geometry
    with rasterio.open(reference / "dem/tohoku_250m.tif") as file:
        whole = file.read(1, masked=True).astype("float32").filled(np.nan)[1400:, :700]
        transform = file.transform @ Affine.translation(0, 1400)
    clipped = np.where(geometry_mask(outline, whole.shape, transform), np.nan, whole)
    dem = write_dem(tmp_path / "a.tif", clipped, 4326, transform)
    off_sakata, sendai, kitakata = (139.7, 38.9), (140.85, 38.25), (139.9, 37.65)
    assert kinds_at(dem, off_sakata, sendai, kitakata) == [WATER, UNKNOWN, UNKNOWN]
