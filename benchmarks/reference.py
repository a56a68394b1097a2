"""The real data that the benchmarks run on."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("KAZEHI_REFERENCE_DATA", Path(__file__).parents[2] / "shared/data"))
if not DATA.is_dir():
    sys.exit(f"No reference data in {DATA}. Set KAZEHI_REFERENCE_DATA.")

JAPAN = {"dem": DATA / "dem/japan_250m.tif", "stations": DATA / "stations/amedas_wind.csv"}
TOHOKU = JAPAN | {
    "dem": DATA / "dem/tohoku_250m.tif",
    "region": DATA / "dem/aomori_akita_yamagata.geojson",
}
COVER, ATLAS = DATA / "cover/japan_jaxa_250m.tif", DATA / "cover/japan_wind_atlas_025deg.tif"
EUROPE = {
    name.title(): {
        "dem": DATA / f"europe/{name}_1km.tif",
        "stations": DATA / f"europe/{name}_wind.csv",
    }
    for name in ("germany", "austria", "spain")
}


def _climate(country: Mapping[str, Path], table: str, value: str) -> dict[str, Any]:
    return {"dem": country["dem"], "stations": DATA / f"{table}.csv", "value": value}


CLIMATES = {
    "January sunshine, Japan, h": _climate(JAPAN, "stations/amedas_sunshine_h", "m01"),
    "annual sunshine, Japan, h": _climate(JAPAN, "stations/amedas_sunshine_h", "annual"),
    "annual temperature, Japan, °C": _climate(
        JAPAN, "stations/amedas_temperature_mean_c", "annual"
    ),
    "annual rain, Germany, sparse, mm": _climate(
        EUROPE["Germany"], "europe/germany_rain_sparse", "annual"
    ),
    "annual rain, Germany, all gauges, mm": _climate(
        EUROPE["Germany"], "europe/germany_rain", "annual"
    ),
}
