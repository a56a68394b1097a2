"""Reads the stations' daily records, monthly records and monthly normals."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.periods import MONTHS
from pipeline.readers.stations import Stations
from pipeline.readers.table import Table, read_table

ELEMENTS = {
    "radiation_mj": ["radiation", "global radiation", "全天日射量", "合計全天日射量", "日射量"],
    "sunshine_h": ["sunshine", "sunshine hours", "sunshine duration", "日照時間"],
    "cloud_tenths": ["cloud", "cloud amount", "雲量", "平均雲量"],
    "vapour_hpa": ["vapour", "vapour pressure", "vapor pressure", "蒸気圧", "平均蒸気圧"],
    "humidity_pct": ["humidity", "relative humidity", "湿度", "平均湿度"],
    "snow_depth_cm": ["snow depth", "snow_depth_max_cm", "最深積雪", "積雪深"],
}
"""A month's radiation is its daily mean, its sunshine the total, its snow depth the greatest."""
_SPELLINGS = {
    "station_id": ["id", "station", "観測所番号", "地点番号", "地点"],
    "date": ["年月日", "日付"],
    "year": ["年"],
    "month": ["月"],
    "weather_day": ["weather", "phrase", "天気概況", "天気"],
    **ELEMENTS,
    **{month.name: [month.title, month.title[:3], f"{month.months[0]}月"] for month in MONTHS},
}


def read_daily(paths: Sequence[Path], stations: Stations) -> pd.DataFrame:
    """One row a station_id and date: every element, NaN where absent, and ``weather_day``."""
    frames = []
    for table in (_read(path, "daily table", "date") for path in paths):
        phrases = table.cells.reindex(columns=["weather_day"]).replace("", None).astype(object)
        frames.append(_rows(table, stations).assign(date=table.dates("date"), **phrases))
    daily = _joined(frames, ["station_id", "date"], [*ELEMENTS, "weather_day"])
    return daily.fillna({"weather_day": ""}).astype({"date": "datetime64[s]"})


def read_monthly(paths: Sequence[Path], stations: Stations) -> pd.DataFrame:
    """One row a station_id, year and month."""
    frames = [
        _rows(table, stations).assign(
            year=_whole(table, "year", 1800, 2200), month=_whole(table, "month", 1, 12)
        )
        for table in (_read(path, "monthly table", "year", "month") for path in paths)
    ]
    return _joined(frames, ["station_id", "year", "month"], list(ELEMENTS))


def read_normals(path: Path | None, stations: Stations) -> pd.DataFrame:
    """One row a station_id and month. Columns m01 to m12 in place of month are sunshine."""
    frames = []
    if path is not None:
        table = _read(path, "table of normals")
        rows = _rows(table, stations)
        if "month" in table.cells:
            frames = [rows.assign(month=_whole(table, "month", 1, 12))]
        elif any(month.name in table.cells for month in MONTHS):
            frames = [
                rows.assign(month=month.months[0], sunshine_h=table.numbers(month.name))
                for month in MONTHS
            ]
        else:
            raise InputError(
                f"{path}: no normals. Give a column month with sunshine_h or radiation_mj, or "
                f"hours of sunshine in m01 to m12. {table.found}"
            )
    return _joined(frames, ["station_id", "month"], list(ELEMENTS))


def _read(path: Path, role: str, *required: str) -> Table:
    table = read_table(path, role, _SPELLINGS)
    for column in required:
        if column not in table.cells:
            raise InputError(f"{path}: the {role} has no column {column!r}. {table.found}")
    return table


def _rows(table: Table, stations: Stations) -> pd.DataFrame:
    rows = pd.DataFrame({element: table.numbers(element) for element in ELEMENTS})
    rows["place"] = f"{table.path}, " + rows.index.astype(str)
    if "station_id" in table.cells:
        return rows.assign(station_id=table.cells["station_id"])
    if len(stations.frame) == 1:
        return rows.assign(station_id=stations.frame["station_id"].iloc[0])
    if table.path == stations.path:
        return rows.assign(station_id=stations.frame["station_id"])
    raise InputError(f"{table.path}: no column 'station_id'. Add the ids of {stations.path}.")


def _whole(table: Table, column: str, low: int, high: int) -> pd.Series:
    values = table.numbers(column)
    for place in values.index[~values.isin(range(low, high + 1))]:
        raise InputError(
            f"{table.path}, {place}: {column} is {table.cells[column][place]!r}. "
            f"Give a whole number from {low} to {high}."
        )
    return values.astype(int)


def _joined(frames: Sequence[pd.DataFrame], keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Rows that repeat, as where downloads overlap, are one row if they agree."""
    if not frames:
        kinds = {"station_id": object, "weather_day": object} | dict.fromkeys(keys[1:], int)
        return pd.DataFrame(
            {each: pd.Series(dtype=kinds.get(each, float)) for each in keys + columns}
        )
    rows = pd.concat(frames, ignore_index=True)
    repeats = rows[rows.duplicated(keys, keep=False)].groupby(keys)
    differing = repeats[columns].nunique().gt(1).stack()
    for *key, column in differing.index[differing]:
        clash = repeats.get_group(tuple(key)).dropna(subset=column).drop_duplicates(column)
        first, second = (f"{row.place} has {row[column]}" for _, row in clash[:2].iterrows())
        raise InputError(
            f"Two values of {column} for one station and time: {first}, and {second}. Remove one."
        )
    return rows.groupby(keys, as_index=False)[columns].first()
