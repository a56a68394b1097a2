import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from agencies import serving
from hypothesis import settings

from pipeline import cli
from pipeline.readers.web import download
from pipeline.synthetic.island import synthetic_island
from pipeline.synthetic.stations import synthetic_stations

# No test may reach a live address: one that is not HTTP is refused before any connection.
SERVICES = ("JMA", "GSI", "COPERNICUS", "OUTLINES", "GSOD", "WORLDCOVER")
os.environ |= {f"KAZEHI_{name}_URL": "none" for name in SERVICES}
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """No test touches the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KAZEHI_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def reference():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("KAZEHI_REFERENCE_DATA", default))
    if not (folder / "dem").is_dir():
        pytest.skip(f"no reference data in {folder}; set KAZEHI_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def island(tmp_path_factory):
    """The synthetic island and its stations, as objects and as files."""
    folder, heights = tmp_path_factory.mktemp("island"), synthetic_island()
    table = synthetic_stations(heights)
    heights.rio.to_raster(folder / "dem.tif")
    table.to_csv(folder / "stations.csv", index=False)
    return SimpleNamespace(
        heights=heights, table=table, dem=folder / "dem.tif", stations=folder / "stations.csv"
    )


@pytest.fixture(scope="session")
def qgis(reference):
    """Opens a file in real QGIS, and returns what it says of each layer."""
    python, tool = "/usr/bin/python3", reference.parent / "tools/qgis_render.py"
    if not shutil.which(python) or subprocess.run([python, "-c", "import qgis"]).returncode:
        pytest.skip("python3-qgis is not installed")
    return lambda path, png: subprocess.check_output([python, tool, path, png], encoding="utf-8")


@pytest.fixture
def command(capsys):
    """Runs the command line, and returns its status and what it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            cli.main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=printed.out, err=printed.err)

    return run


@pytest.fixture
def server(world, tmp_path, monkeypatch):
    """Serves the sources that end the module's ``world`` on loopback, to an empty cache."""
    monkeypatch.setenv("KAZEHI_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "WAITS_S", (0, 0))
    with serving(**world[-1]) as server:
        for variable, address in server.variables.items():
            monkeypatch.setenv(variable, address)
        yield server
