"""Tests a run's claims: its written maps, sampled at stations that it was never given."""

from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from reference import JAPAN

import kazehi
from pipeline.models.height import STANDARD_HEIGHT_M, speed_ratio
from pipeline.periods import ANNUAL
from pipeline.readers.stations.station_table import read_stations

RUNS = 4
BAND_90 = 1.645


def trial(stations: pd.DataFrame, withheld: pd.DataFrame) -> pd.DataFrame:
    with TemporaryDirectory() as out:
        given = stations.drop(withheld.index)
        result = kazehi.wind(
            dem=JAPAN["dem"], stations=given, period="annual", out=out, pictures=False
        )
        found = kazehi.sample(out, withheld[["lat", "lon"]])
    error = found["wind_annual"] - withheld["annual"].to_numpy()
    claim = result.summary["fields"]["wind_annual"]["cv_rmse"]
    return pd.DataFrame({"error": error, "sd": found["wind_annual_sd"], "claim": claim}).dropna()


def report(label: str, found: pd.DataFrame) -> None:
    rmse, inside = (
        np.sqrt(np.mean(found["error"] ** 2)),
        found["error"].abs() < BAND_90 * found["sd"],
    )
    claim, bias = found["claim"].mean(), found["error"].mean()
    figures = f"{claim:.2f} | {rmse:.2f} | {bias:+.2f} | {inside.mean():.0%}"
    print(f"| {label} | {len(found)} | {figures} |", flush=True)


def main() -> None:
    table = read_stations(JAPAN["stations"])
    heights_m = table.frame["anemometer_height_m"].fillna(STANDARD_HEIGHT_M)
    speeds = table.means(ANNUAL) * speed_ratio(STANDARD_HEIGHT_M, heights_m)
    stations = table.frame[["lat", "lon"]].assign(annual=speeds).dropna()
    print(
        "| Withheld | Stations | Claimed RMSE | RMSE | Bias | In the 90 % band |\n"
        + "|---" * 6
        + "|"
    )
    trials = []
    for run in range(RUNS):
        trials.append(trial(stations, stations[run::RUNS]))
        report(f"quarter {run + 1}", trials[-1])
    report("all", pd.concat(trials))
