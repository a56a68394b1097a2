"""Downloads, from a server of the tests' own that serves synthetic data in the real layouts."""

import json
import tomllib
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from agencies import copernicus_tile, gsi_tile, jma_files
from pyproj import Transformer
from samples import ROOT, factor_map, write_dem

import kazehi
from kazehi import InputError
from pipeline.commands.job_file import read_job
from pipeline.readers.web import download
from pipeline.run.sources import fetch_job
from pipeline.settings import FactorsJob

DATA = ROOT / "data"
BOX = (140.1, 39.3, 140.5, 39.7)
LAND_TILE = "gsi/9/455/194.png"
MONTHS = [f"m{i:02}" for i in range(1, 13)]


def cone(lon, lat):
    """A synthetic island, where Akita is."""
    heights = 900 - 3000 * np.hypot(lon - 140.3, lat - 39.5)
    return np.where(heights > 0, heights, np.nan)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    transform = Affine(0.002, 0, 139.9, 0, -0.002, 39.9)
    heights = cone(*(transform @ np.meshgrid(np.arange(400) + 0.5, np.arange(400) + 0.5)))
    dem = write_dem(tmp_path_factory.mktemp("world") / "dem.tif", heights, 4326, transform)
    lon, lat = np.random.default_rng(0).uniform(BOX[:2], BOX[2:], (30, 2)).round(3).T
    table = pd.DataFrame({"station_id": range(32001, 32031), "lon": lon, "lat": lat})
    table = table.assign(name="合成", elevation_m=cone(lon, lat).round(), anemometer_height_m=6.5)
    table[[*MONTHS, "annual"]] = np.add.outer(cone(lon, lat) / 200, np.arange(13) / 10 + 1).round(1)
    shapes = {2: shapely.box(140.1, 39.6, 140.5, 39.7), 5: shapely.box(140.1, 39.4, 140.5, 39.6)}
    shapes |= {6: shapely.box(140.1, 39.3, 140.5, 39.4), 13: shapely.box(139, 35, 140, 36)}
    features = [
        {"type": "Feature", "properties": {"id": code}, "geometry": shape.__geo_interface__}
        for code, shape in shapes.items()
    ]
    outlines = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    sources = {
        "gsi": cache(partial(gsi_tile, dem)),
        "copernicus": cache(partial(copernicus_tile, dem, cells=400)),
        "jma": jma_files(table, e2600=table, e0500=table).get,
        "outlines": {"japan.geojson": outlines}.get,
    }
    return dem, table, sources


def fetch(region=BOX):
    return fetch_job(FactorsJob.checked({"dem": "web:gsi", "region": region}))


def cached(tmp_path):
    return sorted(path.name for path in tmp_path.glob("cache/downloads/**/*") if path.is_file())


def test_the_shipped_job_runs_from_nothing_and_then_offline(world, server, tmp_path):
    job = tmp_path / "tohoku.toml"
    job.write_text((DATA / "tohoku.toml").read_text() + 'pictures = false\nperiod = "annual"\n')
    result = kazehi.run(job, out=tmp_path / "out")
    truth = kazehi.wind(dem="web:gsi", stations=world[1], region=BOX, period="annual")
    np.testing.assert_allclose(result.maps["wind_annual"], truth.maps["wind_annual"], atol=1e-3)
    np.testing.assert_allclose(*(each.stations["wind_annual_observed"] for each in (result, truth)))
    for credit in ("地理院タイル", "Japan Meteorological Agency", "地球地図日本"):
        assert credit in result.maps["wind_annual"].attrs["credit"]
    assert max(server.asked.values()) == 1
    assert len(server.ports) <= download.CONNECTIONS + 2 < len(server.asked)

    stored = tomllib.loads((tmp_path / "out/job.toml").read_text())
    assert (stored["dem"], stored["region"]) == ("web:gsi", ["Aomori", "Akita", "Yamagata"])
    server.asked.clear()
    again = kazehi.run(tmp_path / "out/job.toml")
    np.testing.assert_array_equal(again.maps["wind_annual"], result.maps["wind_annual"])
    assert not server.asked


def test_fetch_leaves_nothing_to_download(server, command):
    done = command("fetch", DATA / "tohoku.toml")
    assert done.status == 0
    assert "ready to run offline: stations, observations, region, dem." in done.out
    server.asked.clear()
    assert command("fetch", DATA / "tohoku.toml").out == done.out
    assert not server.asked


def test_any_of_the_normals_can_be_mapped(world, server):
    options = {"dem": world[0], "stations": "web:jma", "value": "temperature", "period": "m02"}
    result = kazehi.climate(**options, resolution=4000)
    assert result.stations["temperature_observed"].tolist() == world[1]["m02"].tolist()
    assert result.summary["fields"]["temperature"]["unit"] == "°C"


@pytest.mark.parametrize(("source", "credit"), [("gsi", "地理院"), ("copernicus", "© DLR")])
def test_a_missing_tile_is_sea(world, server, source, credit):
    options = {"name": "land_ratio_r40000", "resolution": 1000, "region": BOX, "crs": 32654}
    values, summary = factor_map(f"web:{source}", credit="Mine.", **options)
    wide = np.pad(
        cone(*np.meshgrid(np.linspace(139.9, 140.7, 400), np.linspace(39.9, 39.1, 400))),
        300,
        constant_values=np.nan,
    )
    clean = write_dem(
        world[0].with_name("wide.tif"), wide, 4326, Affine(0.002, 0, 139.3, 0, -0.002, 40.5)
    )
    np.testing.assert_allclose(values, factor_map(clean, **options)[0], atol=1)
    assert values.max() < 60
    heights = factor_map(f"web:{source}", **options | {"name": "elevation"})[0]
    lonlat = Transformer.from_crs(32654, 4326, always_xy=True)
    errors = heights - cone(*lonlat.transform(*np.meshgrid(heights.x, heights.y)))
    assert abs(errors).quantile(0.95) < 2
    assert summary["credit"].startswith("Mine.")
    assert credit in summary["credit"]


@pytest.mark.parametrize("fault", [500, 429, "cut", "page", "stall"])
def test_a_passing_fault_is_tried_again(world, server, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(download, "TIMEOUT_S", 0.7 if fault == "stall" else 30)
    server.faults[LAND_TILE] = [fault]
    fetch()
    kept = (tmp_path / "cache/downloads" / LAND_TILE).read_bytes()
    assert kept == world[2]["gsi"](LAND_TILE.removeprefix("gsi/"))
    assert server.asked[LAND_TILE] >= 2


@pytest.mark.parametrize(
    ("fault", "tries", "message"),
    [(503, 3, "answered 503"), (403, 1, "answered 403"), ("cut", 3, "failed"), ("page", 3, "kind")],
)
def test_a_lasting_fault_is_never_sea(server, tmp_path, fault, tries, message):
    server.faults[LAND_TILE] = [fault] * tries
    with pytest.raises(InputError, match=f"{LAND_TILE}: .*{message}"):
        fetch()
    assert server.asked[LAND_TILE] == tries
    assert not (tmp_path / "cache/downloads" / LAND_TILE).exists()
    assert not any((tmp_path / "cache/downloads/gsi").glob(".partial/*"))
    assert len(fetch().dem.pieces) == 2


def test_a_wrong_address_is_not_an_ocean(server, tmp_path, monkeypatch):
    fetch()
    before = cached(tmp_path)
    monkeypatch.setenv("KAZEHI_GSI_URL", server.variables["KAZEHI_GSI_URL"] + "-moved")
    for region in [(140.1, 39.3, 142.5, 39.7), (130, 33, 131, 34)]:
        with pytest.raises(InputError, match=r"no tile of this area.*KAZEHI_GSI_URL"):
            fetch(region)
    assert cached(tmp_path) == before


def test_too_many_tiles_are_refused_before_any_is_asked_for(server):
    with pytest.raises(InputError, match="over the limit of 10,000"):
        fetch((60, 0, 170, 60))
    assert not server.asked


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dem": "web:gsi"}, "needs a region"),
        ({"dem": "web:srtm", "region": BOX}, "Give web:gsi or web:copernicus or a file"),
        ({"dem": "web:gsi", "region": "web:jma"}, "region has no source"),
        ({"dem": "web:gsi", "region": "Akita,Yamagato"}, "Did you mean 'yamagata'"),
    ],
)
def test_a_wrong_source_is_named(server, options, message):
    with pytest.raises(InputError, match=message):
        kazehi.factors(**options)


@pytest.mark.parametrize("name", ["tohoku", "japan-wind", "japan-radiation"])
def test_the_shipped_jobs_are_sound(name):
    job = read_job(DATA / f"{name}.toml")
    assert (job.dem, job.stations, job.inputs()) == ("web:gsi", "web:jma", {})
