"""What the demo writes, read as a user's programs would read it."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image
from samples import UTM, factor_map, hills, quick_wind, write_dem
from scipy import ndimage

import kazehi
from pipeline import cli
from pipeline.grid import Grid, Lattice
from pipeline.writers.contours import BLOCK, trace, write_contours
from pipeline.writers.geotiff import StoredRaster

STEMS = [f"wind_{period}" for period in ("annual", "spring", "summer", "autumn", "winter")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo") / "風 & maps"
    with pytest.raises(SystemExit, match="0"):
        cli.main(["demo", "--out", str(out)])
    return out


def test_the_summary_lists_exactly_the_files(demo):
    summary = json.loads((demo / "wind/summary.json").read_bytes())
    endings = [".png", "_residuals.png"]
    endings += [
        kind + suffix for kind in ("", "_sd", "_extrapolated") for suffix in (".tif", ".qml")
    ]
    expected = {"contours.gpkg", "stations.gpkg", "summary.json", "job.toml", "model.json"}
    expected |= {stem + ending for stem in STEMS for ending in endings}
    assert set(summary["files"]) == expected == {path.name for path in demo.glob("wind/[!.]*")}
    assert (summary["format_version"], summary["synthetic"]) == (1, True)


def test_a_geotiff_describes_itself(demo):
    field = json.loads((demo / "wind/summary.json").read_bytes())["fields"]["wind_annual"]
    with rasterio.open(demo / "wind/wind_annual.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.dtypes, file.nodata, file.units) == (("float32",), -9999, ("m/s",))
        assert file.descriptions == ("Mean wind speed at 10 m, annual (synthetic)",)
        assert file.crs.to_epsg() == 32657
        values = file.read(1, masked=True)
    assert [field[key] for key in ("cells", "min", "mean", "max")] == pytest.approx(
        [values.count(), values.min(), values.mean(), values.max()]
    )


def test_all_seasons_share_one_open_ended_scale(demo):
    assert len({(demo / f"wind/{stem}.qml").read_bytes() for stem in STEMS}) == 1
    items = ElementTree.parse(demo / "wind/wind_annual.qml").iter("item")
    *breaks, last = [float(item.get("value")) for item in items]
    assert set(np.diff(breaks)) == {0.5}
    assert last == np.inf


def test_every_picture_carries_the_synthetic_label(demo):
    pictures = list(demo.glob("*/*.png"))
    assert len(pictures) == 14
    for path in pictures:
        label = (np.asarray(Image.open(path).convert("RGB")) == (0xFF, 0xE0, 0x8A)).all(axis=2)
        assert label.sum() > 3000, path


def test_isolines_lie_at_their_level(demo):
    lines = gpd.read_file(demo / "wind/contours.gpkg", layer="wind_winter")
    points, owners = shapely.get_coordinates(lines.geometry, return_index=True)
    with rasterio.open(demo / "wind/wind_winter.tif") as file:
        values, (columns, rows) = file.read(1), ~file.transform @ tuple(points.T)
    sampled = ndimage.map_coordinates(values, [rows - 0.5, columns - 0.5], order=1)
    # On the coast a line may end on a diagonal, where bilinear sampling would touch the sea.
    inland = sampled > 0
    assert inland.mean() > 0.95
    assert np.quantile(np.abs(sampled - lines["level"].to_numpy()[owners])[inland], 0.99) < 1e-3
    assert set(np.diff(np.unique(lines["level"]))) == {0.5}


def test_an_isoline_is_joined_across_blocks(tmp_path):
    rows, columns = np.indices((200, 1200))
    path = write_dem(tmp_path / "cone.tif", np.hypot(rows - 100.2, columns - 1020.3).clip(0, 90))
    grid = Grid(Lattice("EPSG:32654", UTM.c, UTM.f), 250, 0, 0, 200, 1200)
    raster = StoredRaster(path, grid)
    blocks = [trace(raster, 60, block) for block in raster.occupied(BLOCK)]
    write_contours(tmp_path / "lines.gpkg", "cone", "EPSG:32654", blocks)
    (circle,) = gpd.read_file(tmp_path / "lines.gpkg").geometry
    assert circle.is_closed
    assert circle.length == pytest.approx(2 * np.pi * 60 * 250, rel=1e-3)


def test_a_moved_folder_regenerates_the_same_values(demo, tmp_path):
    moved = shutil.copytree(demo, tmp_path / "moved")
    again = kazehi.run(moved / "factors/job.toml", out=tmp_path / "again")
    for stem in again.maps:
        assert (again.out / f"{stem}.tif").read_bytes() == (
            demo / f"factors/{stem}.tif"
        ).read_bytes()


@pytest.mark.parametrize(
    "crs", ["+proj=laea +lat_0=0 +lon_0=10 +y_0=4e6 +x_0=5e5", "EPSG:32654+5773"]
)
def test_a_job_in_an_unusual_crs_regenerates(tmp_path, crs):
    dem = write_dem(tmp_path / "dem.tif", hills(), crs, UTM @ UTM.translation(0.3, 0.3))
    factor_map(dem, out=tmp_path / "out", pictures=False)
    np.testing.assert_array_equal(kazehi.run(tmp_path / "out/job.toml").maps["elevation"], hills())


def test_users_text_stays_text(island, tmp_path):
    credit = '$\\nonsense$ <b>"気象庁"</b> & [red]'
    table = island.table.assign(name=credit)
    result = quick_wind(island, stations=table, credit=credit, out=tmp_path, pictures=True)
    assert set(result.stations["name"]) == {credit}
    assert kazehi.run(tmp_path / "job.toml").summary["credit"] == credit


def test_qgis_opens_a_raster_styled(demo, reference, tmp_path):
    python = "/usr/bin/python3"
    if not shutil.which(python) or subprocess.run([python, "-c", "import qgis"]).returncode:
        pytest.skip("python3-qgis is not installed")
    tool, raster = reference.parent / "tools/qgis_render.py", demo / "wind/wind_annual.tif"
    shown = subprocess.check_output([python, tool, raster, tmp_path / "qgis.png"], encoding="utf-8")
    assert "crs=EPSG:32657 renderer=singlebandpseudocolor" in shown
    assert "'2 to 2.5 m/s'" in shown
