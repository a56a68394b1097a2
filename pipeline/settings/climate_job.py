"""The options of the climate job."""

from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from pipeline.periods import periods_named
from pipeline.settings.option import option
from pipeline.settings.station_job import StationJob


class ClimateJob(StationJob):
    """Map any station value, such as temperature or rain."""

    name: ClassVar[str] = "climate"
    title: ClassVar[str] = "Map a climate variable"
    example: ClassVar[str] = "--dem dem.tif --stations stations.csv --value rain --out rain"

    value: Annotated[
        str | None,
        option(
            "inputs",
            "Column to map",
            "Map the values in this column of the stations or their records.",
            "COLUMN",
            min_length=1,
        ),
    ] = None
    period: Annotated[
        str | None,
        option(
            "method",
            "Period of the records",
            "Map the records of this season or month, such as winter or m01. By default, the whole "
            "year is mapped.",
            "NAME",
        ),
    ] = None
    unit: Annotated[
        str | None,
        option(
            "look",
            "Unit",
            "The legend shows this unit. By default, it is read from brackets in the column's "
            "header.",
            "TEXT",
        ),
    ] = None
    minimum: Annotated[
        float | None,
        option(
            "method",
            "Least possible value",
            "The map never goes below this value, and a station below it is an error.",
            "VALUE",
            rare=True,
        ),
    ] = None
    maximum: Annotated[
        float | None,
        option(
            "method",
            "Greatest possible value",
            "The map never goes above this value, and a station above it is an error.",
            "VALUE",
            rare=True,
        ),
    ] = None

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.value is None and self.model is None:
            raise ValueError("The key 'value' is missing: name the column to map")
        if self.period is not None and len(periods_named([self.period])) > 1:
            raise ValueError(f"period = {self.period!r} names several. Give one season or month")
        if self.period is not None and not self.observations and not isinstance(self.stations, str):
            raise ValueError("period is for observations. Of a station table, name a column")
        return self
