"""How the climate job's results are shown."""

from pipeline.present.presentation import Presentation
from pipeline.present.station_maps import draw_station_errors, station_layers
from pipeline.present.station_report import (
    ERROR_LIMIT,
    TERRAIN_LIMIT,
    station_conclusions,
    station_equations,
    station_tables,
)

PRESENTATION = Presentation(
    title="Climate map",
    limits=(TERRAIN_LIMIT, ERROR_LIMIT),
    layers=station_layers,
    pictures=draw_station_errors,
    conclusions=station_conclusions,
    tables=station_tables,
    fitted=station_equations,
)
