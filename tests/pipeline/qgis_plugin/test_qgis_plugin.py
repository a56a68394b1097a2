"""The plugin, in real QGIS where that is installed."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import kazehi
from pipeline.commands.job_table import JOBS
from pipeline.qgis_plugin.archive import write_plugin
from pipeline.qgis_plugin.dialogs import dialogs

QGIS_PYTHON = "/usr/bin/python3"


@pytest.fixture(scope="module")
def folder(island, tmp_path_factory):
    folder = tmp_path_factory.mktemp("qgis") / "私の 資料"
    write_plugin(folder / "plugin.zip")
    shutil.unpack_archive(folder / "plugin.zip", folder / "plugins")
    shutil.copy(island.dem, folder)
    points = gpd.points_from_xy(island.table["lon"], island.table["lat"], crs=4326)
    gpd.GeoDataFrame(island.table, geometry=points).to_file(folder / "stations.gpkg")
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    probe = [QGIS_PYTHON, "-c", "import qgis"]
    if not shutil.which(QGIS_PYTHON) or subprocess.run(probe).returncode:
        pytest.skip("python3-qgis is not installed")
    own = {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile")}
    script = [QGIS_PYTHON, Path(__file__).with_name("in_qgis.py"), folder]
    return json.loads(subprocess.check_output(script, env=os.environ | own, timeout=300))


def values(path):
    with rasterio.open(path) as file:
        return file.read(1)


def test_every_job_key_is_a_parameter(seen):
    assert set(seen["algorithms"]) == {*JOBS, "run", "redraw", "sample"}
    for name, job in JOBS.items():
        assert set(job.model_fields) <= set(seen["algorithms"][name])
    is_advanced = seen["algorithms"]["wind"]
    assert is_advanced["f_enter"] and not is_advanced["dem"]


def test_layers_give_the_command_lines_map(seen, folder, command, tmp_path):
    inputs = ("--dem", folder / "dem.tif", "--stations", folder / "stations.gpkg")
    flags = ("--period", "annual", "--resolution", 2000, "--no-pictures")
    assert command("wind", *inputs, *flags, "--out", tmp_path).status == 0
    assert seen["wind"]["map"] == str(folder / "風 の 地図/wind_annual.tif")
    np.testing.assert_array_equal(values(seen["wind"]["map"]), values(tmp_path / "wind_annual.tif"))
    summary = json.loads(seen["wind"]["summary"])
    assert (summary["credit"], summary["lang"]) == ('--lang "ja"', "en")
    assert "Map tiles" in seen["wind"]["stages"]
    assert all(note in seen["wind"]["log"] for note in summary["notes"])


def test_results_join_the_project_styled_and_replace_the_last_runs(seen):
    first, again = seen["wind"], seen["again"]
    (group,) = first["groups"]
    assert group.endswith("(風 の 地図)")
    assert {"singlebandpseudocolor", "graduatedSymbol", "hillshade"} <= set(first["renderers"])
    assert len(first["renderers"]) == len(first["ids"])
    assert first["label_weights"] in ([75], [715])  # bold in Qt 5, and in Qt 6
    assert again["ok"] and (again["groups"], again["renderers"]) == ([group], first["renderers"])
    assert not (Path(first["out"]) / "superseded").exists()


def test_cancelling_leaves_the_results_and_their_layers(seen):
    cancelled = seen["cancelled"]
    assert "cancelled" in cancelled["log"] and "map" not in cancelled
    for key in ("summary", "ids", "renderers"):
        assert cancelled[key] == seen["wind"][key]
    assert cancelled["opacity"] == [0.5]


def test_an_error_is_in_our_words(seen):
    assert not seen["refused"]["ok"]
    assert "Did you mean 'winter'?" in seen["refused"]["log"]
    assert "Traceback" not in seen["refused"]["log"]


def test_a_selection_of_a_scratch_layer_can_be_regenerated(seen, folder, island, tmp_path):
    job = tomllib.loads((folder / "selection/job.toml").read_text("utf-8"))
    assert job["stations"] == "inputs/stations.gpkg"
    assert list(job["covariate"]) == ["__out__x___y_"]
    bounds = island.heights.rio.transform_bounds(4326)
    np.testing.assert_allclose(job["region"], bounds, atol=1e-3)
    again = kazehi.run(folder / "selection/job.toml", out=tmp_path)
    assert list(again.stations["station_id"]) == list(island.table["station_id"][:60])
    np.testing.assert_array_equal(
        values(tmp_path / "wind_annual.tif"), values(seen["selection"]["map"])
    )
    assert len(seen["selection"]["groups"]) == 1


def test_the_zip_remembers_its_python_and_overwrites_only_itself(command, tmp_path):
    path = tmp_path / "plugin.zip"
    for _ in range(2):
        assert command("qgis-plugin", "--out", path).status == 0
    made_by = json.loads(zipfile.Path(path, "kazehi_qgis/environment.json").read_bytes())
    assert made_by["python"] == sys.executable
    path.write_text("my data")
    assert "is not this plugin" in command("qgis-plugin", "--out", path).err
    assert path.read_text() == "my data"


def test_kinds_of_parameter_follow_the_types():
    kinds = {each["key"]: each["kind"] for dialog in dialogs() for each in dialog["parameters"]}
    keys = ("threads", "f_remove", "energy", "speed_unit", "range", "cover_legend", "daily")
    assert [kinds[key] for key in keys] == [
        *("integer", "number", "flag", "choice", "text", "text", "tables")
    ]
