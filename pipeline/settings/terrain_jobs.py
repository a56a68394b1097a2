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

    factors: Annotated[
        Names, option("Such as shelter_r2000_h20; by default, one of each kind.", "[FACTOR]...")
    ] = ()


class StationJob(StationValues, MapJob):
    """The options of every job that maps values measured at stations."""

    model: Annotated[
        ModelInput, option("In place of stations: a model.json, or japan for wind.", "FILE|japan")
    ] = None
    method: Annotated[
        Literal["auto", "paper"], option("auto is our best; paper is Komine and others (1980).")
    ] = "auto"
    station_buffer: Annotated[
        float, option("Also use stations this far outside the region.", "METRES", ge=0)
    ] = 3000
    covariate: Annotated[
        Covariates, option("A raster of your own to predict from; repeatable.", "NAME=RASTER")
    ] = {}
    classes: Annotated[
        Names, option("A covariate of classes, or none; by default, guessed.", "NAME")
    ] = ()
    residuals: Annotated[
        Literal["idw", "kriging"] | None,
        option(
            "How auto spreads the residuals: by damped inverse distance, the default for wind, "
            "or by kriging, the default for climate.",
            "idw|kriging",
        ),
    ] = None
    regression: Annotated[
        Literal["stepwise", "pca"], option("paper: stepwise selection, or principal components.")
    ] = "stepwise"
    f_enter: Annotated[float, option("paper: F that a term needs to enter.", "F", gt=0)] = 4.0
    f_remove: Annotated[
        float | None, option("paper: F below which a term leaves; by default, f_enter.", "F", ge=0)
    ] = None
    components: Annotated[int, option("paper: principal components to keep.", "N", ge=1)] = 5
    scan: Annotated[bool, option("paper: scan for each factor's best radius and height.")] = True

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

    period: Annotated[
        Names,
        option(
            "annual, spring, summer, autumn, winter, m01 to m12, seasons or monthly; "
            "repeatable. By default, annual and seasons.",
            "NAME",
        ),
    ] = ()
    height: Annotated[
        float,
        option(
            "Height above the ground: by the log law with land cover, else the 1/4 power law.",
            "METRES",
            ge=1,
            le=300,
        ),
    ] = 10
    speed_unit: Annotated[
        Literal["m/s", "knots", "km/h", "mph"] | None,
        option("Of the stations' speeds; by default, their header's.", "m/s|knots|km/h|mph"),
    ] = None

    land_cover: Annotated[
        TableInput,
        option("A map of land cover, or web:worldcover to download one.", "RASTER|web:worldcover"),
    ] = None
    cover_legend: Annotated[
        str | dict[str, str] | None,
        option(
            "The land cover's legend, if it can't be told: worldcover, jaxa, corine, cci, ksj, "
            "or your own, as in 1=water,2=built.",
            "NAME|CODE=KIND,...",
        ),
    ] = None
    prior: Annotated[
        Literal["auto", "none"], option("Whether to start from what other stations have taught.")
    ] = "auto"
    energy: Annotated[bool, option("Also map the mean power density, in W/m².")] = False
    weibull_k: Annotated[
        float | None,
        option(
            "Weibull shape for --energy, where there are no hourly records; by default, 2.",
            "K",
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
    """Map any value measured at stations: temperature, rain, snow."""

    name: ClassVar[str] = "climate"

    value: Annotated[str | None, option("The column to map.", "COLUMN", min_length=1)] = None
    period: Annotated[
        str | None, option("Of observations: annual (the default), a season or a month.", "NAME")
    ] = None
    unit: Annotated[
        str | None, option("For the legend; by default, from the header's brackets.", "TEXT")
    ] = None
    minimum: Annotated[
        float | None, option("The least possible value, mapped or measured.", "VALUE")
    ] = None
    maximum: Annotated[float | None, option("The greatest possible value.", "VALUE")] = None

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.value is None and self.model is None:
            raise ValueError("The key 'value' is missing: name the column to map")
        if self.period is not None and len(periods_named([self.period])) > 1:
            raise ValueError(f"period = {self.period!r} names several. Give one season or month")
        if self.period is not None and not self.observations and not isinstance(self.stations, str):
            raise ValueError("period is for observations. Of a station table, name a column")
        return self
