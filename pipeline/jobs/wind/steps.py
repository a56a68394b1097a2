"""The wind job: the station map, after a height correction, for each period."""

import pandas as pd

from pipeline.errors import InputError
from pipeline.grid import LONLAT
from pipeline.jobs.wind.reading import read_speeds
from pipeline.mapping.selection import (
    FEWEST_STATIONS,
    StationSelection,
    place_stations,
)
from pipeline.mapping.station_map import map_stations
from pipeline.mapping.stored_map import map_stored, read_model
from pipeline.models.height import STANDARD_HEIGHT_M, speed_ratio
from pipeline.models.quantity import Quantity
from pipeline.models.wide_catalogue import WIND_TERMS
from pipeline.notes import note
from pipeline.periods import ANNUAL, PERIODS, SEASONS, Period, periods_named
from pipeline.run.map_context import MapContext
from pipeline.settings import WindJob
from pipeline.writers.style import Layer

_SPEED = Quantity(WIND_TERMS, is_speed=True, low=0)


def run(job: WindJob, context: MapContext) -> WindJob:
    periods = _from_stations(job, context) if job.model is None else _from_model(job, context)
    if set(periods) & set(SEASONS) and context.area.dem.bounds(LONLAT).north < 0:
        note("method", "Seasons have their northern names: summer is June to August.")
    if job.height != STANDARD_HEIGHT_M:
        note(
            "method",
            f"Speeds at {job.height:g} m assume the 1/4 power law, as over rough land. "
            "The stated errors leave out that of the law.",
        )
    context.summary["height_m"] = job.height
    return job.model_copy(update={"period": [period.name for period in periods]})


def _from_stations(job: WindJob, context: MapContext) -> list[Period]:
    stations = read_speeds(job, context)
    selection = place_stations(stations, context.area, job.station_buffer)
    selection.require_enough()
    periods = periods_named(job.period) or _default_periods(selection)
    ratios = speed_ratio(job.height, _anemometer_heights(selection))
    observed = {_layer(job, period): stations.means(period) * ratios for period in periods}
    map_stations(job, context, selection, observed, _SPEED, job.height)
    return periods


def _from_model(job: WindJob, context: MapContext) -> list[Period]:
    stored = read_model(job)
    fitted = [period for period in PERIODS if _layer(job, period).stem in stored.fields]
    periods = periods_named(job.period) or fitted
    if not periods or set(periods) - set(fitted):
        names = ", ".join(period.name for period in fitted) or "none"
        raise InputError(f"The model lacks a period that was asked for. It has: {names}.")
    chosen = {_layer(job, period): stored.fields[_layer(job, period).stem] for period in periods}
    gain = speed_ratio(job.height, stored.height_m or STANDARD_HEIGHT_M)
    map_stored(job, context, stored, chosen, gain)
    return periods


def _layer(job: WindJob, period: Period) -> Layer:
    law = " (1/4 power law)" if job.height != STANDARD_HEIGHT_M else ""
    title = f"Mean wind speed at {job.height:g} m{law}, {period.title}"
    return Layer(f"wind_{period.name}", title, "m/s")


def _default_periods(selection: StationSelection) -> list[Period]:
    """The year and the seasons; those of them, at least, that enough stations have."""
    defaults = [ANNUAL, *SEASONS]
    counts = {each: selection.stations.means(each)[selection.usable].count() for each in PERIODS}
    periods = [period for period in defaults if counts[period] >= FEWEST_STATIONS]
    others = [period.name for period, count in counts.items() if count >= FEWEST_STATIONS]
    if others and not periods:
        raise InputError(
            f"{selection.stations.path}: too few stations have a whole year or season. "
            f"Ask for a month with --period: {', '.join(others)}."
        )
    if periods and periods != defaults:
        lacking = ", ".join(period.name for period in defaults if period not in periods)
        note("method", f"Not mapped, as under {FEWEST_STATIONS} stations have values: {lacking}.")
    return periods or defaults


def _anemometer_heights(selection: StationSelection) -> pd.Series:
    heights_m = selection.stations.frame["anemometer_height_m"]
    if unstated := heights_m[selection.usable].isna().sum():
        note("method", f"No anemometer height at {unstated} of the stations; 10 m is assumed.")
    return heights_m.fillna(STANDARD_HEIGHT_M)
