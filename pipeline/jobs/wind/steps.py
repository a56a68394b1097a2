"""The wind job: the station map, after a height correction, for each period."""

import pandas as pd

from pipeline.errors import InputError
from pipeline.grid import LONLAT
from pipeline.ground.area import shared_path
from pipeline.ground.feature_sampler import FeatureSampler
from pipeline.jobs.wind.energy import power_maps
from pipeline.jobs.wind.prior import prior_for
from pipeline.jobs.wind.reading import read_speeds
from pipeline.mapping.map_stations import map_stations
from pipeline.mapping.selection import (
    FEWEST_STATIONS,
    StationSelection,
    place_stations,
)
from pipeline.mapping.stored_map import map_stored, read_model
from pipeline.models.cover import COVER_TERMS
from pipeline.models.height import STANDARD_HEIGHT_M, WindProfile, speed_ratio
from pipeline.models.quantity import Quantity
from pipeline.models.wide_catalogue import WIND_TERMS
from pipeline.notes import note
from pipeline.periods import ANNUAL, PERIODS, SEASONS, Period, periods_named
from pipeline.readers.rasters.land_cover import LandCover, open_land_cover
from pipeline.run.map_context import MapContext
from pipeline.settings import WindJob
from pipeline.writers.style import Layer


def run(job: WindJob, context: MapContext) -> WindJob:
    sampler = FeatureSampler.of(
        job, context.inputs.covariate, context.area, _land_cover(job, context)
    )
    periods = (_from_stations if job.model is None else _from_model)(job, context, sampler)
    if set(periods) & set(SEASONS) and context.area.dem.bounds(LONLAT).north < 0:
        note("method", "Seasons have their northern names: summer is June to August.")
    if job.height != STANDARD_HEIGHT_M:
        law = "the 1/4 power law, as over rough land"
        if sampler.cover:
            law = "the log law over each cell's roughness, which no mast has checked"
        note(
            "warning",
            f"Speeds at {job.height:g} m assume {law}. The stated errors leave out that of the "
            "law.",
        )
    context.summary["height_m"] = job.height
    return job.model_copy(update={"period": [period.name for period in periods]})


def _land_cover(job: WindJob, context: MapContext) -> LandCover | None:
    if context.inputs.land_cover is None:
        return None
    credit = context.inputs.credits.get("land_cover")
    if credit or job.credit is None:
        context.summary["credit"] += f" Land cover: {credit or context.inputs.land_cover.name}."
    return open_land_cover(
        shared_path(job, context.inputs.land_cover), job.cover_legend, context.area.grid
    )


def _from_stations(job: WindJob, context: MapContext, sampler: FeatureSampler) -> list[Period]:
    stations = read_speeds(job, context)
    selection = place_stations(stations, context.area, job.station_buffer)
    selection.require_enough()
    periods = periods_named(job.period) or _default_periods(selection)
    has_cover = sampler.cover is not None
    profile = WindProfile(STANDARD_HEIGHT_M if has_cover else job.height, job.height, has_cover)
    ratios = speed_ratio(profile.from_m, _anemometer_heights(selection))
    observed = {_layer(job, period): stations.means(period) * ratios for period in periods}
    prior = prior_for(selection, has_cover) if job.method == job.prior == "auto" else None
    speed = Quantity(
        WIND_TERMS | COVER_TERMS if has_cover else WIND_TERMS, True, low=0, prior=prior
    )
    power = power_maps(job, periods, selection)
    map_stations(job, context, selection, observed, speed, sampler, profile, power)
    return periods


def _from_model(job: WindJob, context: MapContext, sampler: FeatureSampler) -> list[Period]:
    stored = read_model(job)
    fitted = [period for period in PERIODS if _layer(job, period).stem in stored.fields]
    periods = periods_named(job.period) or fitted
    if not periods or set(periods) - set(fitted):
        names = ", ".join(period.name for period in fitted) or "none"
        raise InputError(f"The model lacks a period that was asked for. It has: {names}.")
    chosen = {_layer(job, period): stored.fields[_layer(job, period).stem] for period in periods}
    profile = WindProfile(
        stored.height_m or STANDARD_HEIGHT_M, job.height, sampler.cover is not None
    )
    map_stored(job, context, stored, chosen, sampler, profile, power_maps(job, periods, None))
    return periods


def _layer(job: WindJob, period: Period) -> Layer:
    law = " (1/4 power law)" if job.land_cover is None else " (log law)"
    law = "" if job.height == STANDARD_HEIGHT_M else law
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
        note("warning", f"Not mapped, as under {FEWEST_STATIONS} stations have values: {lacking}.")
    return periods or defaults


def _anemometer_heights(selection: StationSelection) -> pd.Series:
    heights_m = selection.stations.frame["anemometer_height_m"]
    if unstated := heights_m[selection.usable].isna().sum():
        note("warning", f"No anemometer height at {unstated} of the stations; 10 m is assumed.")
    return heights_m.fillna(STANDARD_HEIGHT_M)
