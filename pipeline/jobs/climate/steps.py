"""The climate job: the station map of any one column."""

import numpy as np

from pipeline.errors import InputError, suggestion
from pipeline.ground.feature_sampler import FeatureSampler
from pipeline.jobs.climate.limits import is_never_negative
from pipeline.jobs.climate.reading import read_station_values
from pipeline.mapping.map_stations import map_stations
from pipeline.mapping.selection import place_stations
from pipeline.mapping.stored_map import map_stored, read_model
from pipeline.models.quantity import Quantity
from pipeline.models.wide_catalogue import CLIMATE_TERMS
from pipeline.notes import note
from pipeline.run.map_context import MapContext
from pipeline.settings import ClimateJob
from pipeline.writers.style import Layer, file_stem


def run(job: ClimateJob, context: MapContext) -> ClimateJob:
    if job.model is not None or job.value is None:
        _from_model(job, context)
        return job
    column = job.value
    stations, title = read_station_values(job, context, column)
    low, high = (
        end if limit is None else limit
        for limit, end in ((job.minimum, -np.inf), (job.maximum, np.inf))
    )
    stations.require_range("value", low, high, "Correct it, or change --minimum and --maximum.")
    selection = place_stations(stations, context.area, job.station_buffer)
    values = stations.frame["value"]
    used = values[selection.usable]
    unit = stations.units.get("value", "") if job.unit is None else job.unit
    if job.minimum is None and is_never_negative(used, column, unit, stations.path.stem):
        note(
            "method",
            "The value is taken to be one that can't be negative. --minimum overrules this.",
        )
        job = job.model_copy(update={"minimum": 0.0})
    layer = Layer(file_stem(column), title, unit)
    quantity = Quantity(CLIMATE_TERMS, low=job.minimum, high=job.maximum)
    map_stations(job, context, selection, {layer: values}, quantity, _sampler(job, context))
    if context.fields[layer.stem]["min"] < 0 <= used.min():
        note("warning", "The map goes below 0, and no station does. If it can't, add --minimum 0.")
    return job


def _from_model(job: ClimateJob, context: MapContext) -> None:
    if job.minimum is not None or job.maximum is not None:
        raise InputError(
            "A model keeps the limits that it was fitted with. Drop --minimum and --maximum."
        )
    stored = read_model(job)
    if job.value is not None and file_stem(job.value) not in stored.fields:
        raise InputError(f"The model has no {job.value!r}. {suggestion(job.value, stored.fields)}")
    chosen = {
        Layer(file_stem(stem), each.title, each.unit if job.unit is None else job.unit): each
        for stem, each in stored.fields.items()
    }
    map_stored(job, context, stored, chosen, _sampler(job, context))


def _sampler(job: ClimateJob, context: MapContext) -> FeatureSampler:
    return FeatureSampler.of(job, context.inputs.covariate, context.area)
