"""Our own layout of a GeoTIFF, as GDAL reads it."""

import subprocess

import numpy as np
import pytest
import rasterio
from pyproj import CRS

from pipeline.grid import Grid, Lattice
from pipeline.writers.gis import cog
from pipeline.writers.gis.geotiff import RasterWriter
from pipeline.writers.style import Layer

VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_cloud_optimized_geotiff"]


def written(folder, values, side=300, crs="EPSG:32654", can_average=True):
    grid = Grid(Lattice(crs, 500_000, 4_000_000), 250, 0, 0, *values.shape)
    layer = Layer("a", "風 & <wind>", "m/s", can_average)
    writer = RasterWriter(folder / "working", grid, layer, {"credit": "気象庁"})
    for tile in grid.tiles(side):
        writer.write(tile, values[tile.within(grid)])
    return writer.finish(folder / f"by{side}.tif").path


def speckled(shape):
    values = np.random.default_rng(0).normal(0, 1e3, shape).astype(np.float32)
    values[values > 900] = values[:512, 256:800] = np.nan
    return values


@pytest.mark.parametrize("shape", [(1, 1), (256, 512), (513, 3), (700, 1100)])
@pytest.mark.parametrize(("is_big", "can_average"), [(False, True), (True, True), (False, False)])
def test_gdal_reads_every_bit_back(tmp_path, monkeypatch, shape, is_big, can_average):
    if is_big:
        monkeypatch.setattr(cog, "_MOST_CLASSIC_BYTES", 0)
    path = written(tmp_path, values := speckled(shape), can_average=can_average)
    assert path.read_bytes()[2] == (43 if is_big else 42)
    with rasterio.open(path) as file:
        np.testing.assert_array_equal(file.read(1, masked=True).filled(np.nan), values)
        assert (file.descriptions, file.tags()["credit"]) == (("風 & <wind>",), "気象庁")
        assert file.transform[:6] == (250, 0, 500_000, 0, -250, 4_000_000)


def test_the_file_does_not_depend_on_the_tiles(tmp_path):
    first, second = (written(tmp_path, speckled((600, 900)), side) for side in (77, 1000))
    assert first.read_bytes() == second.read_bytes()


def test_a_blank_raster_opens(tmp_path):
    with rasterio.open(written(tmp_path, np.full((600, 600), np.nan))) as file:
        assert file.read(1, masked=True).count() == 0


@pytest.mark.parametrize("crs", ["EPSG:6677", "+proj=eqearth +lon_0=150 +datum=WGS84"])
def test_the_crs_is_kept(tmp_path, crs):
    with rasterio.open(written(tmp_path, speckled((9, 9)), crs=crs)) as file:
        assert CRS(file.crs.to_wkt()).equals(crs, ignore_axis_order=True)


@pytest.mark.parametrize("most_bytes", [0, 4e9])
def test_gdals_validator_passes_it(tmp_path, monkeypatch, most_bytes):
    monkeypatch.setattr(cog, "_MOST_CLASSIC_BYTES", most_bytes)
    call = [*VALIDATOR, "--full-check=yes", written(tmp_path, speckled((700, 1100)))]
    try:
        checked = subprocess.run(call, capture_output=True, text=True)
    except FileNotFoundError:
        pytest.skip("needs python3-gdal")
    if "No module named" in checked.stderr:
        pytest.skip("needs python3-gdal")
    assert "is a valid cloud optimized" in checked.stdout and "warning" not in checked.stdout
