"""A job's inputs once they are resolved: downloaded, saved or merged into files on this machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Inputs:
    """Named as the job keys are. A job leaves those that it lacks at their defaults."""

    dem: Path | None = None
    region: Path | tuple[float, float, float, float] | None = None
    stations: Path | None = None
    observations: Sequence[Path] = ()
    daily: Sequence[Path] = ()
    monthly: Sequence[Path] = ()
    normals: Path | None = None
    land_cover: Path | None = None
    covariate: Mapping[str, Path] = field(default_factory=dict)
    crs: str | None = None
    dem_crs: str | None = None
    stations_crs: str | None = None
    credits: Mapping[str, str] = field(default_factory=dict)
    """Of what was downloaded, by key."""

    @property
    def station_table(self) -> Path:
        """For a job whose settings have made sure of one."""
        assert self.stations is not None
        return self.stations
