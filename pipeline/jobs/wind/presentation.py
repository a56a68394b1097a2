"""How the wind job's results are shown."""

from functools import partial

from pipeline.present.presentation import Presentation
from pipeline.present.station_maps import draw_station_errors, station_layers
from pipeline.present.station_report import (
    ERROR_LIMIT,
    TERRAIN_LIMIT,
    station_conclusions,
    station_equations,
    station_tables,
)

_ROUGHNESS_LIMIT = (
    "Buildings, trees and the roughness of the ground count only if given as covariates."
)
PRESENTATION = Presentation(
    title="Mean wind speed",
    limits=(TERRAIN_LIMIT, _ROUGHNESS_LIMIT, ERROR_LIMIT),
    layers=partial(station_layers, interval=0.5),
    pictures=draw_station_errors,
    conclusions=station_conclusions,
    tables=station_tables,
    fitted=station_equations,
)
