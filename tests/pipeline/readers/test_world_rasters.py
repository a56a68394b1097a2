"""Rasters as the world's agencies publish them give the plain GeoTIFF's values. All synthetic."""

import gzip

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import UTM, factor_map, hills, write_dem

from kazehi import InputError
from pipeline.grid import LONLAT, Bounds, Lattice, transformer
from pipeline.notes import collected_notes
from pipeline.projection import closest_turns
from pipeline.readers.rasters import unpacking
from pipeline.readers.rasters.dem_file import as_ground, open_dem
from pipeline.readers.rasters.dem_forms import as_raster, raster_piece
from pipeline.readers.rasters.mosaic import write_mosaic
from pipeline.readers.rasters.raster_file import open_raster
from pipeline.workers import silent

DEGREES = Affine(0.01, 0, 10, 0, -0.01, 50)


def whole(raster):
    return raster.read(*map(range, raster.shape))


def write_netcdf(path, axis="time", **variables):
    """With no CRS, and south first."""
    lon, lat = 10.005 + 0.01 * np.arange(80), 49.405 + 0.01 * np.arange(60)
    coords = {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    grids = {
        name: ((axis, "lat", "lon")[-values.ndim :], values[..., ::-1, :])
        for name, values in variables.items()
    }
    grids = xr.Dataset(grids, coords)
    if axis in grids.dims:
        grids[axis] = np.arange(grids.sizes[axis], dtype=float)
    grids.to_netcdf(path)
    return path


def write_rgb(path, codes):
    bands = np.array([codes.round().astype(int) >> shift & 255 for shift in (16, 8, 0)], "uint8")
    with rasterio.open(path, "w", "GTiff", 80, 60, 3, "EPSG:32654", UTM, "uint8") as file:
        file.write(bands)
    return path


def write_hgt_gz(path):
    heights = hills((1201, 1201))
    path.write_bytes(gzip.compress(heights.astype(">i2").tobytes(), 1))
    return heights


def test_netcdf_on_degree_axes_is_wgs_84_and_its_heights_are_found(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", elevation=hills(), tid=0 * hills() + 7)
    clean = factor_map(write_dem(tmp_path / "a.tif", hills(), 4326, DEGREES), resolution=1000)[0]
    values, summary = factor_map(path, resolution=1000)
    np.testing.assert_allclose(values, clean, atol=0.01)
    assert "taken as WGS 84" in " ".join(summary["notes"])
    assert factor_map(f"{path}:tid", resolution=1000)[0].max() == pytest.approx(7)


def test_a_variable_that_cannot_be_told_is_asked_for(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", u10=hills(), v10=-hills())
    with pytest.raises(InputError, match=r"holds 2 grids \(u10, v10\).* a.nc:u10"):
        open_raster(path, "covariate")
    with pytest.raises(InputError, match="Did you mean 'v10'"):
        open_raster(tmp_path / "a.nc:v1", "covariate")
    np.testing.assert_array_equal(whole(open_raster(tmp_path / "a.nc:v10", "covariate")), -hills())


def test_a_time_axis_is_averaged_and_no_other(tmp_path):
    steps = np.array([hills() + step for step in (0, 10, 50)])
    steps[2, 0, 0] = np.nan
    truth = np.nanmean(steps, axis=0)
    raster = open_raster(write_netcdf(tmp_path / "a.nc", si10=steps), "covariate")
    np.testing.assert_allclose(whole(raster), truth, rtol=1e-6)
    with pytest.raises(InputError, match="3 bands"):
        open_raster(write_netcdf(tmp_path / "b.nc", "level", si10=steps), "covariate")


def test_a_gzipped_tile_is_read_within_the_limit(tmp_path, monkeypatch):
    heights = write_hgt_gz(path := tmp_path / "N49E010.hgt.gz")
    dem = open_dem(as_raster(path, tmp_path, silent), "none")
    np.testing.assert_array_equal(whole(dem.raster), heights)
    assert dem.bounds(LONLAT) == pytest.approx((10, 49, 11, 50), abs=0.0005)
    monkeypatch.setattr(unpacking, "LARGEST_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit"):
        as_raster(path, tmp_path / "again", silent)


@pytest.mark.parametrize("name", ["tiles/a.tif", "tiles"])
def test_dem_crs_places_a_grid_that_has_none(tmp_path, name):
    (tmp_path / "tiles").mkdir()
    write_dem(tmp_path / "tiles/a.tif", hills(), crs=None)
    with pytest.raises(InputError, match=r"no CRS.*--dem-crs"):
        factor_map(tmp_path / name)
    values, summary = factor_map(tmp_path / name, dem_crs=25830)
    np.testing.assert_array_equal(values, hills())
    assert summary["crs"] == "EPSG:25830"


@pytest.mark.parametrize(("zero_m", "per_metre"), [(-32768, 256), (-10_000, 10)])
def test_heights_coded_as_colours_are_decoded(tmp_path, zero_m, per_metre):
    path = write_rgb(tmp_path / "a.tif", (hills() + 0.5 - zero_m) * per_metre)
    np.testing.assert_allclose(whole(open_dem(path, "none").raster), hills() + 0.5, atol=0.001)


@pytest.mark.parametrize("tint", [0, 20 * 256])
def test_a_picture_is_no_dem(tmp_path, tint):
    greys = (100 + hills() // 10) * 0x010101
    with pytest.raises(InputError, match="are a picture"):
        open_dem(write_rgb(tmp_path / "a.tif", greys + tint), "none")


def test_a_large_void_gets_a_note_and_a_border_none(tmp_path):
    heights = hills()
    heights[20:30, 30:40] = heights[:, :5] = np.nan
    with collected_notes() as notes:
        open_dem(write_dem(tmp_path / "a.tif", heights, 4326, DEGREES), "auto")
    (warning,) = (each.text for each in notes if each.kind == "warning")
    assert (
        "80 km² of voids too large to fill, the largest at latitude 49.75, longitude 10.35"
        in warning
    )


def test_tiles_join_across_180(tmp_path):
    (tmp_path / "tiles").mkdir()
    transform = Affine(0.01, 0, 179.6, 0, -0.01, -16)
    write_dem(tmp_path / "tiles/e.tif", hills()[:, :40], 4326, transform)
    write_dem(
        tmp_path / "tiles/w.tif", hills()[:, 40:], 4326, Affine.translation(-359.6, 0) @ transform
    )
    clean = write_dem(tmp_path / "a.tif", hills(), 4326, transform)
    joined, single = (factor_map(dem, resolution=1000)[0] for dem in (tmp_path / "tiles", clean))
    np.testing.assert_allclose(joined, single, atol=0.01)


@given(st.integers(-180, 179), st.sets(st.integers(0, 150), min_size=1))
def test_boxes_are_turned_to_span_the_least(first, offsets):
    wests = [(first + each + 180) % 360 - 180 for each in offsets]
    moved = np.add(wests, closest_turns([Bounds(west, 0, west + 1, 1) for west in wests]))
    assert np.ptp(moved) == max(offsets) - min(offsets)


def write_globe(path, west, columns=720):
    lon = west + 0.5 * np.arange(columns)
    values = np.tile(500 + 100 * np.sin(np.radians(20 * lon)), (20, 1))
    return write_dem(path, values, 4326, Affine(0.5, 0, west - 0.25, 0, -0.5, 55))


@pytest.mark.parametrize(("west", "columns"), [(0, 720), (-180, 720), (-180, 721)])
@pytest.mark.parametrize("lon", [0, -0.9, -100, 180])
def test_a_global_raster_has_no_seam(tmp_path, west, columns, lon):
    ground = as_ground(open_raster(write_globe(tmp_path / "a.tif", west, columns), "covariate"))
    crs = f"+proj=tmerc +lon_0={lon} +lat_0=50"
    grid = Lattice(crs).covering(Bounds(-1e5, -1e4, 1e5, 1e4), 5000)
    lons, _ = transformer(crs, LONLAT).transform(*grid.centres(*np.indices(grid.shape)))
    values = ground.on_grid(grid, lambda _, make: make())[0].height_m
    np.testing.assert_allclose(values, 500 + 100 * np.sin(np.radians(20 * lons)), atol=0.6)


def test_a_region_may_cross_the_ends_of_a_global_dem(tmp_path):
    options = {"region": "-1,49,1,51", "resolution": 10_000, "sea": "none"}
    across, inside = (
        factor_map(write_globe(tmp_path / f"{west}.tif", west), **options)[0] for west in (0, -180)
    )
    assert inside.count() > 300
    np.testing.assert_allclose(across, inside, atol=0.01)


@pytest.mark.parametrize("widths", [(1200, 800, 600), (800, 600, 400), (400, 240, 120)])
def test_copernicus_tiles_of_unlike_widths_leave_no_seam(tmp_path, widths):
    """Real widths, and few rows. The first row and column are centred on whole degrees."""
    pieces = []
    for south, width in enumerate(widths, 59):
        for west in range(17, 23):
            corner = Affine(1 / width, 0, west, 0, -1 / 120, south + 1)
            cells = corner @ Affine.translation(-0.5, -0.5)
            lon, _ = cells @ np.meshgrid(np.arange(width) + 0.5, np.arange(120))
            path = write_dem(tmp_path / f"{south}_{west}.tif", 10 * lon, 4326, cells, None)
            with rasterio.open(path, "r+") as file:
                file.update_tags(AREA_OR_POINT="Point")
                file.transform = cells
            pieces.append(raster_piece(open_raster(path, "tile")))
    extent = Bounds(17.56, 59.2, 22.7, 61.8)
    write_mosaic(tmp_path / "dem.tif", pieces, {"sea": "zero"}, silent, extent)
    raster = open_raster(tmp_path / "dem.tif", "DEM")
    lon, _ = raster.transform @ np.meshgrid(*(np.arange(n) + 0.5 for n in raster.shape[::-1]))
    np.testing.assert_allclose(whole(raster), 10 * lon, atol=5.1 / widths[-1])


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write_netcdf(folder / "two.nc", elevation=hills(), tid=hills())
    write_netcdf(folder / "time.nc", z=np.array([hills(), hills()]))
    write_rgb(folder / "rgb.tif", (hills() + 32768) * 256)
    write_hgt_gz(folder / "N49E010.hgt.gz")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["two.nc", "time.nc", "rgb.tif", "N49E010.hgt.gz"])
@settings(max_examples=15, derandomize=True, deadline=None)
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_file_gives_heights_or_an_input_error(samples, tmp_path_factory, name, random):
    content, folder = bytearray(samples[name]), tmp_path_factory.mktemp("damaged")
    if random.random() < 0.3:
        del content[random.randrange(len(content)) :]
    for _ in range(min(len(content), 3)):
        content[random.randrange(min(len(content), 3000))] = random.randrange(256)
    (folder / name).write_bytes(content)
    try:
        dem = open_dem(as_raster(folder / name, folder, silent), "none")
    except InputError as error:
        assert name in str(error)
    else:
        assert dem.cell_m > 0
