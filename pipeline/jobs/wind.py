"""The wind job: the station map, after a height correction, for each period."""

from pathlib import Path
from typing import Any, cast

import pandas as pd

from pipeline.errors import InputError
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.network import FEWEST_STATIONS, Network, place_stations
from pipeline.jobs.station_map import map_stations
from pipeline.models.height import STANDARD_HEIGHT_M, at_standard_height
from pipeline.models.paper import PaperMethod
from pipeline.models.regression import PrincipalComponents, Regression, Stepwise
from pipeline.periods import ANNUAL, PERIODS, SEASONS, Period, periods_named
from pipeline.readers.stations import Stations, read_stations
from pipeline.settings import WindJob
from pipeline.writers.style import Layer

_ISOLINE_INTERVAL = 0.5
# Far above any place's monthly mean: a faster one is a code for missing, or in another unit.
_FASTEST_MEAN = 40
_SPELLINGS_OF_UNIT = ("m/s", "m/sec", "m s-1", "ms-1", "m s−1", "mps")


def run_wind(job: WindJob, atlas: Atlas) -> tuple[WindJob, dict[str, Any]]:
    """Returns the job as it was resolved, and its part of the summary."""
    stations = _read_speeds(cast(Path, job.stations))
    network = place_stations(stations, atlas.site, job.station_buffer)
    network.require_enough()
    periods = periods_named(job.period) or _default_periods(network, atlas.notes)
    heights_m = _anemometer_heights(network, atlas.notes)
    observed = {
        Layer(f"wind_{period.name}", f"Mean wind speed at 10 m, {period.title}", "m/s"): (
            at_standard_height(stations.means(period), heights_m)
        )
        for period in periods
    }
    if set(periods) & set(SEASONS) and stations.frame["lat"][network.usable].median() < 0:
        atlas.notes.append("Seasons have their northern names: summer is June to August.")
    method = PaperMethod(_regression(job), job.scan, floor=0)
    report = map_stations(atlas, network, observed, method, _ISOLINE_INTERVAL)
    resolved = {"method": "paper", "period": [period.name for period in periods]}
    return job.model_copy(update=resolved), {"method": "paper", "stations": report}


def _read_speeds(path: Path) -> Stations:
    stations, columns = read_stations(path), [period.name for period in PERIODS]
    stations.require_unit(columns, _SPELLINGS_OF_UNIT, "m/s")
    for column in columns:
        remedy = "Give mean speeds in m/s, and leave a missing one empty."
        stations.require_range(column, 0, _FASTEST_MEAN, remedy)
    remedy = "Give metres above the ground, or leave the cell empty for 10 m."
    stations.require_range("anemometer_height_m", 0.1, 700, remedy)
    return stations


def _default_periods(network: Network, notes: list[str]) -> list[Period]:
    """The year and the seasons; those of them, at least, that enough stations have."""
    defaults = [ANNUAL, *SEASONS]
    counts = {each: network.stations.means(each)[network.usable].count() for each in PERIODS}
    periods = [period for period in defaults if counts[period] >= FEWEST_STATIONS]
    others = [period.name for period, count in counts.items() if count >= FEWEST_STATIONS]
    if others and not periods:
        raise InputError(
            f"{network.stations.path}: too few stations have a whole year or season. "
            f"Ask for a month with --period: {', '.join(others)}."
        )
    if periods and periods != defaults:
        lacking = ", ".join(period.name for period in defaults if period not in periods)
        notes.append(f"Not mapped, as under {FEWEST_STATIONS} stations have values: {lacking}.")
    return periods or defaults


def _anemometer_heights(network: Network, notes: list[str]) -> pd.Series:
    heights_m = network.stations.frame["anemometer_height_m"]
    if unstated := heights_m[network.usable].isna().sum():
        notes.append(f"No anemometer height at {unstated} of the stations; 10 m is assumed.")
    return heights_m.fillna(STANDARD_HEIGHT_M)


def _regression(job: WindJob) -> Regression:
    if job.regression == "pca":
        return PrincipalComponents(job.components)
    return Stepwise(job.f_enter, job.f_enter if job.f_remove is None else job.f_remove)
