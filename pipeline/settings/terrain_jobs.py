"""The options of the jobs that work from terrain factors."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from pipeline.option_types import Covariates, ModelInput, Names, TableInput
from pipeline.periods import periods_named
from pipeline.settings.base import MapJob
from pipeline.settings.cover_legend import checked_legend
from pipeline.settings.option import option
from pipeline.settings.stations import StationValues

_PAPER_KEYS = ("regression", "f_enter", "f_remove", "components", "scan")
_AUTO_KEYS = ("residuals", "covariate", "land_cover")


class FactorsJob(MapJob):
    """Write terrain factors as styled GeoTIFFs."""

    name: ClassVar[str] = "factors"
    title: ClassVar[str] = "Map terrain factors"
    example: ClassVar[str] = "--dem dem.tif --out terrain elevation shelter_r2000_h20"

    factors: Annotated[
        Names,
        option(
            "method",
            "Factors (separated by commas)",
            "Map these terrain factors, such as shelter_r2000_h20. By default, one of each kind is "
            "mapped.",
            "[FACTOR]...",
        ),
    ] = ()


class StationJob(StationValues, MapJob):
    """The options of every job that maps values measured at stations."""

    model: Annotated[
        ModelInput,
        option(
            "inputs",
            "Stored model, in place of stations",
            "Apply the model.json of an earlier run instead of fitting to stations. For wind, "
            "japan names a model that comes with kazehi.",
            "FILE|japan",
            rare=True,
            takes="file",
        ),
    ] = None
    method: Annotated[
        Literal["auto", "paper"],
        option(
            "method",
            "Method",
            "The method auto is the most accurate, and paper is that of Komine and others (1980). "
            "Both are scored by cross-validation.",
            rare=True,
        ),
    ] = "auto"
    station_buffer: Annotated[
        float,
        option(
            "method",
            "Station buffer (m)",
            "Stations up to this many metres outside the region are used too.",
            "METRES",
            rare=True,
            ge=0,
        ),
    ] = 3000
    covariate: Annotated[
        Covariates,
        option(
            "inputs",
            "Covariates",
            "Predict from this raster of your own as well as from the terrain. You can give "
            "several.",
            "NAME=RASTER",
            rare=True,
            takes="rasters",
        ),
    ] = {}
    classes: Annotated[
        Names,
        option(
            "inputs",
            "Covariates that hold classes",
            "Name the covariates whose values are classes rather than amounts, or give the word "
            "none. By default, this is guessed.",
            "NAME",
            rare=True,
        ),
    ] = ()
    residuals: Annotated[
        Literal["idw", "kriging"] | None,
        option(
            "method",
            "Interpolation of the residuals",
            "The method auto interpolates the residuals by damped inverse distance, the default "
            "for wind, or by kriging, the default for climate.",
            "idw|kriging",
            rare=True,
        ),
    ] = None
    regression: Annotated[
        Literal["stepwise", "pca"],
        option(
            "method",
            "Regression (method paper)",
            "The method paper selects its terms stepwise, or regresses on principal components.",
            rare=True,
        ),
    ] = "stepwise"
    f_enter: Annotated[
        float,
        option(
            "method",
            "F to enter (method paper)",
            "In the method paper, a term enters the regression if its partial F reaches this "
            "value.",
            "F",
            rare=True,
            gt=0,
        ),
    ] = 4.0
    f_remove: Annotated[
        float | None,
        option(
            "method",
            "F to remove (method paper)",
            "In the method paper, a term leaves the regression if its partial F falls below this "
            "value. By default, it is the F to enter.",
            "F",
            rare=True,
            ge=0,
        ),
    ] = None
    components: Annotated[
        int,
        option(
            "method",
            "Principal components (method paper)",
            "In the method paper, the regression pca keeps this many principal components.",
            "N",
            rare=True,
            ge=1,
        ),
    ] = 5
    scan: Annotated[
        bool,
        option(
            "method",
            "Scan radii and heights (method paper)",
            "In the method paper, search for each factor's best radius and height.",
            rare=True,
        ),
    ] = True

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
        if self.model is not None and self.stations is None and self.observations:
            raise ValueError("A model takes no observations. Give stations in its place")
        if self.has_stations == (self.model is not None):
            raise ValueError("Give stations to fit, or a model to apply: one of the two")
        other, idle = ("paper", _PAPER_KEYS) if self.method == "auto" else ("auto", _AUTO_KEYS)
        # The paper's residuals are by inverse distance too.
        given = dict(self) | ({"residuals": None} if self.residuals == "idw" else {})
        for key in idle:
            if key in given and given[key] != type(self).model_fields[key].default:
                raise ValueError(f"{key} is an option of the method {other}. Choose that method")
        if unknown := set(self.classes) - {*self.covariate, "none"}:
            name = min(unknown)
            raise ValueError(f"classes names {name!r}, which is no covariate. Add {name}=RASTER")
        return self


class WindJob(StationJob):
    """Map mean wind speed from terrain and stations."""

    name: ClassVar[str] = "wind"
    title: ClassVar[str] = "Map wind speed"
    example: ClassVar[str] = "--dem dem.tif --stations stations.csv --period winter --out winter"

    period: Annotated[
        Names,
        option(
            "method",
            "Periods (such as annual,winter,m01)",
            "Map this period: annual, spring, summer, autumn, winter, m01 to m12, seasons or "
            "monthly. You can give several. By default, the year and the seasons are mapped.",
            "NAME",
        ),
    ] = ()
    height: Annotated[
        float,
        option(
            "method",
            "Height above the ground (m)",
            "Map the wind at this height above the ground. Speeds are converted by the log law if "
            "there is land cover, and otherwise by the 1/4 power law.",
            "METRES",
            ge=1,
            le=300,
        ),
    ] = 10
    speed_unit: Annotated[
        Literal["m/s", "knots", "km/h", "mph"] | None,
        option(
            "inputs",
            "Unit of the stations' speeds",
            "The stations' speeds are in this unit. By default, it is read from their header, or "
            "else taken as m/s.",
            "m/s|knots|km/h|mph",
            rare=True,
        ),
    ] = None

    land_cover: Annotated[
        TableInput,
        option(
            "inputs",
            "Land cover",
            "This raster of land cover gives the roughness of the ground. Give web:worldcover to "
            "download one.",
            "RASTER|web:worldcover",
            takes="raster",
        ),
    ] = None
    cover_legend: Annotated[
        str | dict[str, str] | None,
        option(
            "inputs",
            "Legend of the land cover",
            "Name the land cover's legend if it is not recognised: worldcover, jaxa, corine, cci "
            "or ksj. Or give your own, as in 1=water,2=built.",
            "NAME|CODE=KIND,...",
            rare=True,
        ),
    ] = None
    prior: Annotated[
        Literal["auto", "none"],
        option(
            "method",
            "Prior",
            "With auto, the fit starts from what kazehi has learned from other stations, which "
            "helps most when yours are few. With none, it uses yours alone.",
            rare=True,
        ),
    ] = "auto"
    energy: Annotated[
        bool,
        option(
            "method",
            "Also map the power density",
            "Also map the wind's mean power density, in W/m².",
        ),
    ] = False
    weibull_k: Annotated[
        float | None,
        option(
            "method",
            "Weibull shape k",
            "The power density assumes this Weibull shape where there are no hourly records. By "
            "default, it is 2.",
            "K",
            rare=True,
            ge=1,
            le=5,
        ),
    ] = None

    @field_validator("cover_legend", mode="before")
    @classmethod
    def _known_legend(cls, given: Any) -> Any:
        return None if given is None else checked_legend(given)

    @model_validator(mode="after")
    def _wind_keys_agree(self) -> Self:
        if self.cover_legend is not None and self.land_cover is None:
            raise ValueError("cover_legend is for a land cover. Give land_cover too")
        if self.weibull_k is not None and not self.energy:
            raise ValueError("weibull_k is for the power density. Give energy too")
        return self

    @field_validator("period")
    @classmethod
    def _known_periods(cls, names: Sequence[str]) -> Sequence[str]:
        return [period.name for period in periods_named(names)]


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
