"""The stations' values, from their table or their records."""

import re
from dataclasses import replace

from pipeline.mapping.selection import observed_stations, reach_of
from pipeline.periods import ANNUAL, periods_named
from pipeline.readers.stations.observations import Observations, read_element
from pipeline.readers.stations.plausible import (
    likely_values,
    note_estimated_sunshine,
    warn_if_unlikely,
)
from pipeline.readers.stations.station_table import Stations, read_values
from pipeline.readers.tables.jma_stations import SUNSHINE_ESTIMATED_FROM
from pipeline.run.map_context import MapContext
from pipeline.settings import ClimateJob


def read_station_values(job: ClimateJob, context: MapContext, column: str) -> tuple[Stations, str]:
    """The stations with their ``value``, and what to call it."""
    inputs, step, title = context.inputs, "", column
    if inputs.observations:
        records = read_element(inputs.observations, column, inputs)
        stations, title = _from_records(job, context, column, records)
        step = records.kind
    else:
        within = reach_of(context.area, job.station_buffer)
        stations = read_values(
            inputs.station_table, column, inputs.stations_crs, inputs.hints, within
        )
    unit = job.unit or stations.units["value"]
    warn_if_unlikely(
        stations.frame["value"][stations.in_reach],
        likely_values(column, unit, step),
        f"{column} [{unit}]" if unit else column,
        "Is the unit wrong, or is a code for missing values among them? See --unit and --missing.",
    )
    return stations, title


def _from_records(
    job: ClimateJob, context: MapContext, column: str, records: Observations
) -> tuple[Stations, str]:
    (period,) = periods_named([job.period or ANNUAL.name])
    stations = observed_stations(context, records, job.station_buffer)
    frame = stations.frame.assign(value=stations.means(period))
    # JMA's own annual normal may be a total. All else is a mean, even of totals.
    is_own = stations.frame[period.name].notna().any() and period == ANNUAL
    title = f"{column}, {period.title}"
    if is_own:
        frame["value"] = frame[period.name]
    else:
        title += f", mean of {records.kind} values"
    span = records.span
    if re.search("sunshine|日照", column.lower()) and span and span[1] >= SUNSHINE_ESTIMATED_FROM:
        used = frame["value"].notna() & stations.in_reach
        note_estimated_sunshine(stations, frame["station_id"][used])
    return replace(stations, frame=frame, units={"value": records.element.unit}), title
