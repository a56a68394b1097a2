"""The options that say where a job's stations and their values come from."""

from typing import Annotated

from pipeline.option_types import TableInput, Tables
from pipeline.settings.option import Options, StationsCrs, option


class TableOptions(Options):
    """Of every job that reads a table of stations."""

    stations_crs: StationsCrs = None


class StationValues(TableOptions):
    """Of the jobs that map one value of each station."""

    stations: Annotated[
        TableInput, option("Table of stations and their values, or web:jma.", "FILE")
    ] = None
    observations: Annotated[
        Tables, option("The stations' records or normals, if kept apart; repeatable.", "FILE")
    ] = ()

    @property
    def has_stations(self) -> bool:
        return self.stations is not None
