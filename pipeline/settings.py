"""Every option, defined once. A field is a job-file key, a flag and a Python keyword.

This module loads for ``kazehi --help``, so it imports nothing heavy.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from pipeline.errors import InputError, suggestion
from pipeline.periods import periods_named

FORMAT_VERSION = 1
"""Of job files and output folders."""
INPUT_KEYS = ("dem", "stations", "region")


def _path_or_object(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return Path(value).expanduser()
    if not hasattr(value, "ndim"):  # as xarray and pandas objects have
        raise ValueError("it must be the path of a file")
    return value


def _path_or_box(value: Any) -> Any:
    if isinstance(value, str) and "," in value and not Path(value).suffix[1:2].isalpha():
        value = value.split(",")
    if not isinstance(value, list | tuple):
        return None if value is None else _path_or_object(value)
    try:
        west, south, east, north = map(float, value)
    except (TypeError, ValueError):
        raise ValueError("a box is four numbers in degrees: W,S,E,N") from None
    if not (-90 <= south < north <= 90 and 0 < abs(east - west) <= 360):
        raise ValueError("a box is W,S,E,N in degrees, longitude first, with south below north")
    return west, south, east, north


Names = Annotated[
    Sequence[str], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)
]
SeaMark = Literal["auto", "nodata", "zero", "depths", "none"]

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray

    DemInput: TypeAlias = str | Path | DataArray
    TableInput: TypeAlias = str | Path | DataFrame
    RegionInput: TypeAlias = str | Path | DataFrame | tuple[float, float, float, float] | None
    Folder: TypeAlias = str | Path | None
else:
    DemInput = TableInput = Annotated[Any, BeforeValidator(_path_or_object)]
    RegionInput = Annotated[Any, BeforeValidator(_path_or_box)]
    Folder = Path | None


def _option(meaning: str, metavar: str | None = None, **limits: Any) -> Any:
    return Field(description=meaning, json_schema_extra={"metavar": metavar}, **limits)


class MapJob(BaseModel):
    """The options of every job that maps a DEM."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    name: ClassVar[str]

    dem: Annotated[DemInput, _option("Elevation raster in metres, in any CRS.", "FILE")]
    out: Annotated[Folder, _option("Folder for the results.", "DIR")] = None
    region: Annotated[
        RegionInput, _option("Polygons, or a box in degrees, to map.", "FILE|W,S,E,N")
    ] = None
    resolution: Annotated[float, _option("Side of a map cell.", "METRES", ge=1, le=100_000)] = 1000
    crs: Annotated[
        str | None, _option("Projected CRS of the maps; by default, one that fits.", "CRS")
    ] = None
    sea: Annotated[SeaMark, _option("How the DEM marks the sea.")] = "auto"
    credit: Annotated[
        str | None, _option("Credit line of the pictures; by default, names the inputs.", "TEXT")
    ] = None
    pictures: Annotated[bool, _option("Draw the PNG maps.")] = True
    threads: Annotated[int | None, _option("Threads; by default, all cores.", "N", ge=1)] = None
    tile_size: Annotated[
        int, _option("Side of a tile; sets memory use, not results.", "CELLS", ge=16)
    ] = 512

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """The settings, or an InputError that says in plain words what is wrong with them."""
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            raise InputError(" ".join(cls._explain(each) for each in error.errors())) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        key = str(problem["loc"][0]) if problem["loc"] else ""
        if problem["type"] == "extra_forbidden":
            return f"The {cls.name} job has no key {key!r}. {suggestion(key, cls.model_fields)}"
        if problem["type"] == "missing":
            return f"The key {key!r} is missing: add it. ({cls.model_fields[key].description})"
        cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        return (
            (f"{key} = {problem['input']!r}: " if key else "")
            + cause.rstrip(".?")
            + ("?" if cause.endswith("?") else ".")
        )


class FactorsJob(MapJob):
    """Write terrain factors as styled GeoTIFFs."""

    name: ClassVar[str] = "factors"

    factors: Annotated[
        Names, _option("Such as shelter_r2000_h20; by default, one of each kind.", "[FACTOR]...")
    ] = ()


class WindJob(MapJob):
    """Map mean wind speed at 10 m from terrain and stations."""

    name: ClassVar[str] = "wind"

    stations: Annotated[TableInput, _option("Table of stations and mean speeds in m/s.", "FILE")]
    period: Annotated[
        Names,
        _option(
            "annual, spring, summer, autumn, winter, m01 to m12, seasons or monthly; "
            "repeatable. By default, annual and seasons.",
            "NAME",
        ),
    ] = ()
    method: Annotated[
        Literal["auto", "paper"],
        _option("paper is Komine and others (1980); auto is the best available, now the same."),
    ] = "auto"
    station_buffer: Annotated[
        float, _option("Also use stations this far outside the region.", "METRES", ge=0)
    ] = 3000
    regression: Annotated[
        Literal["stepwise", "pca"], _option("Stepwise selection, or principal components.")
    ] = "stepwise"
    f_enter: Annotated[float, _option("F that a term needs to enter.", "F", gt=0)] = 4.0
    f_remove: Annotated[
        float | None, _option("F below which a term leaves; by default, f_enter.", "F", ge=0)
    ] = None
    components: Annotated[int, _option("Principal components to keep.", "N", ge=1)] = 5
    scan: Annotated[bool, _option("Add each factor's best radius and height to the tables'.")] = (
        True
    )

    @field_validator("period")
    @classmethod
    def _known_periods(cls, names: Sequence[str]) -> Sequence[str]:
        return [period.name for period in periods_named(names)]

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.f_remove is not None and self.f_remove > self.f_enter:
            raise ValueError(
                f"f_remove ({self.f_remove:g}) is above f_enter ({self.f_enter:g}), so a term "
                "could enter and leave for ever. Lower f_remove"
            )
        return self


JOBS: dict[str, type[MapJob]] = {job.name: job for job in (WindJob, FactorsJob)}
