"""The options of the wind job."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from pipeline.option_types import Names, TableInput
from pipeline.periods import periods_named
from pipeline.settings.cover_legend import checked_legend
from pipeline.settings.option import option
from pipeline.settings.station_job import StationJob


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
