"""The wind job: the station map, after a height correction, for each period."""

from pathlib import Path
from typing import Any, cast

import pandas as pd

from pipeline.errors import InputError
from pipeline.grid import LONLAT
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.network import FEWEST_STATIONS, Network, observed_stations, place_stations
from pipeline.jobs.station_map import map_stations
from pipeline.jobs.stored_map import map_stored, read_model
from pipeline.models.height import STANDARD_HEIGHT_M, speed_ratio
from pipeline.models.quantity import Quantity
from pipeline.models.wide_catalogue import WIND_TERMS
from pipeline.periods import ANNUAL, PERIODS, SEASONS, Period, periods_named
from pipeline.readers.observations import read_wind
from pipeline.readers.stations import Stations, read_stations
from pipeline.settings import WindJob
from pipeline.writers.style import Layer

_SPEED = Quantity(WIND_TERMS, is_speed=True, low=0)
# Far above any place's monthly mean: a faster one is a code for missing, or in another unit.
_FASTEST_MEAN = 40


def run_wind(job: WindJob, atlas: Atlas) -> tuple[WindJob, dict[str, Any]]:
    """Returns the job as it was resolved, and its part of the summary."""
    periods, summary = (_from_stations if job.model is None else _from_model)(job, atlas)
    if set(periods) & set(SEASONS) and atlas.site.dem.bounds(LONLAT).north < 0:
        atlas.notes.append("Seasons have their northern names: summer is June to August.")
    if job.height != STANDARD_HEIGHT_M:
        atlas.notes.append(
            f"Speeds at {job.height:g} m assume the 1/4 power law, as over rough land. "
            "The stated errors leave out that of the law."
        )
    resolved = job.model_copy(update={"period": [period.name for period in periods]})
    return resolved, {"height_m": job.height, **summary}


def _from_stations(job: WindJob, atlas: Atlas) -> tuple[list[Period], dict[str, Any]]:
    stations = _read_speeds(job, atlas)
    network = place_stations(stations, atlas.site, job.station_buffer)
    network.require_enough()
    periods = periods_named(job.period) or _default_periods(network, atlas.notes)
    ratios = speed_ratio(job.height, _anemometer_heights(network, atlas.notes))
    observed = {_layer(job, period): stations.means(period) * ratios for period in periods}
    return periods, map_stations(job, atlas, network, observed, _SPEED)


def _from_model(job: WindJob, atlas: Atlas) -> tuple[list[Period], dict[str, Any]]:
    stored = read_model(job)
    fitted = [period for period in PERIODS if _layer(job, period).stem in stored.fields]
    periods = periods_named(job.period) or fitted
    if not periods or set(periods) - set(fitted):
        names = ", ".join(period.name for period in fitted) or "none"
        raise InputError(f"The model lacks a period that was asked for. It has: {names}.")
    chosen = {_layer(job, period): stored.fields[_layer(job, period).stem] for period in periods}
    gain = speed_ratio(job.height, stored.height_m or STANDARD_HEIGHT_M)
    return periods, map_stored(job, atlas, stored, chosen, gain)


def _layer(job: WindJob, period: Period) -> Layer:
    law = " (1/4 power law)" * (job.height != STANDARD_HEIGHT_M)
    title = f"Mean wind speed at {job.height:g} m{law}, {period.title}"
    return Layer(f"wind_{period.name}", title, "m/s")


def _read_speeds(job: WindJob, atlas: Atlas) -> Stations:
    if job.observations:
        records = read_wind(cast(list[Path], job.observations), job.speed_unit)
        stations = observed_stations(job, atlas.site, records)
    else:
        crs = cast(str | None, job.stations_crs)
        stations = read_stations(cast(Path, job.stations), crs, job.speed_unit)
    for period in PERIODS:
        remedy = "Give mean speeds in m/s or the --speed-unit, and leave a missing one empty."
        stations.require_range(period.name, 0, _FASTEST_MEAN, remedy)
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
