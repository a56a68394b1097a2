"""Any DEM becomes the same ground."""

import numpy as np
import pytest
from affine import Affine
from pyproj import Geod, Transformer
from samples import UTM, factor_map, hills, write_dem

import kazehi
import terrain
from terrain.kinds import KINDS


@pytest.fixture
def path(tmp_path):
    return tmp_path / "dem.tif"


def coastal(sea_value):
    """Sea in the west, a shore that rises from it, and a polder behind the shore."""
    heights = np.tile(4.0 * np.arange(-19, 61), (60, 1))
    heights[:, :20] = sea_value
    heights[20:24, 25:29] = -3
    return heights


def test_a_projected_dem_is_used_unresampled(path):
    transform = UTM @ Affine.translation(0.37, 0.81)
    values, summary = factor_map(write_dem(path, hills(), transform=transform))
    np.testing.assert_array_equal(values, hills())
    assert values.rio.transform().almost_equals(transform)
    assert (summary["crs"], summary["sea"]) == ("EPSG:32654", "none")


def test_a_coarser_grid_takes_area_means(path):
    values, _ = factor_map(write_dem(path, hills()), resolution=1000)
    np.testing.assert_allclose(values, hills().reshape(15, 4, 20, 4).mean(axis=(1, 3)), atol=1e-3)


@pytest.mark.parametrize(("sea_value", "mark"), [(np.nan, "nodata"), (0, "zero"), (-50, "depths")])
def test_each_mark_of_the_sea_is_found_and_low_land_stays_land(path, sea_value, mark):
    write_dem(path, coastal(sea_value))
    values, summary = factor_map(path)
    assert summary["sea"] == mark
    np.testing.assert_array_equal(values, coastal(np.nan))
    distance, _ = factor_map(path, "coast_distance")
    np.testing.assert_array_equal(distance[22, 20:], 250 * np.arange(1, 61))


def test_the_option_overrules_the_guess(path):
    values, _ = factor_map(write_dem(path, coastal(0)), sea="none")
    np.testing.assert_array_equal(values, coastal(0))


def test_a_blank_beyond_a_high_border_is_unknown_and_not_sea(path):
    heights = hills(base=900)
    heights[:, :25] = np.nan
    values, _ = factor_map(write_dem(path, heights), "land_ratio_r2000")
    assert np.isnan(values[:, :25]).all()
    assert (values[:, 25:] == 100).all()


def test_a_small_void_is_filled_and_counted(path):
    heights = coastal(np.nan)
    heights[40:42, 50:53] = np.nan
    values, summary = factor_map(write_dem(path, heights))
    np.testing.assert_allclose(values[:, 20:], coastal(np.nan)[:, 20:], atol=4)
    assert any(note.startswith("6 blank") for note in summary["notes"])


@pytest.mark.parametrize("blank", [-9999, -32768, 3.4e38])
def test_undeclared_nodata_is_no_height(path, blank):
    values, _ = factor_map(write_dem(path, coastal(blank), nodata=None))
    np.testing.assert_array_equal(values, coastal(np.nan))


def test_south_up_scaled_and_in_feet(path):
    south_up = Affine(250, 0, UTM.c, 0, 250, UTM.f - 60 * 250)
    stored = (hills()[::-1] / 0.3048 - 100) / 0.5
    write_dem(path, stored, transform=south_up, scales=0.5, offsets=100, units="ft")
    np.testing.assert_allclose(factor_map(path)[0], hills(), atol=0.01)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "cell"),
    [
        ("EPSG:4326", 140, 39, 0.002),
        ("EPSG:4326", -70, -33, 0.002),
        ("EPSG:4326", 179.9, -17, 0.002),
        ("EPSG:4326", 200, 20, 0.002),
        ("EPSG:3857", 10, 60, 400),
        ("EPSG:2229", -118, 34, 700),
    ],
    ids=["Japan", "Chile", "across 180", "0 to 360", "Web Mercator", "feet"],
)
def test_a_cone_keeps_its_place_and_size_in_any_crs(path, crs, lon, lat, cell):
    x0, y0 = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    transform = Affine(cell, 0, x0 - 75 * cell, 0, -cell, y0 + 75 * cell)

    def cone(own_crs, x, y):
        lons, lats = Transformer.from_crs(own_crs, 4326, always_xy=True).transform(x, y)
        return 3000 - Geod(ellps="WGS84").inv(lons, lats, 0 * lons + lon, 0 * lats + lat)[2] / 10

    centres = transform @ np.meshgrid(np.arange(150) + 0.5, np.arange(150) + 0.5)
    write_dem(path, cone(crs, *centres), crs, transform)
    values, summary = factor_map(path, resolution=500)
    errors = np.abs(values - cone(summary["crs"], *np.meshgrid(values.x, values.y)))
    assert errors.count() > 2500
    assert errors.quantile(0.9) < 3
    steps = np.abs(values.diff("x")).quantile(0.9)
    assert steps == pytest.approx(50, rel=0.1)  # a cell is 500 m on the ground


def test_factors_by_tile_equal_those_on_the_whole_array(island):
    names = [kind.example for name, kind in KINDS.items() if name != "latitude"]
    maps = kazehi.factors(dem=island.dem, factors=names, resolution=250, tile_size=67).maps
    sea = island.heights.isnull().to_numpy()
    for name in names:
        whole = terrain.factor(name, island.heights, cell_m=250, sea=sea)
        np.testing.assert_array_equal(maps[name], np.where(sea, np.nan, whole), name)


def test_windows_read_terrain_beyond_the_region(island):
    whole, _ = factor_map(island.dem, "relief_r6000")
    part, _ = factor_map(island.dem, "relief_r6000", region="158.9,34.85,159.0,34.95")
    assert 1500 < part.count() < 1700
    np.testing.assert_array_equal(part, whole.sel(x=part.x, y=part.y).where(part.notnull()))


def test_latitude_is_the_cells_own(path):
    values, _ = factor_map(write_dem(path, hills()), "latitude")
    truth = Transformer.from_crs(32654, 4326).transform(*np.meshgrid(values.x, values.y))[0]
    np.testing.assert_allclose(values, truth, atol=1e-5)


def test_a_cut_file_is_named_as_damaged(path):
    write_dem(path, hills((300, 300)))
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(kazehi.InputError, match="cut short"):
        factor_map(path)


def test_an_array_keeps_its_values_whatever_file_it_came_from(island):
    heights = island.heights.rio.write_nodata(-9999, encoded=True)
    heights.encoding |= {"dtype": "int16", "rasterio_dtype": "int16"}
    np.testing.assert_array_equal(factor_map(heights)[0], island.heights)
