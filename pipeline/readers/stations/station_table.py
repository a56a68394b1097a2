"""Reads a table of stations: with means by period, with one column of values, or bare."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.periods import MONTHS, PERIODS, Period
from pipeline.readers.stations.positions import checked_crs, position_spellings, read_positions
from pipeline.readers.tables import jma_download, jma_normals
from pipeline.readers.tables.headers import Spellings
from pipeline.readers.tables.jma_stations import Span, chosen_rows
from pipeline.readers.tables.reader import Table, read_table
from pipeline.readers.tables.units import SPEED, unit_key
from terrain.compiled import Floats, Mask

ID_SPELLINGS = ["id", "station no", "station code", "観測所番号", "地点番号"]
NAME_SPELLINGS = ["station", "station name", "観測所名", "地点名", "地点"]
MONTH_SPELLINGS = {
    month.name: [month.title, month.title[:3], f"m{month.months[0]}", f"{month.months[0]}月"]
    for month in MONTHS
}
_PLACE = {
    "station_id": ID_SPELLINGS,
    "name": NAME_SPELLINGS,
    "elevation_m": ["elevation", "elev", "altitude", "標高", "海面上の高さ"],
}
_ANEMOMETER = {
    "anemometer_height_m": [
        *("anemometer height", "anemometer", "sensor height"),
        *("風速計の高さ", "風速計高さ"),
    ]
}
_VALUES = {
    "annual": ["annual mean", "年平均", "年平均風速", "通年"],
    "spring": ["春"],
    "summer": ["夏"],
    "autumn": ["fall", "秋"],
    "winter": ["冬"],
    **MONTH_SPELLINGS,
}


@dataclass(frozen=True)
class Stations:
    path: Path
    frame: pd.DataFrame
    """Every canonical column, NaN where absent, indexed by place in the file."""
    units: dict[str, str]
    labels: Mapping[str, str]
    within: Callable[[Floats, Floats], Mask] | None = None
    """Which longitudes and latitudes are in the region; it settles a name that stations share."""
    cubes: pd.DataFrame | None = None
    """Each month's mean of the speed cubed, by station_id, from hourly or finer records."""

    def means(self, period: Period) -> pd.Series:
        """The period's own column where given, else the day-weighted mean of all its months."""
        days = pd.Series(period.days)
        weighted = (self.frame[days.index] * days).sum(axis=1, skipna=False) / days.sum()
        return self.frame[period.name].fillna(weighted)

    def mean_cubes(self, period: Period) -> pd.Series:
        """The day-weighted mean of speed cubed, in (m/s)³; NaN without sub-daily records."""
        days = pd.Series(period.days)
        months = pd.DataFrame(self.cubes).reindex(self.frame["station_id"], columns=days.index)
        weighted = (months.astype(float) * days).sum(axis=1, skipna=False) / days.sum()
        return weighted.set_axis(self.frame.index)

    def require_range(self, column: str, low: float, high: float, remedy: str) -> None:
        values = self.frame[column].dropna()
        wrong = values[~values.between(low, high)]
        if len(wrong):
            raise InputError(
                f"{self.path}, {wrong.index[0]}: {self.labels.get(column, column)} is "
                f"{wrong.iloc[0]:g}, outside {low:g} to {high:g}. {remedy}"
            )


def read_stations(path: Path, crs: str | None = None, speed_unit: str | None = None) -> Stations:
    """With an anemometer's height, and a column of speeds in m/s for each period."""
    table = _read_places(path, "station table", _ANEMOMETER | _VALUES, crs)
    if not any(column in table.cells for column in _VALUES):
        raise InputError(
            f"{path}: no column of values. {table.found} Add annual, or m01 to m12, or give "
            "the stations' records with --observations."
        )
    table = in_speed_unit(table, [period.name for period in PERIODS], speed_unit)
    return _stations(table, ["elevation_m", *_ANEMOMETER, *_VALUES], crs)


def read_values(path: Path, header: str, crs: str | None = None) -> Stations:
    """With the file's column ``header`` as ``value``."""
    table = _read_places(path, "station table", {}, crs).with_column(header, "value")
    return _stations(table, ["elevation_m", "value"], crs)


def read_station_list(path: Path, crs: str | None, for_wind: bool, during: Span | None) -> Stations:
    """For values that come in other files. A list with a history is read as it was ``during``."""
    more = _ANEMOMETER if for_wind else {}
    table = _read_places(path, "station table", more, crs, during)
    return _stations(table, ["elevation_m", *more], crs)


def read_sun_stations(path: Path, crs: str | None = None) -> Stations:
    """With ``side`` as text, for records that come in tables of their own."""
    table = _read_places(path, "station table", {"side": ["気候区"]}, crs)
    stations = _stations(table, ["elevation_m"], crs)
    return replace(stations, frame=stations.frame.assign(side=table.cells.get("side", "")))


def read_points(path: Path) -> tuple[Stations, pd.DataFrame]:
    """Positions alone, and all the file's columns as text."""
    table = _read_places(path, "table of points", {}, None)
    return _stations(table, [], None), table.original


def in_speed_unit(table: Table, columns: Collection[str], unit: str | None) -> Table:
    """Gives these columns the unit that the job states, unless a header states another."""
    if unit is None:
        return table
    for column in set(columns) & set(table.units):
        if SPEED.get(unit_key(table.units[column])) != SPEED[unit_key(unit)]:
            raise InputError(
                f"{table.path}: the header {table.labels[column]!r} says {table.units[column]}, "
                f"and --speed-unit says {unit}. Correct the header, or leave the option out."
            )
    return replace(table, units=table.units | dict.fromkeys(columns, unit))


def _read_places(
    path: Path, role: str, more: Spellings, crs: str | None, during: Span | None = None
) -> Table:
    checked_crs(crs)
    table = read_table(path, role, {**_PLACE, **position_spellings(crs), **more}, crs)
    if table.form in (jma_download.FORM, jma_normals.FORM):
        raise InputError(
            f"{path}: these are records ({table.form}), with no positions. Give them as "
            "--observations, --daily or --normals, and a station list as --stations."
        )
    if table.original.empty:
        raise InputError(f"{path}: the header has no stations under it. Add a row for each.")
    return table.only(chosen_rows(table.original, "anemometer_height_m" in more, during))


def _stations(table: Table, numeric: Collection[str], crs: str | None) -> Stations:
    frame = table.cells.reindex(columns=["station_id", "name"], fill_value="")
    # A spreadsheet or a layer makes 47401.0 of a whole number.
    ids = frame["station_id"].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    frame["station_id"] = ids.where(ids != "", frame.index)
    numbers = read_positions(table, crs) | {column: table.numbers(column) for column in numeric}
    return Stations(table.path, frame.assign(**numbers), table.units, table.labels)
