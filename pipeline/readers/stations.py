"""Reads a table of stations: with means by period, with one column of values, or bare."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.periods import MONTHS, PERIODS, Period
from pipeline.readers.table import Spellings, Table, read_table

_PLACE = {
    "station_id": ["id", "station no", "station code", "観測所番号", "地点番号"],
    "name": ["station", "station name", "観測所名", "地点名", "地点"],
    "lat": ["latitude", "緯度", "北緯"],
    "lon": ["longitude", "long", "lng", "経度", "東経"],
    "elevation_m": ["elevation", "elev", "altitude", "標高", "海面上の高さ"],
}
_SPEEDS = {
    "anemometer_height_m": [
        "anemometer height",
        "anemometer",
        "sensor height",
        "風速計の高さ",
        "風速計高さ",
    ],
    "annual": ["annual mean", "年平均", "年平均風速", "通年"],
    "spring": ["春"],
    "summer": ["夏"],
    "autumn": ["fall", "秋"],
    "winter": ["冬"],
    **{
        month.name: [month.title, month.title[:3], f"m{month.months[0]}", f"{month.months[0]}月"]
        for month in MONTHS
    },
}
_VALUES = [period.name for period in PERIODS]
_METRES = ("m", "metres", "meters")


@dataclass(frozen=True)
class Stations:
    path: Path
    frame: pd.DataFrame
    """Every canonical column, NaN where absent, indexed by place in the file."""
    units: dict[str, str]
    labels: Mapping[str, str]

    def means(self, period: Period) -> pd.Series:
        """The period's own column where given, else the day-weighted mean of all its months."""
        days = pd.Series(period.days)
        weighted = (self.frame[days.index] * days).sum(axis=1, skipna=False) / days.sum()
        return self.frame[period.name].fillna(weighted)

    def require_range(self, column: str, low: float, high: float, remedy: str) -> None:
        values = self.frame[column].dropna()
        wrong = values[~values.between(low, high)]
        if len(wrong):
            raise InputError(
                f"{self.path}, {wrong.index[0]}: {self.labels.get(column, column)} is "
                f"{wrong.iloc[0]:g}, outside {low:g} to {high:g}. {remedy}"
            )

    def require_unit(self, columns: Collection[str], accepted: Collection[str], name: str) -> None:
        for column in columns:
            if column in self.units and self.units[column].lower() not in accepted:
                raise InputError(
                    f"{self.path}: the header of {column} says ({self.units[column]}), and it "
                    f"must be in {name}. Convert the values, or take the brackets out."
                )


def read_stations(path: Path) -> Stations:
    """With an anemometer's height, and a column for each period."""
    table = _read_places(path, "station table", _SPEEDS)
    if not any(column in table.cells for column in _VALUES):
        raise InputError(f"{path}: no column of values. {table.found} Add annual, or m01 to m12.")
    stations = _stations(table, ["elevation_m", *_SPEEDS])
    stations.require_unit(["anemometer_height_m"], _METRES, "metres")
    return stations


def read_values(path: Path, header: str) -> Stations:
    """With the file's column ``header`` as ``value``."""
    table = _read_places(path, "station table", {}).with_column(header, "value")
    return _stations(table, ["elevation_m", "value"])


def read_sun_stations(path: Path) -> Stations:
    """With ``side`` as text, for records that come in tables of their own."""
    table = _read_places(path, "station table", {"side": ["気候区"]})
    stations = _stations(table, ["elevation_m"])
    return replace(stations, frame=stations.frame.assign(side=table.cells.get("side", "")))


def read_points(path: Path) -> tuple[Stations, pd.DataFrame]:
    """Positions alone, and all the file's columns as text."""
    table = _read_places(path, "table of points", {})
    return _stations(table, []), table.original


def _read_places(path: Path, role: str, more: Spellings) -> Table:
    table = read_table(path, role, {**_PLACE, **more})
    for column, meaning in (("lat", "latitude"), ("lon", "longitude")):
        if column not in table.cells:
            raise InputError(
                f"{path}: no column {column!r}. {table.found} "
                f"Add {column}, the {meaning} in decimal degrees."
            )
    if table.cells.empty:
        raise InputError(f"{path}: the header has no stations under it. Add a row for each.")
    return table


def _stations(table: Table, numeric: Collection[str]) -> Stations:
    frame = table.cells.reindex(columns=["station_id", "name"], fill_value="")
    frame["station_id"] = frame["station_id"].where(frame["station_id"] != "", frame.index)
    numbers = {column: table.numbers(column) for column in ("lat", "lon", *numeric)}
    stations = Stations(table.path, frame.assign(**numbers), table.units, table.labels)
    stations.require_unit({"elevation_m"} & set(numeric), _METRES, "metres")
    swapped = "Are latitude and longitude swapped? Give decimal degrees, each in its own column."
    stations.require_range("lat", -90, 90, swapped)
    stations.require_range("lon", -180, 360, "Give decimal degrees.")
    return stations
