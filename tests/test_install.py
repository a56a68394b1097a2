"""The built wheel works away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.build import build_wheel

ROOT = Path(__file__).parents[1]
PACKAGES = ("kazehi", "pipeline", "radiation", "terrain")


def test_the_wheel_holds_every_file_and_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    files = (path for name in PACKAGES for path in (ROOT / name).rglob("*.*"))
    assert {
        path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts
    } <= packed
    code = "import kazehi; print(kazehi.__file__, kazehi.phrase(100)['clearness_index'] > 0.6)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert printed.split() == [str(tmp_path / "site/kazehi/__init__.py"), "True"]
