"""WorldCover's real tile, from a loopback server that answers range requests."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from samples import write_dem

import kazehi
from pipeline.grid import Bounds
from pipeline.readers.web import download
from pipeline.readers.web.worldcover import fetch_worldcover
from pipeline.workers import silent

NAME = "ESA_WorldCover_10m_2021_v200_N00E006_Map.tif"
BOX = Bounds(6.45, 0.02, 6.77, 0.42)


@pytest.fixture
def server(reference, monkeypatch, tmp_path):
    state = SimpleNamespace(tile=(reference / "cover" / NAME).read_bytes(), sent=0, ranges=True)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            status, body = (
                (206, state.tile[first : last + 1]) if state.ranges else (200, state.tile)
            )
            status, body = (status, body) if self.path == f"/{NAME}" else (404, b"")
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)
            state.sent += len(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("KAZEHI_WORLDCOVER_URL", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setenv("KAZEHI_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "WAITS_S", (0,))
        yield state
        http.shutdown()


@pytest.mark.parametrize("ranges", [True, False])
def test_only_the_overview_is_read_and_only_once(server, reference, tmp_path, ranges):
    server.ranges = ranges
    path = fetch_worldcover(BOX, 3000, tmp_path, silent)
    sent = server.sent
    assert (sent < len(server.tile) / 10) == ranges
    with (
        rasterio.open(path) as ours,
        rasterio.open(reference / "cover" / NAME, overview_level=2) as truth,
    ):
        assert np.array_equal(ours.read(1, window=ours.window(*truth.bounds)), truth.read(1))
    assert (fetch_worldcover(BOX, 3000, tmp_path, silent), server.sent) == (path, sent)


@pytest.mark.parametrize("size", [0, 100, 70_000])
def test_a_tile_cut_short_is_refused_and_not_kept(server, tmp_path, size):
    server.tile = server.tile[:size]
    with pytest.raises(kazehi.InputError, match="damaged"):
        fetch_worldcover(BOX, 3000, tmp_path, silent)
    assert not list(tmp_path.rglob("*.tif"))


def test_a_wind_job_downloads_its_cover_and_credits_it(server, tmp_path):
    dem = write_dem(
        tmp_path / "dem.tif", np.full((60, 50), 100.0), 4326, Affine(0.004, 0, 6.52, 0, -0.004, 0.4)
    )
    lon, lat = np.random.default_rng(0).uniform((6.54, 0.18), (6.7, 0.38), (12, 2)).T
    stations = pd.DataFrame({"lon": lon, "lat": lat, "annual": 3 + lat})
    summary = kazehi.wind(dem=dem, stations=stations, land_cover="web:worldcover").summary
    assert "Land cover: © ESA WorldCover project 2021" in summary["credit"]
    assert "The land cover is read in the legend of ESA WorldCover." in summary["notes"]
