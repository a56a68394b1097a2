"""The stations of a job that reads records: who is in, who is out and why."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.errors import InputError, some
from pipeline.grid import LONLAT
from pipeline.jobs.atlas import Atlas
from pipeline.jobs.desk import Desk
from pipeline.jobs.network import Network, on_site, place_stations
from pipeline.models.sun.calendar import with_sun
from pipeline.models.sun.phrases import FIRST_YEAR, read_phrases
from pipeline.models.sun.screening import clearness, screened
from pipeline.readers.series import read_daily
from pipeline.readers.stations import read_sun_stations
from pipeline.settings.sun_jobs import RecordJob
from pipeline.writers.tables import csv_text
from pipeline.writers.vectors import write_layer
from radiation.sun import Orbit

_COLUMNS = ["station_id", "name", "lat", "lon", "elevation_m"]


def _without_files(note: str) -> str:
    """For an error, after which no file is written."""
    return re.sub(r" \w+\.csv (says why|lists them)\.", "", note)


@dataclass
class Roster:
    job: RecordJob
    desk: Desk
    network: Network

    @classmethod
    def read(cls, job: RecordJob, desk: Desk) -> "Roster":
        stations = read_sun_stations(cast(Path, job.stations), cast(str | None, job.stations_crs))
        if isinstance(desk, Atlas):
            buffer_m = getattr(job, "station_buffer", 0)
            network = place_stations(on_site(stations, desk.site, buffer_m), desk.site, buffer_m)
        else:
            frame = stations.frame
            network = Network(stations, frame[[]], pd.Series("", frame.index, object))
            network = network.without(frame.index[frame["lat"].isna()], "with no position")
            network = network.without(frame.index[frame.duplicated()], "repeating an earlier row")
        desk.is_synthetic |= bool(stations.frame["name"].str.startswith("Synthetic").all())
        roster = cls(job, desk, network)
        roster._require_sound()
        return roster

    @property
    def table(self) -> pd.DataFrame:
        """The stations that are in, by station_id; with x and y if there is a map."""
        network = self.network
        return (
            network.stations.frame.join(network.positions)
            .loc[network.usable]
            .set_index("station_id")
        )

    def own(self, rows: pd.DataFrame, role: str) -> pd.DataFrame:
        """The rows of these stations and of the job's years, with ``lat`` and ``lon``."""
        listed = rows["station_id"].isin(self.network.stations.frame["station_id"])
        if not listed.all():
            strangers = some(map(repr, rows["station_id"][~listed].unique()))
            where = f"of the {role} name stations that {self.network.stations.path.name} lacks"
            if not listed.any():
                raise InputError(f"All rows {where}: {strangers}. Use the same station_id in both.")
            self.desk.notes.append(f"Left out: {(~listed).sum():,} rows {where} ({strangers}).")
        rows = rows.merge(self.table[["lat", "lon"]].reset_index(), on="station_id")
        years = rows["date"].dt.year if "date" in rows else rows.get("year")
        if years is None or rows.empty:
            return rows
        wanted = years.between(*self.job.year_range)
        if not wanted.any():
            self.desk.notes.append(
                f"Nothing of the {role} lies in {self.job.years}: "
                f"it runs from {years.min()} to {years.max()}."
            )
        return rows[wanted].reset_index(drop=True)

    def daily(self) -> pd.DataFrame:
        paths = cast(list[Path], self.job.daily)
        return self.own(read_daily(paths, self.network.stations), "daily table")

    def screened_days(self, orbit: Orbit) -> pd.DataFrame:
        """For a job that needs radiation and not sunshine; ``measured`` is the clearness."""
        days, faults = screened(with_sun(self.daily().assign(sunshine_h=np.nan), orbit), "daily")
        self.report_impossible(faults)
        return days.assign(measured=clearness(days))

    def with_shares(self, days: pd.DataFrame) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
        """Each day's phrase as ``shares``; and the phrases that can't be read."""
        shares, unreadable = read_phrases(days["weather_day"])
        if len(unreadable):
            self.write("unreadable", unreadable)
            counts = (f"{text} ({count})" for text, count, _ in unreadable.to_numpy())
            self.desk.notes.append(
                f"The phrases of {unreadable['days'].sum():,} days can't be read: {some(counts)}. "
                "unreadable.csv says why."
            )
        if early := (shares.notna() & (days["date"].dt.year < FIRST_YEAR)).sum():
            self.desk.notes.append(
                f"{early:,} phrases are from before {FIRST_YEAR}, when JMA's system was coarser. "
                "Estimates from them err by more than is stated."
            )
        return days.assign(shares=shares), unreadable.to_dict("records")

    def report_impossible(self, faults: pd.DataFrame) -> None:
        counts = faults["reason"].value_counts()
        self.desk.summary["impossible"] = counts.to_dict()
        if len(faults):
            self.write("impossible", faults)
            listed = "; ".join(f"{count:,} with {reason}" for reason, count in counts.items())
            self.desk.notes.append(
                f"Values left out as impossible: {listed}. impossible.csv lists them. Radiation "
                "must be MJ/m² a day, in a monthly table too, and sunshine hours."
            )

    def keep(self, station_ids: Iterable[str], reason: str, remedy: str) -> None:
        """Leaves the others out; the job stops if that is all of them."""
        frame = self.network.stations.frame
        lacking = frame.index[~frame["station_id"].isin(list(station_ids))]
        self.network = self.network.without(lacking, reason)
        if not len(self.network.usable):
            clues = (
                note for note in self.desk.notes if note.startswith(("Nothing", "Values", "The ph"))
            )
            raise InputError(
                " ".join([f"All the stations are {reason}.", *map(_without_files, clues), remedy])
            )

    def write(self, name: str, table: pd.DataFrame) -> None:
        text = csv_text(table.round(4))
        (self.desk.folder.staging / f"{name}.csv").write_text(text, "utf-8-sig")

    def write_stations(self, results: pd.DataFrame) -> None:
        """stations.gpkg, with the results by station_id; and the summary's count."""
        table = self.table.reset_index()[_COLUMNS].join(results, "station_id")
        points = gpd.points_from_xy(table["lon"], table["lat"], crs=LONLAT)
        layer = gpd.GeoDataFrame(table, geometry=points)
        if isinstance(self.desk, Atlas):
            layer = layer.to_crs(self.desk.site.grid.lattice.crs)
        write_layer(self.desk.folder.staging / "stations.gpkg", "stations", layer, "Point")
        self.desk.summary["stations"] = {
            "read": len(self.network.reasons),
            "used": len(table),
            "left_out": self.network.left_out(),
        }

    def _require_sound(self) -> None:
        network, path = self.network, self.network.stations.path
        if not len(network.usable):
            why = "; ".join(f"{n} {reason}" for reason, n in network.reasons.value_counts().items())
            raise InputError(
                f"{path}: no station can be used: {why}. Check their positions, or take in more "
                "with a wider DEM, --region or --station-buffer."
            )
        ids = network.stations.frame["station_id"][network.usable]
        for place, repeated in ids[ids.duplicated()].items():
            raise InputError(
                f"{path}, {place}: the station_id {repeated!r} is also that of "
                f"{ids.index[ids == repeated][0]}. Give each station an id of its own."
            )
