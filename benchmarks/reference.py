"""The real data that the benchmarks run on."""

import os
import sys
from pathlib import Path

DATA = Path(os.environ.get("KAZEHI_REFERENCE_DATA", Path(__file__).parents[2] / "shared/data"))
if not DATA.is_dir():
    sys.exit(f"No reference data in {DATA}. Set KAZEHI_REFERENCE_DATA.")

JAPAN = {"dem": DATA / "dem/japan_250m.tif", "stations": DATA / "stations/amedas_wind.csv"}
TOHOKU = JAPAN | {
    "dem": DATA / "dem/tohoku_250m.tif",
    "region": DATA / "dem/aomori_akita_yamagata.geojson",
}
