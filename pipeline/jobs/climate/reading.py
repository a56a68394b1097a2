"""The stations' values, from their table or their records."""

from dataclasses import replace

from pipeline.mapping.selection import observed_stations
from pipeline.periods import ANNUAL, periods_named
from pipeline.readers.stations.observations import read_element
from pipeline.readers.stations.station_table import Stations, read_values
from pipeline.run.map_context import MapContext
from pipeline.settings.terrain_jobs import ClimateJob


def read_station_values(job: ClimateJob, context: MapContext, column: str) -> tuple[Stations, str]:
    """The stations with their ``value``, and what to call it."""
    inputs = context.inputs
    if not inputs.observations:
        return read_values(inputs.station_table, column, inputs.stations_crs), column
    (period,) = periods_named([job.period or ANNUAL.name])
    records = read_element(inputs.observations, column)
    stations = observed_stations(context, records, job.station_buffer)
    frame = stations.frame.assign(value=stations.means(period))
    # JMA's own annual normal may be a total. All else is a mean, even of totals.
    is_own = stations.frame[period.name].notna().any() and period == ANNUAL
    title = f"{column}, {period.title}"
    if is_own:
        frame["value"] = frame[period.name]
    else:
        title += f", mean of {records.kind} values"
    return replace(stations, frame=frame, units={"value": records.unit}), title
