"""The stations that a map can use, and why the others are left out."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely

from pipeline.errors import InputError, noted
from pipeline.grid import LONLAT, transformer
from pipeline.jobs.dem_checks import note_heights
from pipeline.jobs.site import Site
from pipeline.models.sites import site_numbers
from pipeline.readers.observations import Observations
from pipeline.readers.stations import Stations, read_station_list
from pipeline.settings import StationJob, WindJob
from terrain.compiled import Floats, Mask

FEWEST_STATIONS = 10
_SWAPPED = "latitude and longitude look swapped"


@dataclass(frozen=True)
class Network:
    stations: Stations
    positions: pd.DataFrame
    """Every station's x and y on the map."""
    reasons: pd.Series
    """Why each station is left out of all maps; empty text if it is not."""

    @property
    def usable(self) -> pd.Index:
        return self.reasons.index[self.reasons == ""]

    @property
    def site_count(self) -> int:
        """Usable stations, counting those on one spot once."""
        return len(set(site_numbers(self.positions.loc[self.usable].to_numpy())))

    def without(self, places: pd.Index, reason: str) -> "Network":
        newly = self.reasons.index.isin(places) & (self.reasons == "")
        return Network(self.stations, self.positions, self.reasons.mask(newly, reason))

    def left_out(self, places: pd.Index | None = None) -> list[dict[str, Any]]:
        """A record for each station that is left out, among ``places`` or among all."""
        frame = self.stations.frame[["station_id", "name"]]
        frame = frame.assign(place=frame.index, reason=self.reasons)[self.reasons != ""]
        return (frame if places is None else frame[frame.index.isin(places)]).to_dict("records")

    def require_enough(self, purpose: str = "") -> None:
        if self.site_count >= FEWEST_STATIONS:
            return
        path, counts = self.stations.path, self.reasons[self.reasons != ""].value_counts()
        if counts.get(_SWAPPED, 0) > len(self.usable):
            raise InputError(
                f"{path}: {_SWAPPED}: {counts[_SWAPPED]} stations fall on the DEM only when the "
                "two are exchanged. Exchange the headers lat and lon."
            )
        why = "; ".join(f"{count} {reason}" for reason, count in counts.items())
        raise InputError(
            f"{path}: too few stations{purpose}: {len(self.usable)} of {len(self.reasons)} can be "
            f"used, at {self.site_count} sites, and the regression needs {FEWEST_STATIONS}. "
            + (f"Left out: {why}. " if why else "")
            + "Add stations, or take in more with a wider DEM, --region or --station-buffer."
            + "".join(f" {each}" for each in noted() if not each.startswith("The DEM"))
        )


def observed_stations(job: StationJob, site: Site, observations: Observations) -> Stations:
    """The job's station list, joined to its records."""
    path, crs = cast(Path, job.stations), cast(str | None, job.stations_crs)
    stations = read_station_list(path, crs, isinstance(job, WindJob), observations.span)
    return observations.joined(on_site(stations, site, job.station_buffer))


def on_site(stations: Stations, site: Site, buffer_m: float) -> Stations:
    """The same stations, told of the region, which settles a name that several share."""
    return replace(
        stations,
        within=lambda lon, lat: site.dem.covers(lon, lat) & _in_reach(site, buffer_m, lon, lat),
    )


def place_stations(stations: Stations, site: Site, buffer_m: float) -> Network:
    frame = stations.frame
    lon, lat = frame["lon"].to_numpy(), frame["lat"].to_numpy()
    x, y = _on_map(site, lon, lat)
    on_dem = site.dem.covers(lon, lat)
    tests = {
        "with no position": np.isnan(lon + lat),
        _SWAPPED: ~on_dem & site.dem.covers(lat, lon),
        "outside the region": ~_in_reach(site, buffer_m, lon, lat),
        "past the DEM's edge": ~on_dem,
    }
    reasons = pd.Series(np.select(list(tests.values()), list(tests), ""), frame.index, object)
    network = Network(stations, pd.DataFrame({"x": x, "y": y}, frame.index), reasons)
    repeats = frame.drop(columns=["station_id", "name"]).duplicated()
    network = network.without(frame.index[repeats], "repeating an earlier row")
    note_heights(site.dem, frame.loc[network.usable], stations.path)
    return network


def _on_map(site: Site, lon: Floats, lat: Floats) -> Floats:
    return np.reshape(transformer(LONLAT, site.grid.lattice.crs).transform(lon, lat), (2, -1))


def _in_reach(site: Site, buffer_m: float, lon: Floats, lat: Floats) -> Mask:
    if site.region is None:
        return np.ones(len(lon), bool)
    x, y = _on_map(site, lon, lat)
    in_reach = shapely.intersects_xy(site.region.asked, lon, lat)
    near = ~in_reach & np.isfinite(x + y)
    in_reach[near] = shapely.distance(site.region.shape, shapely.points(x, y)[near]) <= buffer_m
    return in_reach
