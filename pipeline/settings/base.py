"""What all jobs share."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import field_validator, model_validator

from pipeline.option_types import CrsInput, DemInput, Folder, RegionInput, SeaMark
from pipeline.settings.compute import ComputeOptions
from pipeline.settings.option import Options, option
from pipeline.settings.prefectures import as_prefectures

FORMAT_VERSION = 1
"""Of job files, model files and output folders."""
INPUT_KEYS = ("dem", "stations", "region", "model", "normals", "land_cover")
LIST_KEYS = ("daily", "monthly", "observations")
"""Inputs of which there may be several."""
_WEB_SOURCES = {
    "dem": ("web:gsi", "web:copernicus"),
    **dict.fromkeys(("stations", "normals"), ("web:jma",)),
    "observations": ("web:jma", "web:gsod"),
    "land_cover": ("web:worldcover",),
}


class Job(Options):
    """The options of every job."""

    out: Annotated[Folder, option("Folder for the results.", "DIR")] = None
    credit: Annotated[
        str | None, option("Credit line of the pictures; by default, names the inputs.", "TEXT")
    ] = None
    pictures: Annotated[bool, option("Draw the PNG pictures.")] = True
    lang: Annotated[Literal["en", "ja"], option("Language of maps, legends and report.")] = "en"

    @model_validator(mode="after")
    def _known_sources(self) -> Self:
        given = self._given()
        for key, each in given.items():
            kind = key if key in INPUT_KEYS else key.partition("_")[0]
            if isinstance(each, str) and kind != "model" and each not in _WEB_SOURCES.get(kind, ()):
                choices = " or ".join([*_WEB_SOURCES.get(kind, ()), "a file"])
                raise ValueError(f"{kind} has no source {each!r}. Give {choices}")
        if isinstance(given["dem"], str) and given["region"] is None:
            raise ValueError("A DEM from the web needs a region. Add one: W,S,E,N, or prefectures")
        return self

    def inputs(self) -> dict[str, Any]:
        """The files and objects to read, by key; some are ``covariate_NAME`` or ``daily_1``."""
        given = self._given().items()
        return {key: each for key, each in given if not isinstance(each, str | tuple | None)}

    def _given(self) -> dict[str, Any]:
        options = dict(self)
        given = {key: options.get(key) for key in INPUT_KEYS}
        for key in LIST_KEYS:
            given |= {f"{key}_{n}": each for n, each in enumerate(options.get(key, ()), 1)}
        given |= {f"covariate_{name}": each for name, each in options.get("covariate", {}).items()}
        return given

    def with_inputs(self, inputs: Mapping[str, Any]) -> Self:
        """A copy with these in the place of those of its ``inputs``."""
        options = dict(self)
        update = {key: inputs[key] for key in INPUT_KEYS if key in inputs}
        for key in LIST_KEYS:
            if listed := options.get(key, ()):
                update[key] = [inputs.get(f"{key}_{n}", each) for n, each in enumerate(listed, 1)]
        if layers := options.get("covariate"):
            update["covariate"] = {
                name: inputs.get(f"covariate_{name}", layers[name]) for name in layers
            }
        return self.model_copy(update=update)


class MapJob(ComputeOptions, Job):
    """The options of every job that maps a DEM."""

    dem: Annotated[
        DemInput,
        option("Elevation: a file, a folder of tiles, web:gsi or web:copernicus.", "FILE"),
    ]
    dem_crs: Annotated[
        CrsInput, option("CRS of a DEM whose file states none, or a wrong one.", "CRS")
    ] = None
    region: Annotated[
        RegionInput,
        option("Polygons, a box in degrees, or prefectures, to map.", "FILE|W,S,E,N|NAME,..."),
    ] = None
    resolution: Annotated[float, option("Side of a map cell.", "METRES", ge=1, le=100_000)] = 1000
    crs: Annotated[
        CrsInput, option("Projected CRS of the maps; by default, one that fits.", "CRS")
    ] = None
    sea: Annotated[SeaMark, option("How the DEM marks the sea.")] = "auto"

    @field_validator("region", mode="wrap")
    @classmethod
    def _may_be_prefectures(cls, region: Any, otherwise: Callable[[Any], Any]) -> Any:
        return as_prefectures(region) or otherwise(region)
