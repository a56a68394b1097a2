"""The options of the jobs that work from records of sunshine, cloud and weather."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from pipeline.option_types import Names, TableInput, Tables
from pipeline.settings.base import Job, MapJob
from pipeline.settings.option import option
from pipeline.settings.stations import TableOptions
from pipeline.thresholds import PAPER_THRESHOLDS, thresholds_written

_Buffer = Annotated[float, option("Also use stations this far outside the region.", "METRES", ge=0)]


class RecordJob(TableOptions, Job):
    """The options of every job that reads the stations' daily records."""

    stations: Annotated[TableInput, option("Table of the stations' ids and places.", "FILE")]
    daily: Annotated[Tables, option("Table of daily records; repeatable.", "FILE")] = ()

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        if self.stations is None:
            raise ValueError("The key 'stations' is missing: name the table of stations")
        if not self.daily and self.name != "radiation":
            raise ValueError("The key 'daily' is missing: name a table of daily records")
        return self


class RadiationJob(RecordJob, MapJob):
    """Map mean radiation, and the days a month above thresholds."""

    name: ClassVar[str] = "radiation"

    monthly: Annotated[Tables, option("Table of monthly records; repeatable.", "FILE")] = ()
    normals: Annotated[TableInput, option("Table of monthly normals, or web:jma.", "FILE")] = None
    threshold: Annotated[
        Names,
        option(
            "A day's radiation a square metre: 2000 (kcal), 8MJ or 2.5kWh; repeatable.", "AMOUNT"
        ),
    ] = PAPER_THRESHOLDS
    method: Annotated[
        Literal["auto", "paper", "refit"],
        option("auto is our best; paper is Kikuchihara and others (1985); refit, their fit anew."),
    ] = "auto"
    station_buffer: _Buffer = 3000
    shade: Annotated[bool, option("Allow for the shade of hills, at the stations too.")] = False
    plane: Annotated[
        str,
        option(
            "The surface that receives the sun: level, the ground's own slope, or a panel such as "
            "30,180, which is tilted 30 degrees and faces south.",
            "level|ground|TILT,AZIMUTH",
        ),
    ] = "level"
    unit: Annotated[
        Literal["MJ", "kWh"], option("The unit of mean radiation, a square metre a day.")
    ] = "MJ"

    @property
    def panel(self) -> tuple[float, float] | None:
        """Its tilt and azimuth in degrees."""
        tilt, _, azimuth = self.plane.partition(",")
        return (float(tilt), float(azimuth)) if azimuth else None

    @property
    def is_open_and_level(self) -> bool:
        return not self.shade and self.plane == "level"

    @field_validator("plane", mode="before")
    @classmethod
    def _known_plane(cls, given: Any) -> str:
        text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        text = unicodedata.normalize("NFKC", text).strip().lower()
        if text in ("level", "ground"):
            return text
        angles = re.fullmatch(r"(\d+\.?\d*)°? *, *(\d+\.?\d*)°?", text)
        if angles is None or float(angles[1]) > 90 or float(angles[2]) > 360:
            raise ValueError(
                "write level, ground, or a tilt of 0 to 90 and an azimuth of 0 to 360 degrees "
                "clockwise from north, as in 30,180 for a panel that faces south"
            )
        return ",".join(f"{round(float(angle), 3):g}" for angle in angles.groups())

    @field_validator("threshold", mode="before")
    @classmethod
    def _numbers_as_text(cls, given: Any) -> Any:
        return [str(each) for each in (given if isinstance(given, list | tuple) else [given])]

    @field_validator("threshold")
    @classmethod
    def _known_thresholds(cls, texts: Sequence[str]) -> Sequence[str]:
        return [str(each) for each in thresholds_written(texts or PAPER_THRESHOLDS)]


class ShadeJob(MapJob):
    """Map the hours of sun that hills allow, and the sky in view."""

    name: ClassVar[str] = "shade"


class CloudJob(RecordJob, MapJob):
    """Relate radiation to cloud: fine days and usability."""

    name: ClassVar[str] = "cloud"

    dem: Annotated[TableInput, option("Elevation, to map the usability index on.", "FILE")] = None  # type: ignore[assignment]
    unit: Annotated[Literal["MJ", "ly"], option("Of radiation: MJ/m² or langleys, a day.")] = "MJ"
    station_buffer: _Buffer = 3000

    @model_validator(mode="after")
    def _maps_need_a_dem(self) -> Self:
        if self.dem is None and self.region is not None:
            raise ValueError("region is for the maps, and they need a DEM. Give dem too")
        return self


class PhrasesJob(RecordJob):
    """Estimate each day's radiation from its weather phrase."""

    name: ClassVar[str] = "phrases"

    method: Annotated[
        Literal["auto", "paper"], option("auto refits the indexes; paper keeps the published ones.")
    ] = "auto"
