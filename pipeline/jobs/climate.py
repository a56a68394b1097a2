"""The climate job: the station map of any one column."""

from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from pipeline.errors import InputError, suggestion
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.network import observed_stations, place_stations
from pipeline.jobs.station_map import map_stations
from pipeline.jobs.stored_map import map_stored, read_model
from pipeline.models.quantity import Quantity
from pipeline.models.wide_catalogue import CLIMATE_TERMS
from pipeline.periods import ANNUAL, periods_named
from pipeline.readers.observations import read_element
from pipeline.readers.stations import Stations, read_values
from pipeline.settings import ClimateJob
from pipeline.writers.style import Layer, file_stem


def run_climate(job: ClimateJob, atlas: Atlas) -> tuple[ClimateJob, dict[str, Any]]:
    """Returns the job as it was resolved, and its part of the summary."""
    if job.model is not None:
        return job, _from_model(job, atlas)
    column = cast(str, job.value)
    stations, title = _read_values(job, atlas, column)
    low, high = (
        end if limit is None else limit
        for limit, end in ((job.minimum, -np.inf), (job.maximum, np.inf))
    )
    stations.require_range("value", low, high, "Correct it, or change --minimum and --maximum.")
    network = place_stations(stations, atlas.site, job.station_buffer)
    values = stations.frame["value"]
    used = values[network.usable]
    if job.minimum is None and used.min() == 0 and (used == 0).sum() > 1:
        atlas.notes.append("Values stop at 0, so none is mapped lower. --minimum overrules this.")
        job = job.model_copy(update={"minimum": 0.0})
    layer = Layer(
        file_stem(column), title, stations.units.get("value", "") if job.unit is None else job.unit
    )
    quantity = Quantity(CLIMATE_TERMS, low=job.minimum, high=job.maximum)
    summary = map_stations(job, atlas, network, {layer: values}, quantity)
    if atlas.fields[layer.stem]["min"] < 0 <= used.min():
        atlas.notes.append(
            "The map goes below 0, and no station does. If it can't, add --minimum 0."
        )
    return job, summary


def _read_values(job: ClimateJob, atlas: Atlas, column: str) -> tuple[Stations, str]:
    """The stations with their ``value``, and what to call it."""
    if not job.observations:
        crs = cast(str | None, job.stations_crs)
        return read_values(cast(Path, job.stations), column, crs), column
    (period,) = periods_named([job.period or ANNUAL.name])
    records = read_element(cast(list[Path], job.observations), column)
    stations = observed_stations(job, atlas.site, records)
    frame = stations.frame.assign(value=stations.means(period))
    # JMA's own annual normal may be a total. All else is a mean, even of totals.
    is_own = stations.frame[period.name].notna().any() and period == ANNUAL
    title = f"{column}, {period.title}" + f", mean of {records.kind} values" * (not is_own)
    if is_own:
        frame["value"] = frame[period.name]
    return replace(stations, frame=frame, units={"value": records.unit}), title


def _from_model(job: ClimateJob, atlas: Atlas) -> dict[str, Any]:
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
    return map_stored(job, atlas, stored, chosen)
