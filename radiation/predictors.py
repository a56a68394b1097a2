"""The sixteen predictors of Kikuchihara and others (1985), Table 3."""

import numpy as np

from radiation.arrays import Columns, Floats

SYMBOLS = {
    "humidity_pct": "X1",
    "vapour_hpa": "X2",
    "cloud_pct": "X3",
    "clear_fraction": "X4",  # of the days: cloud under 2.5 tenths
    "overcast_fraction": "X5",  # 7.5 tenths or more
    "sunshine_h": "X6",
    "sunshine_pct": "X7",
    "sunless_fraction": "X8",  # under 0.1 h of sunshine
    "bare_fraction": "X9",  # under 10 cm of snow
    "snowy_fraction": "X10",
    "radiation_mj": "X11",
    "sun_height_deg": "X12",  # at noon on the 15th
    "sun_sine": "X13",
    "thin_cloud_pct": "X14",
    "latitude_cosine": "X15",
    "clearness": "X16",
}


def paper_predictors(month: Columns) -> dict[str, Floats]:
    """From a month's elements, its mean clearness and its sun."""
    cloud_pct, sunshine_pct = 10 * month["cloud_tenths"], 100 * month["sunshine_fraction"]
    derived = {
        "cloud_pct": cloud_pct,
        "sunshine_h": month["sunshine_fraction"] * month["possible_h"],
        "sunshine_pct": sunshine_pct,
        "bare_fraction": 1 - month["snowy_fraction"],
        "radiation_mj": month["clearness"] * month["extraterrestrial_mj"],
        "sun_sine": np.sin(np.radians(month["sun_height_deg"])),
        "thin_cloud_pct": cloud_pct + sunshine_pct - 100,
        "latitude_cosine": np.cos(np.radians(month["lat"])),
    }
    return {name: derived[name] if name in derived else month[name] for name in SYMBOLS}
