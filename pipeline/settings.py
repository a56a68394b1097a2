"""Every option, defined once. A field is a job-file key, a flag and a Python keyword.

This module loads for ``kazehi --help``, so it imports nothing heavy.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from pipeline.errors import InputError, suggestion
from pipeline.option_types import (
    Covariates,
    CrsInput,
    DemInput,
    Folder,
    ModelInput,
    Names,
    RegionInput,
    SeaMark,
    TableInput,
)
from pipeline.periods import periods_named

FORMAT_VERSION = 1
"""Of job files, model files and output folders."""
INPUT_KEYS = ("dem", "stations", "region", "model")
_PAPER_KEYS = ("regression", "f_enter", "f_remove", "components", "scan")
_AUTO_KEYS = ("residuals", "covariate")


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
        CrsInput, _option("Projected CRS of the maps; by default, one that fits.", "CRS")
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

    def inputs(self) -> dict[str, Any]:
        """The files and objects to read, by key; a covariate's is ``covariate_NAME``."""
        given = {key: getattr(self, key, None) for key in INPUT_KEYS}
        given |= {
            f"covariate_{name}": each for name, each in getattr(self, "covariate", {}).items()
        }
        return {
            key: each for key, each in given.items() if not isinstance(each, str | tuple | None)
        }

    def with_inputs(self, inputs: Mapping[str, Any]) -> Self:
        """A copy with these in the place of those of its ``inputs``."""
        update = {key: inputs[key] for key in INPUT_KEYS if key in inputs}
        if layers := getattr(self, "covariate", None):
            update["covariate"] = {
                name: inputs.get(f"covariate_{name}", layers[name]) for name in layers
            }
        return self.model_copy(update=update)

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
        value = problem["input"]
        shown = repr(value) if len(repr(value)) < 80 else f"a {type(value).__name__}"
        return f"{key} = {shown}: " * bool(key) + cause + "." * (cause[-1] not in ".?")


class FactorsJob(MapJob):
    """Write terrain factors as styled GeoTIFFs."""

    name: ClassVar[str] = "factors"

    factors: Annotated[
        Names, _option("Such as shelter_r2000_h20; by default, one of each kind.", "[FACTOR]...")
    ] = ()


class StationJob(MapJob):
    """The options of every job that maps values measured at stations."""

    stations: Annotated[TableInput, _option("Table of stations and their values.", "FILE")] = None
    model: Annotated[
        ModelInput, _option("In place of stations: a model.json, or japan for wind.", "FILE|japan")
    ] = None
    method: Annotated[
        Literal["auto", "paper"], _option("auto is our best; paper is Komine and others (1980).")
    ] = "auto"
    station_buffer: Annotated[
        float, _option("Also use stations this far outside the region.", "METRES", ge=0)
    ] = 3000
    covariate: Annotated[
        Covariates, _option("A raster of your own to predict from; repeatable.", "NAME=RASTER")
    ] = {}
    classes: Annotated[
        Names, _option("A covariate of classes, or none; by default, guessed.", "NAME")
    ] = ()
    residuals: Annotated[
        Literal["idw", "kriging"], _option("auto: damped inverse distance, or kriging.")
    ] = "idw"
    regression: Annotated[
        Literal["stepwise", "pca"], _option("paper: stepwise selection, or principal components.")
    ] = "stepwise"
    f_enter: Annotated[float, _option("paper: F that a term needs to enter.", "F", gt=0)] = 4.0
    f_remove: Annotated[
        float | None, _option("paper: F below which a term leaves; by default, f_enter.", "F", ge=0)
    ] = None
    components: Annotated[int, _option("paper: principal components to keep.", "N", ge=1)] = 5
    scan: Annotated[bool, _option("paper: scan for each factor's best radius and height.")] = True

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.f_remove is not None and self.f_remove > self.f_enter:
            raise ValueError(
                f"f_remove ({self.f_remove:g}) is above f_enter ({self.f_enter:g}), so a term "
                "could enter and leave for ever. Lower f_remove"
            )
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.stations is None) == (self.model is None):
            raise ValueError("Give stations to fit, or a model to apply: one of the two")
        other, idle = ("paper", _PAPER_KEYS) if self.method == "auto" else ("auto", _AUTO_KEYS)
        for key in idle:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} is an option of the method {other}. Choose that method")
        for name in set(self.classes) - {*self.covariate, "none"}:
            raise ValueError(f"classes names {name!r}, which is no covariate. Add {name}=RASTER")
        return self


class WindJob(StationJob):
    """Map mean wind speed from terrain and stations."""

    name: ClassVar[str] = "wind"

    period: Annotated[
        Names,
        _option(
            "annual, spring, summer, autumn, winter, m01 to m12, seasons or monthly; "
            "repeatable. By default, annual and seasons.",
            "NAME",
        ),
    ] = ()
    height: Annotated[
        float, _option("Height above the ground, by the 1/4 power law.", "METRES", ge=1, le=300)
    ] = 10

    @field_validator("period")
    @classmethod
    def _known_periods(cls, names: Sequence[str]) -> Sequence[str]:
        return [period.name for period in periods_named(names)]


class ClimateJob(StationJob):
    """Map any value measured at stations: temperature, rain, snow."""

    name: ClassVar[str] = "climate"

    value: Annotated[str | None, _option("The column to map.", "COLUMN", min_length=1)] = None
    unit: Annotated[
        str | None, _option("For the legend; by default, from the header's brackets.", "TEXT")
    ] = None
    minimum: Annotated[
        float | None, _option("The least possible value, mapped or measured.", "VALUE")
    ] = None
    maximum: Annotated[float | None, _option("The greatest possible value.", "VALUE")] = None

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.value is None and self.model is None:
            raise ValueError("The key 'value' is missing: name the column to map")
        return self


JOBS: dict[str, type[MapJob]] = {job.name: job for job in (WindJob, ClimateJob, FactorsJob)}
